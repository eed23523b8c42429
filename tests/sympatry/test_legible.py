import io
import json
import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout, suppress

import jinja2
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sympatry as sy
from experiments.cli.app import main
from sympatry.legible import Printable, legible
from sympatry.scenario.files import example_text, examples

ENCODINGS = ["ascii", "cp1252", "cp1251", "cp866"]


def printed(encoding, function, *arguments):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    with redirect_stdout(stream), redirect_stderr(stream), suppress(SystemExit):
        function(*arguments)
        assert sys.stdout is stream
    return stream.buffer.getvalue().decode(encoding)


@pytest.mark.parametrize(
    ("text", "encoding", "expected"),
    [
        (
            "duᵢ/dt = uᵢ [μᵢ − Σ(j≠i) αᵢⱼ uⱼ]",
            "ascii",
            "du_i/dt = u_i [mu_i - sum(j!=i) alpha_ij u_j]",
        ),
        (
            "2√(Dμ), γu, αβ, λ₁, uᵢuⱼ, Δt",
            "ascii",
            "2sqrt(D mu), gamma u, alpha beta, lambda_1, u_i u_j, Delta t",
        ),
        ("3 × 10²⁰ ± 10⁻³ m²", "cp1252", "3 × 10^20 ± 10^-3 m²"),
        ("3 × 10²⁰ ± 10⁻³ m²", "ascii", "3 x 10^20 +/- 10^-3 m^2"),
        ("лиса, λύκος, café", "cp1252", "lisa, lykos, café"),
        ("лиса, λύκος, cafe\u0301", "cp866", "лиса, lykos, cafe"),
        ("Σⱼ λύκος", "utf-8", "Σⱼ λύκος"),
    ],
)
def test_spellings(text, encoding, expected):
    assert legible(text, encoding) == expected


@given(st.text(st.characters() | st.sampled_from("μΣᵢ²⁰ a\udc80")), st.sampled_from(ENCODINGS))
def test_any_text_fits_and_what_fitted_is_kept(text, encoding):
    legible(text, encoding).encode(encoding)
    fitting = text.encode(encoding, "ignore").decode(encoding)
    assert legible(fitting, encoding) == fitting


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_python_and_the_command_print_the_same_readable_model(encoding):
    model = sy.get_model("interference")
    shown = printed(encoding, print, model)
    assert "du_i/dt" in shown and "sum" in shown and "\\" not in shown
    assert shown == printed(encoding, print, model.describe())
    assert shown == printed(encoding, main, ["models", "interference"])
    document = json.loads(printed(encoding, main, ["models", "interference", "--json"]))
    assert document["equations"] == model.equations()
    assert "'lykos'" in printed(encoding, main, ["models", "λύκος"])


def test_results_and_scenarios_print_with_the_users_names():
    changes = {"species": ["λύκος", "α"], "t_end": 1, "size": 20}
    result = sy.run(sy.load_scenario("coexistence", changes, seed=1), engine="mesa", workers=1)
    assert "lykos" in printed("cp1252", print, result)
    assert "λύκος" in printed("utf-8", print, result)
    assert " x " in printed("ascii", print, sy.load_scenario("grid-community"))


def test_only_printing_depends_on_the_stream():
    def use(text):
        assert f"{text}" == text == json.loads(json.dumps(text)) == "μ < 1"
        assert jinja2.Template("{{ text }}", autoescape=True).render(text=text) == "μ &lt; 1"
        print(text)  # noqa: T201

    assert printed("ascii", use, Printable("μ < 1")).strip() == "mu < 1"


def test_an_example_sent_to_a_file_is_still_toml():
    for name in [name for name in examples() if not example_text(name).isascii()]:
        saved = printed("cp1252", main, ["examples", name]).encode("cp1252")
        assert tomllib.loads(saved.decode("utf-8")) == tomllib.loads(example_text(name))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.simulation import simulate
from experiments import crosscheck
from experiments.output.formulas import typeset
from ode.solver.field import MeanField
from sympatry import InputError, Model, Rule, Scenario, get_model, load_scenario
from sympatry.model.catalogue import CATALOGUE
from sympatry.runner import Runner
from tests.laws import same_law

CHEMOSTAT = """
species = 2
size = 20
t_end = 6
initial = [0.5, 1.0]
seed = 1

[model]
name = "chemostat"
resources = "shared"
rules = [
  { effect = "birth", rate = "uptake * saturating(resource, need)" },
  { effect = "consume", rate = "uptake * saturating(resource, need) / 2" },
  { effect = "death", rate = "dilution" },
  { effect = "death", rate = "rivals(toxin, decay=2, resource=need[j]) * decay(resource, 0.3)" },
  { effect = "arrival", rate = "dilution * feed", of = "resource" },
  { effect = "death", rate = "dilution", of = "resource" },
]

[parameters]
uptake = [1.5, 1.0]
need = [0.4, 0.2]
dilution = 0.5
feed = 1.0
toxin = [[0, 0.3], [0.7, 0]]
initial_resource = 0
"""


@pytest.fixture
def chemostat(tmp_path):
    (tmp_path / "chemostat.toml").write_text(CHEMOSTAT)
    return load_scenario(tmp_path / "chemostat.toml")


def test_a_model_from_toml_has_the_equation_its_rules_say(chemostat):
    u, s = np.array([0.6, 0.9]), 0.7
    fed = s / (np.array([0.4, 0.2]) + s)
    eaten = np.array([1.5, 1.0]) * fed * u
    poison = np.array([0.3, 0.7]) * (u * np.exp(-2 * u) * fed)[::-1] * np.exp(-0.3 * s)
    expected = [*(eaten - 0.5 * u - poison * u), 0.5 * (1 - s) - eaten.sum() / 2]
    np.testing.assert_allclose(MeanField(chemostat).rhs(np.array([*u, s])), expected)


def test_it_runs_on_every_engine(chemostat):
    mesa = simulate(chemostat, 300, engine="mesa", runner=Runner(1))
    assert same_law(mesa, simulate(chemostat, 2000))
    assert not same_law(mesa, simulate(chemostat.replace(dilution=0.6), 2000))
    assert crosscheck(chemostat.replace(size=3000), engine="fast").verdict == "agrees"


def test_a_model_from_python_survives_being_stored():
    rules = [Rule("birth", "r"), Rule("death", "r / k * own")]
    scenario = Scenario(
        model=Model("mine", rules, signed=["r"]),
        species=1,
        t_end=1,
        initial=1,
        parameters={"r": -2, "k": 4},
    )
    again = Scenario(**scenario.to_dict(resolved=True))
    assert MeanField(again).rhs(np.array([1.0])) == pytest.approx(-2 * (1 - 1 / 4))


def test_equations_are_printed_from_the_rules():
    assert get_model("saturating").equations() == [
        "duᵢ/dt = uᵢ [μᵢ − (μᵢ/Kᵢ) uᵢ − μᵢ ε Σ(j≠i) γᵢⱼ uⱼ/(bᵢⱼ + uⱼ)] + Iᵢ"
    ]
    assert r"\sum_{j<i} \gamma_{ij}\,u_{j}" in get_model("hierarchical")._repr_latex_()
    assert "dies (crowding) at rate (μᵢ/Kᵢ) uᵢ" in get_model("interference").describe()


def test_two_parameters_never_share_a_letter():
    model = get_model("resource", {"amplitude": 1})
    assert "consumptionᵢ" in model.equations()[1]


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_equation_typesets(name):
    for line in get_model(name, {"amplitude": 1, "consumption": 1}).equations(latex=True):
        assert b"<svg" in typeset(line)


@pytest.mark.parametrize(
    ("effect", "rate", "complaint"),
    [
        ("birth", "__import__('os').system('true')", "parameter's name"),
        ("birth", "growth + 1", "its own rule"),
        ("birth", "growth ** 2", "only"),
        ("birth", "growth / own", "parameter's name"),
        ("birth", "growth / 0", "above 0"),
        ("birth", "saturate(own, b)", "Did you mean 'saturating'"),
        ("birth", "rivals(a, saturation=b, decay=c)", "not both"),
        ("birth", "growth[j]", "inside rivals"),
        ("birth", "season(2, 1, 0)", "from -1 to 1"),
        ("consume", "growth", "resource is gone"),
        ("arrival", "own", "from outside"),
        ("brith", "growth", "Did you mean 'birth'"),
    ],
)
def test_a_bad_rule_is_explained(effect, rate, complaint):
    with pytest.raises(InputError, match=complaint):
        Rule(effect, rate)


_WORDS = ["a", "b[j]", "c[i,j]", "own", "resource", "2", "0", "rivals(", "decay(", "season(", ")"]


@given(st.lists(st.sampled_from([*_WORDS, "*", "/", ",", "=", "-", "'"]), max_size=9).map(" ".join))
def test_any_text_is_a_model_or_an_input_error(text):
    try:
        model = Model("m", [Rule("death", text)], resources="shared")
    except InputError:
        return
    assert model.equations()[0].startswith("duᵢ/dt")

"""A scenario with its events written out is the same scenario."""

import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sympatry as sy
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import problem_of
from sympatry.scenario.writing import toml_text
from tests.models.typed import CASES, draw


def jumps(scenario):
    """The mean and the variance of each population's change, among a few individuals."""
    process = build_process(problem_of(scenario), counts=True)
    count = len(scenario.populations)
    states = np.random.default_rng(1).integers(0, 6, (20, count))
    changes = process.changes(count)
    return channel_rates(process, states, 0.7) @ np.hstack([changes, changes**2])


def check_same(scenario, folder):
    file = sy.export(scenario, folder / "out.toml")
    assert "events" in tomllib.loads(file.read_text("utf-8"))["model"]
    back = sy.load_scenario(file)
    for name in ("populations", "species", "size", "cutoff", "times", "initial", "diffusion"):
        assert np.array_equal(getattr(back, name), getattr(scenario, name)), name
    if scenario.model.generations or problem_of(scenario).schedule:
        first, second = (sy.solve(e.replace(t_end=8, seed=1)).densities for e in (scenario, back))
    else:
        first, second = jumps(scenario), jumps(back)
    assert second == pytest.approx(first, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("name", examples())
def test_examples(name, tmp_path):
    check_same(sy.load_scenario(name), tmp_path)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("species", [1, 3])
def test_every_bundled_model(case, species, tmp_path):
    check_same(draw(case, species, 1, open_system=True)[0], tmp_path)


def test_a_changing_world(tmp_path):
    changes = {"species": ["u", "v"], "growth": {"uniform": [0, 1], "every": 1}, "dose": 0.5}
    changes["interventions"] = [{"at": 2, "add": {"u": "dose*v"}, "set": {"turnover": 1}}]
    check_same(sy.load_scenario("coexistence", changes), tmp_path)


def test_draws_stay_draws_and_other_scenarios_get_no_seed(tmp_path):
    drawn, plain = (
        tomllib.loads(sy.export(name, tmp_path / f"{name}.toml").read_text("utf-8"))
        for name in ("random-community", "coexistence")
    )
    assert "uniform" in drawn["parameters"]["competition"] and "seed" in drawn
    assert "seed" not in plain


TEXT = st.text("aé α\"'\\\n\r\t\x00\x7f#=.[🦊", max_size=8)


@given(st.dictionaries(TEXT, TEXT | st.floats(allow_nan=False) | st.booleans()))
def test_any_text_survives(table):
    fields = {"species": list(table), "habitat": {"inner": table}}
    assert tomllib.loads(toml_text(fields)) == fields


def test_the_command(cli, tmp_path):
    done = cli("export", "sir", "--to", "new/sir.xml", "--set", "beta=3", "--json")
    assert done.status == 0
    written = (tmp_path / done.json["file"]).read_text("utf-8")
    assert 'id="beta" value="3.0"' in written and 'initialAmount="999.0"' in written
    for target, named in (("new/sir.xml", "exists"), ("sir.csv", ".xml (SBML) or .toml")):
        refused = cli("export", "sir", "--to", target)
        assert refused.status == 2 and named in refused.err
    assert (tmp_path / "new/sir.xml").read_text("utf-8") == written

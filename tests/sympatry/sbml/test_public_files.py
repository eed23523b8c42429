"""The SBML Test Suite's stochastic cases, and curated models. benchmarks/sbml.py runs them all."""

import json

import pytest

import sympatry as sy
from tests.sbml import stochastic_misses, table_of

MODELS = (249, 296, 650, 762, 815, 884, 949, 963, 1024, 1045)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("number", MODELS)
def test_biomodels_match_their_references(shared_data, number):
    folder, key = shared_data / "sbml" / "biomodels", f"BIOMD{number:010}"
    known = json.loads((folder / "references.json").read_text("utf-8"))["models"][key]
    scenario = sy.load_scenario(folder / f"{key}.xml", {"t_end": known["time"], "samples": 5})
    found = table_of(sy.solve(scenario))
    for name, largest in known["largest_amounts"].items():
        expected = [known["quarter_amounts"][name], known["final_amounts"][name]]
        assert found[name].values[[1, 4]] == pytest.approx(expected, rel=0, abs=1e-6 * largest)


def passes(case, engine, runs, **changes):
    """A case fails if three seeds all miss more than twice.

    A right one expects 0.135 misses in a variable's 50 times. However those go together, Markov's
    inequality puts a false alarm below 1 in 1,000 for two variables.
    """
    misses = (stochastic_misses(case, engine, runs, seed, **changes) for seed in (1, 2, 3))
    return any(max(each) <= 2 for each in misses)


@pytest.mark.parametrize(
    ("number", "engine"),
    [
        *((number, "fast") for number in (2, 6, 11, 19, 22, 24, 29, 30, 32, 37)),
        *(pytest.param(number, "mesa", marks=pytest.mark.slow) for number in (28, 30)),
    ],
)
def test_stochastic_cases(shared_data, number, engine):
    assert passes(shared_data / "sbml" / "dsmts" / f"{number:05}", engine, 1000)


def test_the_criteria_catch_a_wrong_rate(shared_data):
    assert not passes(shared_data / "sbml" / "dsmts" / "00001", "fast", 1000, Mu=0.112)


def test_the_case_with_a_triggering_state_is_refused(shared_data):
    with pytest.raises(sy.InputError, match=r"event reset has a trigger .* \(P2\)"):
        passes(shared_data / "sbml" / "dsmts" / "00033", "fast", 1000)

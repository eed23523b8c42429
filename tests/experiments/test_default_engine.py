"""Commands leap where exact runs would take long, and say so."""

import pytest

import sympatry as sy
from experiments.runs.choice import chosen_engine

LARGE = sy.load_scenario("coexistence", {"size": 1e9, "t_end": 10}, seed=1)
FOX = {"vary": "competition[fox,jackal]", "between": (1, 3), "species": "fox"}


def logistic(equation):
    model = sy.Model.from_equations(f"dN/dt = {equation}")
    return sy.Scenario(model=model, size=1, initial={"N": 10}, t_end=30)


@pytest.mark.parametrize(
    ("scenario", "runs", "engine"),
    [
        (LARGE.replace(size=1e6), 10, "fast"),
        (LARGE.replace(size=1e6), 1000, "leap"),
        (LARGE.replace(size=1e12), 1, "leap"),
        # Leaping gains nothing on the rare.
        (LARGE.replace(size=50, t_end=1e5), 10**6, "fast"),
        (LARGE.replace(size=1e8, max_events=1000), 10, "fast"),
        (logistic("N - N*N/1e10"), 1, "leap"),
        (logistic("N"), 1, "fast"),
    ],
)
def test_the_default(scenario, runs, engine):
    assert chosen_engine("auto", [scenario], runs) == engine


@pytest.mark.parametrize(
    "call",
    [
        lambda: sy.run(LARGE),
        lambda: sy.crosscheck(LARGE, workers=1),
        lambda: sy.threshold(LARGE, **FOX, replicates=400, workers=1),
        lambda: sy.size_sweep(LARGE, sizes=[1e9, 1e12], workers=1),
        lambda: sy.extinction(LARGE, replicates=5, workers=1),
        lambda: sy.ensemble(LARGE, 2, engine="auto", workers=1),
    ],
)
def test_a_leaping_result_says_that_it_is_approximate(call):
    result = call()
    assert result.to_dict()["approximate"] is True
    assert "This result is approximate" in result.summary()
    assert "This result is approximate" in result._repr_html_()


def test_an_exact_engine_that_is_asked_for_never_leaps():
    with pytest.raises(sy.InputError, match="or use the leap engine"):
        sy.run(LARGE, engine="fast")
    assert "approximate" not in sy.run(LARGE.replace(size=100)).to_dict()


def test_a_cross_check_of_a_trillion_resolves_one_part_in_a_hundred_thousand():
    scenario = LARGE.replace(size=1e12)
    assert sy.crosscheck(scenario, engine="leap", workers=1).measures["high"].iloc[0] < 1e-6
    other = scenario.replace(growth=[1.0001, 0.3])
    assert (
        sy.crosscheck(scenario, against=other, tolerance=1e-5, engine="leap").verdict == "diverges"
    )

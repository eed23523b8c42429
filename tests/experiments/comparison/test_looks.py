"""Adding runs until the verdict is clear, and Mesa's part where the whole run is too costly."""

import numpy as np
import pytest

from abm.engines import ENGINES
from abm.simulation import simulate
from experiments import crosscheck
from experiments.comparison.agents import cut_down
from experiments.comparison.looks import Schedule, default_schedule, mesa_effort, run_until_clear
from experiments.comparison.verdict import judge
from experiments.inference.intervals import ALPHA
from experiments.inference.laws import same_law_p
from experiments.runs.cost import Cost, expected_cost
from experiments.runs.solving import Solutions
from ode import solve
from sympatry import Scenario, Trajectories, load_scenario

PAIR = load_scenario("coexistence", seed=1)
#: Noisy enough for 400 runs to leave a tolerance of 1.5% in doubt.
NOISY = PAIR.replace(size=200, t_end=2, samples=11, initial=0.1)


def test_runs_are_added_to_those_made_whatever_the_workers():
    options = {"engine": "fast", "tolerance": 0.015}
    check = crosscheck(NOISY, workers=1, **options)
    looks = check.to_dict()["looks"]
    assert check.verdict == "agrees"
    assert looks[:2] == [400, 800]
    at_once = simulate(NOISY, looks[-1])
    for runs in check.runs["fast"], crosscheck(NOISY, workers=3, **options).runs["fast"]:
        for field in "amounts", "events", "extinction_times":
            np.testing.assert_array_equal(getattr(runs, field), getattr(at_once, field))


def test_given_replicates_are_one_look_at_the_whole_error_rate():
    check = crosscheck(NOISY, engine="fast", tolerance=0.015, replicates=400)
    assert (check.verdict, check.to_dict()["looks"]) == ("inconclusive", [400])
    single = judge(check.equation, check.runs["fast"], 0.015).measures["density"]
    assert check.measures["high"][0] == single.high[single.worst]


def test_a_check_that_stays_unclear_says_what_ended_it():
    check = crosscheck(NOISY.replace(size=2000, t_end=0.01), engine="fast", tolerance=1e-4)
    assert (check.verdict, check.to_dict()["limit_met"]) == ("inconclusive", "runs")
    assert "No more runs" in check.summary()


@pytest.mark.parametrize("engine", ["fast", "mesa"])
@pytest.mark.parametrize("events", np.geomspace(1, 1e10, 11))
def test_looks_share_the_error_rate_and_keep_to_the_budget(engine, events):
    schedule = default_schedule(PAIR, Cost(events, 10), engine)
    assert sum(map(schedule.alpha, schedule.looks)) == pytest.approx(ALPHA)
    assert (np.diff(schedule.looks) > 0).all()
    assert len(schedule.looks) == 1 or schedule.looks[-1] * events <= 4 * ENGINES[engine].affordable


class Unshared(Schedule):
    def alpha(self, runs):
        return ALPHA


def wrong_verdicts(schedule, trials):
    """One normal value a run, whose mean lies exactly on the tolerance."""
    scenario = Scenario(model="interference", species=1, size=1e6, t_end=1, samples=2, initial=1)
    equation = Trajectories(scenario, "ode", np.ones((1, 2, 1, 1)))
    generator, wrong = np.random.default_rng(0), 0

    def run(count, first):
        counts = np.full((count, 2, 1, 1), 1e6)
        counts[:, 1] *= generator.normal(1.05, 0.1, (count, 1, 1))
        return Trajectories(scenario, "fast", counts, {}, np.zeros(count), np.zeros((count, 1)))

    for _ in range(trials):
        runs = run_until_clear(schedule, run, Solutions(equation), 0.05)
        wrong += judge(equation, runs, 0.05, schedule.alpha(len(runs))).verdict != "inconclusive"
    return wrong


@pytest.mark.slow
def test_the_bounds_hold_wherever_the_check_stops():
    """The value has half of the 5%. Over 38 misses in 900 at 2.5% has a chance of 0.1%."""
    looks = (100, 200, 400, 800, 1600, 3200)
    assert wrong_verdicts(Schedule(looks), 900) <= 38
    assert wrong_verdicts(Unshared(looks), 900) > 38


@pytest.mark.slow
def test_costly_mesa_runs_are_compared_on_a_smaller_scenario():
    """A sound engine fails once in 1,000 seeds."""
    check = crosscheck(PAIR.replace(size=20_000), replicates=10, workers=1)
    small = check.to_dict()["engines_compared_on"]
    assert list(check.runs) == ["fast"]
    assert check.engines_match
    assert f"ran with size {small['size']:g}." in " ".join(check.summary().split())
    stand_in = PAIR.replace(size=small["size"])
    faulty = simulate(stand_in.replace(capacity=1.2), small["replicates"]["mesa"], first=1000)
    assert same_law_p(simulate(stand_in, small["replicates"]["fast"]), faulty) <= 0.001


@pytest.mark.parametrize(
    ("example", "changes"),
    [
        ("coexistence", {"size": 1e12}),
        ("coexistence", {"t_end": 1e4}),
        ("ricker-chaos", {"t_end": 2000}),
        ("rosenzweig-macarthur", {"size": 1000}),
        ("logistic", {"K": 1e12, "t_end": 100}),
        ("critical-patch", {}),
        ("critical-patch", {"cells": 3000, "diffusion": 1e-9, "t_end": 1}),
    ],
)
def test_a_stand_in_is_cheap_and_still_has_events(example, changes):
    scenario = load_scenario(example, changes, seed=1)
    small = cut_down(scenario, expected_cost(solve(scenario, tolerance=1e-4)))
    assert mesa_effort(small, expected_cost(solve(small, tolerance=1e-4))) <= 4e4
    assert simulate(small, 2).events.min() > 100

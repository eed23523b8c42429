"""Typed events among individuals, against exact results.

A mean may be 4.4 standard errors off, which chance does once in 90,000 comparisons.
"""

import numpy as np
import pytest
from scipy import stats

from abm import Community, Individual
from abm.simulation import simulate
from ode.master.extinction import exact_extinction
from sympatry import load_scenario
from sympatry.runner import Runner
from tests.expressions import typed
from tests.laws import same_law

engines = pytest.mark.parametrize("engine", ["fast", "mesa"])
FEW = {"samples": 3}


def runs(scenario, engine="fast", replicates=4000):
    count = replicates if engine == "fast" else replicates // 20
    done = simulate(scenario, count, engine=engine, runner=Runner(1))
    assert not done.stops
    return done


def near(sample, expected):
    return abs(np.mean(sample) - expected) <= 4.4 * stats.sem(np.asarray(sample, float)) + 1e-12


def test_the_coloniser_is_lost_as_the_linked_events_say():
    scenario = load_scenario("competition-colonisation", {"samples": 2}, seed=1)
    assert exact_extinction(scenario).probability[-1, 1] == pytest.approx(0.060270046, abs=1e-7)
    done = runs(scenario)
    assert near(done.amounts[:, -1, 1] == 0, 0.060270046)
    assert done.amounts.sum(axis=2).max() <= 100
    # The planted fault: the same equation, with every term an event of its own.
    unlinked = "x' = 0.2*x*(1 - x) - 0.1*x; y' = 0.8*y*(1 - x - y) - 0.1*y - 0.2*x*y"
    wrong = runs(typed(unlinked, 0.3, size=100, t_end=200), replicates=300)
    assert not near(wrong.amounts[:, -1, 1] == 0, 0.060270046)


@pytest.mark.parametrize(
    ("text", "size", "start", "expected"),
    [
        ("I -> 2 I : 2*I*(1 - I); I -> : I", 50, 0.5, 12221.523),
        ("S + I -> 2 I : 2*S*I; I -> S : I", 50, {"S": 0.5, "I": 0.5}, 12221.523),
        ("I -> 2 I : 2*I; I -> : 2*I*others(I); I -> : I", 50, 0.5, 2389.498),
        ("I' = 2*I*(1 - I) - I", 50, 0.5, 1316.3231),  # by the usual sum, in exact fractions
        ("x' = 0.5*x*(1 - x/10) - x^2/(1 + x^2)", 10, 0.7, 2539.2694),
    ],
)
def test_the_mean_time_to_extinction(text, size, start, expected):
    scenario = typed(text, start, size=size, fields=FEW)
    last = len(scenario.species) - 1
    assert exact_extinction(scenario).long_run.mean_times[last] == pytest.approx(expected, 1e-6)


@engines
def test_sir_from_one_case(engine):
    scenario = load_scenario("sir", {"t_end": 200, "samples": 2}, seed=1)
    ever = runs(scenario, engine, 20_000 if engine == "fast" else 1200).amounts[:, -1, 2, 0]
    large = ever[ever >= 200]
    assert near(ever < 200, 0.50206565) and near(large, 795.37488)
    assert near((large - 795.37488) ** 2, 29.371847**2)


@engines
def test_the_time_until_all_have_adopted(engine):
    scenario = typed("P -> F : (0.03 + 0.38*F)*P", [1, 0], size=1000, t_end=200, fields=FEW)
    times = runs(scenario, engine, 4000 if engine == "fast" else 800).extinction_times
    assert near(times[:, 0], 24.649546) and near((times[:, 0] - 24.649546) ** 2, 3.1561467**2)
    assert np.isinf(times[:, 1]).all(), "a class that starts empty has not died out"


def test_an_adults_line_dies_out_half_the_time():
    text = "J' = 2*A - (0.5 + 0.5)*J; A' = 0.5*J - 0.5*A"
    scenario = typed(text, {"J": 0, "A": 1}, t_end=28, fields=FEW)
    assert near(runs(scenario, replicates=1500).amounts[:, -1].sum(axis=(1, 2)) == 0, 0.5)


#: Events, the start, and the first population's exact mean at t = 2.
MEANS = {
    "time": ("-> N : 3*t^2 + if(t > 1 and t < 1.001, 2000, 0)", 0, 10.0),
    "a season that turns negative": ("N -> 2 N : N*sin(3*t)", 9, 9 * np.exp((1 - np.cos(6)) / 3)),
    "backwards": ("N -> M : N - 3*M", [12, 0], None),
    "a burst": ("N -> 4 N : 0.2*N; N -> : 0.5*N", 5, 5 * np.exp(0.2)),
    "a harvest that stops at zero": ("N -> : 1", 2, 4 * np.exp(-2)),
    "a harvest in pairs": ("2 N -> : 50", 7, 1.0),
    "an infinite rate": ("P -> : P*if(t > 1, 1/H, 0); H -> : 50*H", [6, 1], 0.0),
    "a bound that is too loose": ("N -> : 2*N*exp(-60*(N - 40)^2)", 40, 39.0),
}


@engines
@pytest.mark.parametrize("case", MEANS)
def test_a_mean_is_exact(case, engine):
    text, start, expected = MEANS[case]
    scenario = typed(text, start, t_end=2, fields=FEW)
    # Where the rate is zero the event stops: at 9 and 3, which it reaches with all but certainty.
    done = runs(scenario.replace(t_end=40) if expected is None else scenario, engine)
    assert near(done.amounts[:, -1, 0, 0], 9 if expected is None else expected)
    assert done.amounts.min() >= 0


GNARLY = """
N[i] -> 2 N[i] : N[i]*r[i]*min(R/(0.3 + R), 0.7)*(1 + 0.9*sin(4*t))
N[i] + R -> N[i] : N[i]*sqrt(R)
N[i] + N[j] -> N[j] : a[i,j]*N[i]*N[j]*(N[j] - 0.3)
N[i] -> N[j] : 0.3*N[i]/(0.1 + sum(k, N[k]))
-> 2 R : 0.6 - R
"""


@pytest.mark.slow
@pytest.mark.parametrize("habitat", [None, {"kind": "segment", "cells": 2, "diffusion": 0.2}])
def test_both_engines_follow_one_law(habitat):
    """The false-alarm rate is 0.1%."""
    fields = {"species": 2, "samples": 4, "habitat": habitat}
    values = {"r": [2, 1.2], "a": [[1, -0.4], [0.5, 1]]}
    scenario = typed(GNARLY, 0.5, size=12, t_end=2, resources=["R"], fields=fields, **values)
    mesa = runs(scenario, "mesa", 6000)
    assert same_law(mesa, runs(scenario))
    assert not same_law(mesa, runs(scenario.replace(r=[2.7, 1.2])))


@engines
def test_a_rate_with_no_value_stops_the_run_and_is_named(engine):
    scenario = typed("-> N : 5; N -> : sqrt(3 - N)", 0, t_end=50)
    (stop,) = simulate(scenario, engine=engine).stops.values()
    assert "`N -> : sqrt(3 - N)` has no value" in stop.reason


@engines
def test_a_tiny_weight_survives_beside_a_huge_one(engine):
    """Once the second species has gone, the first is Poisson with mean 30."""
    text = "N[i] -> : N[i]*(m[i] + sum(j, w[i,j]*N[j])); -> N[i] : a[i]"
    values = {"m": [0, 3e-6, 0], "a": [3e-6, 0, 0], "w": [[0, 1e12, 1e-6], [0] * 3, [0] * 3]}
    scenario = typed(text, [0, 1, 1], size=10, t_end=2e7, fields={"species": 3, **FEW}, **values)
    assert near(runs(scenario, engine, 1000).amounts[:, -1, 0, 0], 30)


@engines
def test_survivors_are_binomial_and_offspring_poisson(engine):
    text = "J -> A : 0.3*J; J -> J : 0.5*J; J => S : 2*J; => S : 4; A -> A : A"
    last = runs(typed(text, [20, 0, 0]), engine, 8000).amounts[:, -1, :, 0]
    for counts, mean, variance in zip(last.T, (10, 6, 44), (5, 4.2, 44), strict=True):
        assert near(counts, mean) and near((counts - mean) ** 2, variance)
    assert not near((last[:, 0] - 10) ** 2, 10), "a Poisson number of survivors must be told apart"
    (stop,) = simulate(typed(text + "; J -> A : J", [20, 0, 0]), engine=engine).stops.values()
    assert "more would survive than there are" in stop.reason


def test_an_individual_keeps_its_identity_and_offspring_know_their_parent():
    class Remembering(Individual):
        def setup(self, parent):
            self.born_as, self.parent_was = self.species, parent and parent.species
            self.meals = 0

        def give_birth(self):
            return super().give_birth()

        def consume(self):
            self.meals += 1
            super().consume()

        def weight(self, rule):
            return float(rule.name != "plague")

    text = "A -> A + J : A; J -> A : J; A + R -> A : A*R; plague: A -> : 9*A"
    scenario = typed(text, {"A": 3, "J": 0, "R": 5}, t_end=5, resources=["R"])
    community = Community(scenario, agent=Remembering)
    community.run_model()
    agents = {agent.unique_id: agent for agent in community.agents}
    born = [agent for agent in agents.values() if agent.parent_id is not None]
    assert sorted(agents) == list(range(1, len(born) + 4))
    assert {(agent.born_as, agent.parent_was) for agent in born} == {("J", "A")}
    assert {agent.species for agent in born} == {"J", "A"}
    assert sum(agent.meals for agent in agents.values()) == 5 - community.counts()[2, 0] == 5


def test_declined_proposals_count_against_the_budget():
    class Idle(Individual):
        def weight(self, rule):
            return 0.0

    scenario = typed("N -> : N", 100, t_end=1e9, fields={"max_events": 1000, **FEW})
    (stop,) = simulate(scenario, engine="mesa", agent=Idle).stops.values()
    assert "budget" in stop.reason

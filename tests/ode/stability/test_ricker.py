"""Shapiro's theorems against orbits, and the long run against known figures for Ricker's map."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from ode.stability.pairs import regime
from ode.stability.ricker import late_orbit, long_run, shapiro
from ode.stability.search import find_equilibria
from sympatry import Scenario, load_scenario


def ricker(logs, crowding, initial=0.5, **more):
    count = len(logs)
    parameters = {"fecundity": np.exp(logs), "sensitivity": crowding, "demand": np.eye(count)}
    fields = {"model": "ricker", "species": count, "t_end": 10, "initial": initial}
    return Scenario(**fields, parameters=parameters | more)


@pytest.mark.parametrize(
    ("log_fecundity", "behaviour", "length"),
    # May (1976): the period doubles at 2, 2.526 and 2.656; chaos from 2.692; period 3 from 3.102.
    [
        (1.9, "fixed point", 1),
        (2.1, "cycle", 2),
        (2.5, "cycle", 2),
        (2.55, "cycle", 4),
        (2.67, "cycle", 8),
        (2.8, "chaos", None),
        (3.12, "cycle", 3),
    ],
)
def test_one_species_doubles_its_period(log_fecundity, behaviour, length):
    found = long_run(ricker([log_fecundity], [[1]]))
    assert (found.behaviour, found.cycle_length) == (behaviour, length)
    assert found.time_averages == pytest.approx(log_fecundity, abs=1e-9 if length else 1e-3)


@pytest.mark.parametrize(("log_fecundity", "length"), [(2.2, 2), (2.7724, 6), (3.06647, 11)])
def test_cycles_of_the_lengths_that_shapiro_saw(log_fecundity, length):
    """He gives no parameters, so these come from a scan of the bare map, run again here."""
    orbit = [0.5]
    for _ in range(5000):
        orbit.append(orbit[-1] * np.exp(log_fecundity - orbit[-1]))
    assert len(set(np.round(orbit[-200:], 6))) == length
    # Two equal rivals that start alike each follow that map.
    found = long_run(ricker([log_fecundity] * 2, [[0.75, 0.25], [0.25, 0.75]]))
    assert found.cycle_length == length
    assert_allclose(found.time_averages, log_fecundity, atol=1e-7)


def test_the_multiplier_and_the_exponent_of_a_fixed_point():
    scenario = ricker([1.7], [[1]])
    empty, full = find_equilibria(scenario).points
    assert empty.invasion == pytest.approx(1.7)
    assert full.stable and full.eigenvalues == pytest.approx(1 - 1.7)
    assert long_run(scenario).lyapunov == pytest.approx(np.log(0.7))
    assert not find_equilibria(ricker([2.1], [[1]])).points[1].stable
    assert find_equilibria(ricker([2.0], [[1]])).points[1].kind == "degenerate"


def test_theorem_1_fewer_resources_than_species():
    random = np.random.default_rng(0)
    for _ in range(10):
        shares = {name: random.uniform(0.1, 1, (3, 2)) for name in ("sensitivity", "demand")}
        scenario = ricker(random.uniform(0.5, 3, 3), None, **shares)
        assert (shapiro(scenario).theorem, shapiro(scenario).prediction) == (1, "loss")
        assert late_orbit(scenario, 20_000, 50).max(axis=0).min() < 1e-6


def test_theorems_2_to_4_foretell_the_orbits_of_two_species():
    random, seen = np.random.default_rng(1), set()
    for _ in range(60):
        logs, crowding = random.uniform(1.5, 3, 2), random.uniform(0.2, 1, (2, 2))
        theory = shapiro(ricker(logs, crowding))
        assert_allclose(crowding @ theory.fixed_point, logs)
        first, second = (
            late_orbit(ricker(logs, crowding, start), 5000, 3000).mean(axis=0)
            for start in ([1, 1e-6], [1e-6, 1])
        )
        seen.add(
            (theory.theorem, theory.prediction, regime(find_equilibria(ricker(logs, crowding))))
        )
        if theory.prediction == "persistence":
            assert_allclose([first, second], [theory.fixed_point] * 2, atol=0.02)
        else:
            assert max(first.min(), second.min()) < 1e-6
            assert (first.argmax() != second.argmax()) == (theory.prediction == "bistability")
    assert seen == {
        (2, "loss", "exclusion"),
        (4, "persistence", "coexistence"),
        (4, "bistability", "bistability"),
    }


def test_theorem_3_holds_in_chaos():
    scenario = load_scenario("ricker-chaos")
    found = long_run(scenario)
    assert found.behaviour == "chaos"
    expected = np.linalg.solve([[1.02, 0.2], [0.4, 1.02]], np.log([20, 18]))
    assert_allclose(shapiro(scenario).fixed_point, expected)
    assert_allclose(found.time_averages, expected, atol=2e-3)


@pytest.mark.parametrize(
    "scenario",
    [ricker([1, 1], [[1, 1], [1, 1]]), ricker([1, 1], np.eye(2), immigration=0.1)],
    ids=["twins", "immigration"],
)
def test_no_theorem_is_claimed_outside_its_conditions(scenario):
    assert (shapiro(scenario).theorem, shapiro(scenario).prediction) == (None, "undecided")


def test_a_fixed_point_with_immigration():
    (point,) = find_equilibria(ricker([1], [[1]], immigration=0.5)).points
    assert point.state * np.exp(1 - point.state) + 0.5 == pytest.approx(point.state)


def test_an_uncrowded_species_blows_up():
    assert long_run(ricker([1], [[0]])).behaviour == "blow-up"

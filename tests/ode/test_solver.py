import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ode import solve
from sympatry import Scenario, load_scenario
from tests.models.reference import interference_by_scipy


def single(initial, t_end, **parameters):
    return Scenario(
        model="volterra", species=1, t_end=t_end, initial=initial, parameters=parameters
    )


def test_logistic_growth_matches_its_closed_form():
    solution = solve(single(0.01, 20, growth=0.7, interaction=0.35))
    exact = 2 / (1 + 199 * np.exp(-0.7 * solution.times))
    np.testing.assert_allclose(solution.densities[0, :, 0], exact, rtol=1e-8)


def test_immigration_fills_an_empty_habitat():
    solution = solve(single(0, 50, growth=-0.1, interaction=0, immigration=10))
    exact = 100 * (1 - np.exp(-0.1 * solution.times))
    np.testing.assert_allclose(solution.densities[0, :, 0], exact, rtol=1e-8)


def test_fifty_species_match_scipy():
    scenario = load_scenario("random-community")
    expected = interference_by_scipy(scenario, "DOP853", 1e-12)
    np.testing.assert_allclose(solve(scenario).densities[0], expected, rtol=1e-6)


def test_a_predator_and_its_prey_keep_their_invariant_through_tiny_densities():
    scenario = Scenario(
        model="volterra",
        species=2,
        t_end=500,
        samples=2001,
        initial=[1, 80],
        parameters={"growth": [1, -1], "interaction": [[0, 1], [-1, 0]]},
    )
    densities = solve(scenario).densities[0]
    assert densities.min() < 1e-30
    np.testing.assert_allclose((densities - np.log(densities)).sum(1), 81 - np.log(80), rtol=1e-7)


@pytest.mark.parametrize(
    ("growth", "interaction", "when"), [(0, -0.5, 2.0), (1, 0, np.log(1e12)), (1, -1, np.log(2))]
)
def test_a_blow_up_reports_its_time(growth, interaction, when):
    solution = solve(single(1, 40, growth=growth, interaction=interaction))
    assert solution.stops[0].time == pytest.approx(when, rel=1e-5)
    assert np.isnan(solution.densities[0, -1, 0])


def test_a_long_stiff_solve_is_not_taken_for_a_blow_up():
    solution = solve(load_scenario("random-community", {"t_end": 3e4, "seed": 4}), tolerance=1e-7)
    assert not solution.stops
    assert solution.densities.max() <= 1 + 1e-6


@pytest.mark.parametrize("habitat", [None, {"kind": "segment", "cells": 2, "diffusion": 0}])
def test_a_stiff_solve_meets_a_species_that_returns_from_far_below(habitat):
    """A step that is long while all is at rest predicts the returning one far above capacity."""
    scenario = Scenario(
        model="interference",
        species=2,
        t_end=1e3 * np.log(1e250),
        samples=2,
        initial=[0.5, 1e-250],
        parameters={"growth": [1e3, 1e-3], "competition": [[0, 0.5], [0, 0]]},
        **({"habitat": habitat} if habitat else {}),
    )
    assert solve(scenario).densities[0, -1] == pytest.approx([0.75, 0.5], abs=1e-4)


def test_an_absent_invader_is_not_seeded_by_the_stiff_solver():
    changes = {"initial": [0, 0.3], "growth": [1e4, 1e4], "t_end": 1000}
    densities = solve(load_scenario("coexistence", changes)).densities[0]
    assert not densities[:, 0].any()
    assert densities[-1, 1] == pytest.approx(1)


@given(st.integers(0, 2**32), st.integers(1, 8))
def test_densities_stay_between_zero_and_capacity_and_ignore_turnover(seed, species):
    scenario = Scenario(
        model="interference",
        species=species,
        t_end=200,
        seed=seed,
        initial={"uniform": [0, 1]},
        parameters={"competition": {"uniform": [0, 5]}, "growth": {"uniform": [0, 10]}},
    )
    densities = solve(scenario).densities
    assert 0 <= densities.min() <= densities.max() <= 1 + 1e-8
    np.testing.assert_allclose(solve(scenario.replace(turnover=3)).densities, densities, atol=1e-6)


def test_a_species_that_dies_out_in_space_keeps_decaying_at_its_rate():
    habitat = {"kind": "grid", "cells": 4, "diffusion": 1e-4}
    changes = {"habitat": habitat, "initial": "sinc", "t_end": 2000, "competition[1,2]": 3}
    densities = solve(load_scenario("exclusion", changes, seed=1), tolerance=1e-5).densities[0]
    assert densities[-1].tolist() == pytest.approx([0, 1], rel=1e-5)
    assert densities[4, 0] / densities[3, 0] == pytest.approx(np.exp(-2 * 20), rel=0.01, abs=0)


def test_stiffness_is_noticed_beside_species_that_are_long_gone(monkeypatch):
    handed_over = []
    monkeypatch.setattr(
        "ode.solver.implicit.finish_stiff",
        lambda _, __, state, ___: handed_over.append(state.clock["time"][0]),
    )
    changes = {"growth": np.geomspace(0.001, 1e4, 50), "environment": 150, "t_end": 5000}
    solve(load_scenario("random-community", changes))
    assert handed_over[0] < 2500


def test_an_extremely_stiff_pair_rests_on_its_stationary_point():
    solution = solve(load_scenario("coexistence", {"growth": 1e8, "t_end": 1e4}))
    assert solution.densities[0, -1] == pytest.approx([0.4 / 0.7, 0.5 / 0.7])


def test_stiffness_is_noticed_after_species_are_long_lost(monkeypatch):
    """Rounding in their huge logarithms can hide it, and the solve then takes millions of steps."""
    stretches = []
    monkeypatch.setattr("ode.solver.stepping.checkpoint", stretches.append)
    changes = {"growth": np.geomspace(0.001, 10_000, 50), "environment": 150, "t_end": 5000}
    start = {"uniform": [0.4, 0.8]}
    assert not solve(load_scenario("random-community", changes | {"initial": start})).stops
    assert 0 < len(stretches) < 100

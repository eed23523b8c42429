"""Rates that jump with a density, or act for an instant, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

import sympatry as sy
from abm.simulation import simulate
from ode import solve
from ode.noise.linear import linear_noise_variances
from ode.stability.search import find_equilibria, with_state_reached
from tests.expressions import typed

ESCAPEMENT = "N -> 2 N : N*(1 - N); N -> : if(N > 0.4, 0.5, 0)"


def test_a_stock_is_held_where_its_harvest_begins():
    scenario = typed(ESCAPEMENT, 0.1, t_end=50, size=10_000, fields={"samples": 51})
    expected = np.minimum(1 / (1 + 9 * np.exp(-scenario.times)), 0.4)
    assert_allclose(solve(scenario).densities[0, :, 0], expected, rtol=1e-6)
    # Held there, the count strays by a few individuals in 4,000.
    assert_allclose(simulate(scenario, 1).densities[0, 10:, 0], 0.4, rtol=0.01)


def test_a_rest_at_a_jump_is_listed_as_stable():
    scenario = typed(ESCAPEMENT, 0.9, t_end=20)
    search = with_state_reached(find_equilibria(scenario))
    assert [point.state[0] for point in search.points if point.stable] == [pytest.approx(0.4)]


SEGMENT = {"habitat": {"kind": "segment", "length": 1, "cells": 4, "diffusion": 0.01}}


@pytest.mark.parametrize("unit", [1e-8, 1, 1e6])
@pytest.mark.parametrize(
    ("text", "start", "fields", "exact"),
    [
        ("N' = u/2 - if(N > 0, u, 0)", 1, {}, lambda t: np.maximum(1 - t / 2, 0)),
        ("N' = u/2 - u*(N != 0)", 0, {}, lambda t: 0 * t),
        ("N' = u*t/2 - if(N > 0, u, 0)", 0, {}, lambda t: np.maximum(t - 2, 0) ** 2 / 4),
        ("N[i]' = u*i/2 - if(N[i] > 0, u, 0)", 1, {"species": 3}, lambda t: (1 - t / 2).clip(0)),
        ("N' = u/2 - if(N > 0, u, 0)", 1, SEGMENT, lambda t: np.maximum(1 - t / 2, 0)),
    ],
)
def test_a_loss_that_stops_only_at_zero_holds_a_population_there(text, start, fields, exact, unit):
    scenario = typed(text, start * unit, t_end=5, fields=fields, u=unit)
    found, expected = solve(scenario).densities[0, :, 0] / unit, exact(scenario.times)
    assert_allclose(found, expected, atol=1e-4 if "habitat" in fields else 1e-7)
    assert not found[(expected == 0) & (scenario.times > 2.1)].any()


def test_a_chemostat_without_half_saturation_uses_all_of_its_supply():
    text = "N' = 0.3*R/(K + R)*N - 0.1*N; R' = 0.5*(10 - R) - R/(K + R)*N"
    scenario = typed(text, [1, 10], t_end=200, K=0)
    # Births are 0.3 of the supply of 5, and balance deaths at 0.1 a head.
    assert_allclose(solve(scenario).densities[0, -1], [15, 0], rtol=1e-6)
    assert_allclose(with_state_reached(find_equilibria(scenario)).end.state, [15, 0], rtol=1e-6)


def test_a_population_held_at_zero_has_a_rest_a_threshold_and_a_time_to_extinction():
    scenario = typed("N' = s - if(N > 0, 1, 0)", 1, t_end=5, size=10, s=0.5)
    (point,) = with_state_reached(find_equilibria(scenario)).points
    assert (point.state[0], point.stable) == (0, True)
    lost_below = sy.threshold(scenario, vary="s", between=(0.2, 2), engine="ode").ode
    assert lost_below == pytest.approx(1, abs=1e-3)
    # A walk from 10 that loses 10 and gains 5 in each unit of time.
    assert sy.extinction(scenario).times["mean_time"][0] == pytest.approx(2)


def test_a_jump_that_is_crossed_stays_exact():
    scenario = typed("N' = if(N < 1, 1, 2)*N", 0.5, t_end=2)
    assert solve(scenario).densities[0, -1, 0] == pytest.approx(np.exp(4) / 4, rel=1e-7)


@pytest.mark.parametrize(
    ("rate", "variance"),
    [
        # The time to reach 1 has variance 1, which the doubled speed makes 4. Then 2 more is added.
        ("if(N < 1, 1, 2)", 6),
        ("if(t > 1, 3, 0)", 3),
    ],
)
def test_linear_noise_follows_an_abrupt_inflow(rate, variance):
    scenario = typed(f"-> N : {rate}", 0, t_end=2, size=100)
    assert linear_noise_variances(scenario)[-1, 0] == pytest.approx(variance / 100, rel=1e-3)


CREST = np.arccos(0.9999)


@pytest.mark.parametrize(
    ("text", "gain"),
    [
        ("N' = N*100*exp(-((t - 400.3)/0.01)^2)", np.sqrt(np.pi)),
        ("N' = N*if(t > 400.3 and t < 400.31, 100, 0)", 1),
        ("N' = N*if(t > 400.3, 100, 0) - N*if(t > 400.31, 100, 0)", 1),
        ("N' = N*100*max(0, 1 - abs(t - 400.3)/0.01)", 1),
        (
            "N' = N*1e4*max(0, sin(t/10) - 0.9999)",
            16e5 * quad(lambda x: np.cos(x) - 0.9999, -CREST, CREST)[0],
        ),
    ],
)
def test_a_narrow_pulse_is_not_stepped_over(text, gain):
    solution = solve(typed(text, t_end=1000, fields={"samples": 2}))
    assert np.log(solution.densities[0, -1, 0]) == pytest.approx(gain, rel=1e-5)


@pytest.mark.parametrize(
    "habitat",
    [
        {"kind": "segment", "cells": 5, "length": 5},
        {"kind": "network", "patches": list("abcde"), "links": np.eye(5, k=1) + np.eye(5, k=-1)},
    ],
    ids=["segment", "network"],
)
def test_a_harvest_takes_those_who_arrive_in_an_empty_cell(habitat):
    """Against Euler's method with a floor at zero, whose error is about its step."""
    harvest, n, step = np.array([0, 0.9, 0.5, 0.1, 0.05]), np.full(5, 0.5), 2e-4
    for _ in range(round(5 / step)):
        moves = 0.5 * np.diff(n, 2, prepend=n[0], append=n[-1])
        n = np.maximum(n + step * (n * (1 - n) - harvest + moves), 0)
    fields = {"habitat": {**habitat, "diffusion": 0.5}}
    events = "N -> : h \n N -> 2 N : N \n N -> : N^2"
    solution = solve(typed(events, 0.5, t_end=5, fields=fields, h=harvest.tolist()))
    assert (n == 0).sum() == 2
    assert solution.profiles[0, -1, 0] == pytest.approx(n, abs=2e-4)


@pytest.mark.parametrize("extra", ["", " + 0.01 * exp(-t)"])
def test_a_period_of_zero_that_no_rate_reads(extra):
    """The linear equation has a closed form. The `extra` term takes the other way to the pace."""
    equation = f"dN[i]/dt = N[i] * (sum(j != i, sin(t / T[i,j]){extra}))"
    scenario = typed(equation, 0.5, t_end=3, fields={"species": 2}, T=[[0, 4], [9, 0]])
    periods = np.array([4, 9])
    growth = periods * (1 - np.cos(3 / periods)) + 0.01 * (1 - np.exp(-3)) * bool(extra)
    assert solve(scenario).densities[0, -1] == pytest.approx(0.5 * np.exp(growth), rel=1e-7)

"""Densities far below any tolerance must still come back, and at the right time."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ode import solve
from sympatry import Scenario

GROWTH = np.array([1, 1, 0.05])
COMPETITION = np.array([[0, 0, 2], [2, 0, 0], [0, 0, 0]])


def trough(tree, **fields):
    """A weed suppresses a herb until a slow tree removes the weed."""
    return Scenario(
        model="interference",
        species=["weed", "herb", "tree"],
        parameters={"growth": GROWTH, "competition": COMPETITION},
        **{"t_end": 100 - 45 * np.log(tree), "initial": [1, 0.1, tree], "samples": 41, **fields},
    )


def logs_by_scipy(scenario):
    """Times × species × cells, on a segment between reflecting edges."""
    hops = scenario.diffusion[:, None] * scenario.initial.shape[1] ** 2

    def slope(_, logs):
        logs = logs.reshape(3, -1)
        u = np.exp(np.minimum(logs, 5))
        gaps = np.diff(logs, prepend=logs[:, :1], append=logs[:, -1:]).clip(-200, 200)
        moving = hops * (np.expm1(gaps[:, 1:]) + np.expm1(-gaps[:, :-1]))
        return (GROWTH[:, None] * (1 - u - COMPETITION @ u) + moving).ravel()

    start, times = np.log(scenario.initial).ravel(), scenario.times
    found = solve_ivp(slope, times[[0, -1]], start, "LSODA", times, rtol=1e-11, atol=1e-10)
    return found.y.T.reshape(len(times), 3, -1)


def assert_follows(scenario, logs, within):
    found = solve(scenario)
    assert not found.stops
    assert logs[-1, 1].min() > -0.01
    shown = np.broadcast_to(logs, found.amounts[0].shape)
    seen = shown > -700
    assert np.abs(np.log(found.amounts[0][seen]) - shown[seen]).max() < within


@pytest.mark.parametrize("diffusion", [0.01, 10], ids=["explicit", "stiff"])
@pytest.mark.parametrize(("tree", "lowest"), [(1e-2, 1e-22), (1e-6, 1e-100), (1e-25, 1e-320)])
def test_a_diffusing_species_returns_when_the_mixed_one_does(tree, lowest, diffusion):
    logs = logs_by_scipy(trough(tree))
    assert logs[:, 1].min() < np.log(lowest) + 3
    habitat = {"kind": "segment", "cells": 10, "diffusion": [0.01, diffusion, 0.01]}
    assert_follows(trough(tree, habitat=habitat), logs, 2e-3)


@pytest.mark.parametrize(
    "diffusion",
    [[1e-9, 1e-4, 1e-12], [1e-9, 10, 1e-12], [10, 1e-4, 1e-12], [0, 1e-30, 0]],
    ids=["explicit", "stiff herb", "stiff weed", "nearly unlinked"],
)
def test_a_trough_that_differs_from_place_to_place(diffusion):
    start = [np.linspace(1, 0.5, 8), np.geomspace(0.1, 1e-9, 8), np.geomspace(0.3, 1e-6, 8)]
    habitat = {"kind": "segment", "cells": 8, "diffusion": diffusion}
    scenario = trough(1e-6, habitat=habitat, initial=start)
    assert_follows(scenario, logs_by_scipy(scenario), 2e-3)


@pytest.mark.parametrize("habitat", [None, {"kind": "segment", "cells": 3, "diffusion": 0.01}])
@pytest.mark.parametrize("samples", [2, 101])
def test_a_mutant_of_a_mutant_does_not_depend_on_samples(samples, habitat):
    """The last class is logistic, fed from the start by one that grows as e^(0.01 t)."""
    scenario = Scenario(
        model="chambers",
        species=3,
        t_end=55.262042,
        samples=samples,
        initial=[1, 0, 0],
        parameters={"growth": [1, 0.01, 1], "migration": np.diag([1e-12, 1e-12], 1)},
        **({"habitat": habitat} if habitat else {}),
    )
    odds = 1e-24 * np.exp(scenario.t_end) / 0.99
    within = 1e-5 if habitat else 1e-8
    assert solve(scenario).densities[0, -1, 2] == pytest.approx(odds / (1 + odds), abs=within)


def test_a_long_chain_of_empty_classes_fills_as_poissons_law():
    count = 20
    scenario = Scenario(
        model="chambers",
        species=count,
        t_end=0.5,
        samples=2,
        initial=np.eye(count)[0],
        parameters={"growth": 0, "migration": np.eye(count, k=1)},
    )
    exact = np.exp(-0.5) * np.cumprod([1, *(0.5 / np.arange(1, count - 1))])
    np.testing.assert_allclose(solve(scenario).densities[0, -1, :-1], exact, rtol=1e-7)


def test_linked_classes_return_together_from_below_the_smallest_float():
    """Transfers keep the sum, whose logarithm changes by −1000 sin(0.002 t)."""
    rules = [
        {"effect": "death", "rate": "loss * season(amplitude, frequency, phase)"},
        {"effect": "birth", "rate": "gain"},
        {"effect": "transfer", "rate": "migration[i, j]"},
    ]
    season = {"amplitude": 1, "frequency": 0.002, "phase": np.pi}
    scenario = Scenario(
        model={"rules": rules},
        species=2,
        t_end=500 * np.pi,
        samples=5,
        initial=[1e-3, 0],
        parameters={"loss": 4, "gain": 2, "migration": [[0, 0.3], [0.1, 0]], **season},
    )
    found = solve(scenario).densities[0]
    assert not found[2].any()
    np.testing.assert_allclose(found[-1], [0.25e-3, 0.75e-3], rtol=1e-6)


def test_a_trace_is_as_nothing_beside_immigration():
    parameters = {"growth": -1, "interaction": 0, "immigration": 2}
    scenario = Scenario(model="volterra", species=1, t_end=3, initial=1e-250, parameters=parameters)
    found = solve(scenario).densities[0, 1:, 0]
    np.testing.assert_allclose(found, -2 * np.expm1(-scenario.times[1:]), rtol=1e-8)


@pytest.mark.parametrize("stiffness", [1, 1e6])
@pytest.mark.parametrize(
    ("slope", "start", "t_end", "exact"),
    [
        ("x * log(2 / x)", 1e-150, 7, 2 * 5e-151 ** np.exp(-7)),
        ("if(t > 500, 1, 0) - x", 0, 502, -np.expm1(-2)),
        ("if(t > 500, 1, 0) - x", 1, 502, -np.expm1(-2)),
        ("t - 3", 1, 5, 2),
    ],
    ids=["Gompertz", "inflow begins", "inflow resumes", "runs out and refills"],
)
def test_typed_rates_at_and_near_zero(slope, start, t_end, exact, stiffness):
    model = {"equations": f"dx/dt = {slope}\ndz/dt = {stiffness} * (1 - z)"}
    scenario = Scenario(model=model, size=1, t_end=t_end, initial={"x": start, "z": 2})
    assert solve(scenario).densities[0, -1, 0] == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_an_inflow_that_rises_from_nothing_in_any_unit_of_time(seed):
    start, unit, stiffness = 10 ** np.random.default_rng(seed).uniform([-8, -4, 0], [0, 6, 7])
    model = {
        "equations": f"dx/dt = (t / {unit} - 3) / {unit}\ndz/dt = {stiffness / unit} * (1 - z)"
    }
    scenario = Scenario(model=model, size=1, t_end=5 * unit, initial={"x": start, "z": 2})
    assert solve(scenario).densities[0, -1, 0] == pytest.approx(2, rel=1e-6)

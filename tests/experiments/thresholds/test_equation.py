"""The equation's thresholds, against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from experiments import threshold
from sympatry import Scenario, load_scenario

RIVALRY = "competition[fox,jackal]"


def pair(model="interference", **parameters):
    parameters = {"competition": 0.5, **parameters} if model != "ricker" else parameters
    return Scenario(
        model=model, species=["fox", "jackal"], t_end=50, initial=0.5, seed=1, parameters=parameters
    )


def found(scenario, vary=RIVALRY, between=(0.2, 3), species="fox", **options):
    return threshold(scenario, vary=vary, between=between, species=species, engine="ode", **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "expected"),
    [
        (pair(), 1),
        (pair(growth=[0.01, 5]), 1),
        (pair(growth=[0.0001, 1]), 1),
        (pair(growth=[0.001, 10_000]), 1),
        (pair("saturating", half_saturation=0.7), 1.7),
        (pair("resource", half_saturation=0.6, consumption=0.3, resource_capacity=2), 1.3),
        (pair("seasonal", amplitude=0.5, frequency=1), 1.5),
        (pair("avoidance", avoidance=0.4, avoidance_by="rival"), np.exp(0.4)),
    ],
)
def test_invasion_thresholds(scenario, expected):
    result = found(scenario)
    assert result.ode == pytest.approx(expected, abs=1e-7)
    assert result.crossings["method"][0] == "invasion rate"


@settings(max_examples=6)
@given(st.floats(0.1, 0.9), st.floats(0.5, 2), st.floats(0.3, 3))
def test_the_threshold_is_one_over_pressure(back, environment, growth):
    scenario = pair(competition=back / environment, environment=environment, growth=[growth, 1])
    assert found(scenario).ode == pytest.approx(1 / environment, abs=1e-7)


def test_at_the_horizon_scipy_finds_the_species_on_the_cutoff():
    value = found(pair()).ode_at_horizon
    matrix = np.array([[1, value], [0.5, 1]])
    path = solve_ivp(lambda t, u: u * (1 - matrix @ u), (0, 50), [0.5, 0.5], rtol=1e-10, atol=1e-14)
    assert path.y[0, -1] == pytest.approx(0.001, rel=1e-4)


def test_without_a_cutoff_the_equation_loses_nobody_in_finite_time():
    result = found(pair().replace(cutoff=0, t_end=2000))
    assert result.to_dict()["ode_at_horizon_status"] == "never"
    assert result.ode == pytest.approx(1)


def test_allee_density():
    allee = Scenario(
        model="allee", species=1, t_end=20, initial=1, parameters={"critical_density": 0.3}
    )
    result = found(allee, "initial", (0.05, 1), None)
    assert result.ode == pytest.approx(0.3, abs=1e-5)
    assert not result.crossings["rising"][0]


def test_under_bistability_the_start_sets_the_threshold_and_the_invasion_rate_does_not():
    result = found(pair(competition=1.6))
    assert result.ode == pytest.approx(1.6, abs=1e-5)
    assert result.to_dict()["ode_invasion"] == pytest.approx([1])
    assert "initial densities" in result.notes[0]


def test_critical_diffusion_and_length():
    patch = load_scenario("critical-patch", {"species": 1, "diffusion": 0.2, "cells": 10})
    diffusion = found(patch, "diffusion", (0.1, 1), None)
    assert diffusion.ode == pytest.approx((2 / np.pi) ** 2, rel=3e-3)
    assert diffusion.ode == pytest.approx(1 / (20 * np.sin(np.pi / 40)) ** 2, rel=1e-7)
    assert found(patch, "length", (0.3, 2), None).ode == pytest.approx(
        np.pi / 2 * 0.2**0.5, rel=3e-3
    )


@pytest.mark.parametrize(("fecundity", "method"), [(3, "invasion rate"), (9, "invasion rate")])
def test_ricker_with_a_resting_and_a_cycling_resident(fecundity, method):
    scenario = pair("ricker", fecundity=fecundity, sensitivity=[[1, 0], [0.5, 1]], demand=np.eye(2))
    result = found(scenario, "sensitivity[fox,2]", (0.2, 2))
    assert result.ode == pytest.approx(1, abs=1e-3)
    assert result.crossings["method"][0] == method


def test_a_species_that_explodes_is_not_lost():
    malthus = Scenario(
        model="volterra", species=1, t_end=10, initial=1, parameters={"interaction": 0}
    )
    assert found(malthus, "growth", (-2, 1), None).ode == pytest.approx(0, abs=1e-8)


def test_cr3_crosses_a_level():
    # Without competition each species rests at its capacity, so CR3 = (K + 2)/(K + 4).
    five = Scenario(
        model="interference", species=5, t_end=30, initial=0.5, parameters={"competition": 0}
    )
    result = found(five, "capacity[s1]", (1, 10), None, cr3=0.75)
    assert (result.ode, result.ode_at_horizon) == pytest.approx((4, 4), abs=1e-4)


@pytest.mark.parametrize(("between", "status"), [((0.1, 0.8), "never"), ((1.5, 3), "always")])
def test_no_crossing(between, status):
    document = found(pair(), between=between).to_dict()
    assert (document["ode"], document["ode_at_horizon"]) == (None, None)
    assert document["ode_status"] == document["ode_at_horizon_status"] == status

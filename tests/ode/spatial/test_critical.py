import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from ode import solve
from ode.spatial.critical import Invasion
from sympatry import InputError, Scenario, load_scenario

R, A, P = "reflecting", "absorbing", "periodic"


def patch(**changes):
    alone = {"species": ["fox"], "diffusion": 0.1, "cells": 40, "seed": 1}
    return load_scenario("critical-patch", {**alone, **changes})


@given(*[st.floats(0.01, 100)] * 3)
def test_critical_values_follow_the_formula(growth, length, diffusion):
    scenario = patch(growth=growth, length=length, diffusion=diffusion)
    formula = growth * (2 * length / np.pi) ** 2
    assert Invasion(scenario).critical_diffusion("fox") == pytest.approx(formula, rel=2e-4)
    shortest = np.pi / 2 * np.sqrt(diffusion / growth)
    assert Invasion(scenario).critical_length("fox") == pytest.approx(shortest, rel=1e-4)


def test_the_pde_itself_persists_1_percent_below_the_formula_and_not_1_percent_above():
    below, above = (
        solve(patch(diffusion=share * 4 / np.pi**2, t_end=2000)).densities[0, -1, 0]
        for share in (0.99, 1.01)
    )
    assert below == pytest.approx(0.75 * 0.01, rel=0.03)
    assert above < 1e-9


def test_a_rectangle_with_lethal_edges():
    scenario = patch(kind="grid", length=[1, 2], boundary=[A, A, R, A])
    assert Invasion(scenario).critical_diffusion("fox") == pytest.approx(
        16 / 17 / np.pi**2, rel=1e-3
    )


@pytest.mark.parametrize("edge", [R, P])
def test_closed_edges_have_no_critical_value(edge):
    assert Invasion(patch(boundary=edge)).critical_diffusion("fox") == math.inf
    assert Invasion(patch(boundary=edge)).critical_length("fox") == 0
    assert Invasion(patch(boundary=edge, growth=0)).critical_diffusion("fox") == 0
    assert Invasion(patch(boundary=edge, growth=0)).critical_length("fox") == math.inf


@pytest.mark.parametrize(("cells", "error"), [(40, 5e-3), (400, 5e-5)])
def test_an_oasis_in_hostile_ground(cells, error):
    """Growth 1 on [0, ¼] and −2 beyond; the cosine and the cosh must join smoothly."""

    def mismatch(d):
        return math.tan(0.25 / d**0.5) - 2**0.5 * math.tanh(0.75 * (2 / d) ** 0.5)

    oasis = {"shape": "step", "at": 0.25, "left": 1, "right": -2}
    parameters = {"growth": oasis, "interaction": 1}
    scenario = patch(model="volterra", parameters=parameters, boundary=R, cells=cells)
    exact = brentq(mismatch, 0.03, 1)
    assert Invasion(scenario).critical_diffusion("fox") == pytest.approx(exact, rel=error)
    assert Invasion(scenario).critical_length("fox") == pytest.approx(
        (0.1 / exact) ** 0.5, rel=error
    )


def test_a_consumer_grows_at_the_rate_that_its_resource_allows():
    scenario = load_scenario("exploitative-competition").replace(
        boundary=[A, R], resource_diffusion=0, initial_resource=0.1
    )
    assert Invasion(scenario).critical_diffusion("goat") == pytest.approx(
        4 / np.pi**2 / 1.8, rel=1e-3
    )


def test_a_resource_that_leaks_too_lengthens_the_critical_patch():
    scenario = load_scenario("exploitative-competition").replace(
        boundary=[A, R], diffusion=0.05, resource_diffusion=0.1, t_end=1000
    )
    length = Invasion(scenario).critical_length("sheep")
    assert length > 1.2 * Invasion(scenario.replace(resource_diffusion=0)).critical_length("sheep")
    short, long = (solve(scenario.replace(length=length * s)).densities for s in (0.98, 1.02))
    assert short[0, -1, 0] < 1e-6 < 1e-3 < long[0, -1, 0]


def test_among_rivals_the_pde_changes_its_outcome_at_the_critical_diffusion():
    scenario = load_scenario("segment-competitors")
    critical = Invasion(scenario, rivals=True).critical_diffusion("jackal")
    below, above = (
        solve(scenario.replace({"diffusion[jackal]": critical * share}, t_end=3000)).densities
        for share in (0.99, 1.01)
    )
    assert above[0, -1, 1] < 1e-6 < 1e-3 < below[0, -1, 1]


def test_an_equal_rival_leaves_no_room_to_grow():
    scenario = load_scenario("segment-competitors").replace(competition=1, boundary=P)
    assert Invasion(scenario, rivals=True).growth("fox") == 0


def test_linked_chambers_invade_together():
    parameters = {"growth": [1, 0], "migration": 0.5}
    scenario = patch(model="chambers", species=2, parameters=parameters, boundary=R)
    assert Invasion(scenario).growth("s2") == pytest.approx(0.5**0.5)


def test_what_has_no_critical_value_is_refused():
    with pytest.raises(InputError, match="habitat"):
        Invasion(load_scenario("coexistence")).critical_diffusion("fox")
    with pytest.raises(InputError, match="Did you mean 'fox'"):
        Invasion(patch()).critical_diffusion("fax")
    seasonal = load_scenario("segment-competitors").replace(amplitude=0.5, frequency=1)
    with pytest.raises(InputError, match="amplitude"):
        Invasion(seasonal, rivals=True).critical_diffusion("fox")


@pytest.mark.parametrize("outside", [-1, -0.65])
def test_a_very_fine_mesh_gives_the_same_critical_values(outside):
    oasis = {"shape": "patch", "centre": 5, "radius": 2, "inside": 1, "outside": outside}
    coarse = Scenario(
        model="volterra",
        species=1,
        t_end=5,
        initial=0.3,
        parameters={"interaction": 1, "growth": oasis},
        habitat={"kind": "segment", "length": 10, "cells": 500, "diffusion": 0.1},
    )
    fine = Invasion(coarse.replace(cells=10_000))
    for critical in (Invasion.critical_length, Invasion.critical_diffusion):
        expected = critical(Invasion(coarse), "s1")
        assert critical(fine, "s1") == pytest.approx(expected, rel=1e-3)

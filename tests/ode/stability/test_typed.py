"""The stationary points of typed models, against closed forms."""

import numpy as np
import pytest

from ode.stability.search import find_equilibria, with_state_reached
from sympatry import load_scenario
from tests.expressions import typed

PREDATION = "H' = 0.8*H*(1 - H/K) - 5*P*H/(D + H); P' = 0.35*P*H/(D + H) - 0.2*P"


def points_of(text, start=1.0, **options):
    return find_equilibria(typed(text, start, **options)).points


def states(points):
    return np.array([point.state for point in points])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e6])
def test_rosenzweig_macarthur_in_any_units(unit):
    points = points_of(PREDATION, [900 * unit, 120 * unit], K=1000 * unit, D=400 * unit)
    expected = [[0, 0], [1000, 0], [533.33333, 69.688889]]
    assert states(points) / unit == pytest.approx(np.array(expected), rel=1e-7)
    pair = -0.10666667 + 0.14360439j * np.array([1, -1])
    assert points[-1].eigenvalues == pytest.approx(pair, rel=1e-7)


@pytest.mark.parametrize("start", [0, 1e-6, 1e7])
def test_the_start_need_not_tell_the_scale(start):
    points = points_of("x' = 0.5*x*(1 - x/10) - x^2/(1 + x^2)", start)
    assert states(points).ravel() == pytest.approx([0, 0.68337521, 2, 7.3166248], rel=1e-7)
    assert [point.stable for point in points] == [False, True, False, True]


def test_a_constant_harvest_holds_an_empty_stock_at_zero():
    points = points_of("N' = 0.5*N*(1 - N/80000) - 7500", 50_000)
    assert states(points).ravel() == pytest.approx([0, 20_000, 60_000])
    assert [(p.kind, p.stable) for p in points] == [
        ("absorbing", True),
        ("node", False),
        ("node", True),
    ]


def test_a_rate_that_changes_sign_at_the_rest():
    (point,) = points_of("-> F : (0.03 + 0.38*F)*(1 - F)", 0)
    assert (point.state[0], point.eigenvalues[0]) == pytest.approx((1, -0.41))


def test_gompertz_has_no_jacobian_at_zero():
    empty, full = points_of("N' = 0.5*N*ln(100/N)", 5)
    assert (empty.kind, empty.stable, empty.invadable) == ("singular", False, True)
    assert (full.state[0], full.eigenvalues[0]) == pytest.approx((100, -0.5))


def test_leslie_gower():
    points = points_of("H' = H*(1 - H - 2*P); P' = P*(0.5 - P/H)", [1, 0.3])
    (rest,) = (point for point in points if point.stable)
    assert rest.state == pytest.approx([0.5, 0.25])
    assert rest.eigenvalues == pytest.approx([-0.5 + 0.5j, -0.5 - 0.5j])


def test_stages_invade_together():
    empty, full = points_of("J' = 2*A - J; A' = 0.5*J - 0.5*A - A^2", [0, 1])
    assert empty.invasion == pytest.approx([0.28077641] * 2)
    assert full.stable and full.state == pytest.approx([1, 0.5])


def test_the_annual_plants_factors_when_rare():
    _, first, second = find_equilibria(load_scenario("annual-plants")).points
    assert np.exp([second.invasion[0], first.invasion[1]]) == pytest.approx([0.33542089, 5.1448114])
    assert (first.stable, second.stable) == (False, True)


def test_a_conserved_total_takes_away_its_zero_eigenvalue():
    free, endemic = points_of("S + I -> 2 I : 0.002*S*I; I -> S : I", [1990, 10])
    assert states([free, endemic]) == pytest.approx(np.array([[2000, 0], [500, 1500]]))
    assert (*free.eigenvalues, *endemic.eigenvalues) == pytest.approx((3, -3))


def test_a_total_may_be_weighted():
    (point,) = points_of("2 A -> B : A^2; B -> 2 A : B", [3, 0])
    assert point.stable and point.state == pytest.approx([1, 1])


def test_a_total_that_only_the_equation_conserves():
    text = "P -> F : 0.03*P; P -> : 0.38*P*F; F -> 2 F : 0.38*P*F"
    (point,) = points_of(text, [1, 0])
    assert point.stable and point.state == pytest.approx([0, 1])


def test_a_line_of_rests_is_listed_by_the_point_reached():
    scenario = load_scenario("sir", {"initial": {"S": 1, "I": 1e-9, "R": 0}})
    end = with_state_reached(find_equilibria(scenario)).end
    assert not end.isolated
    assert end.state == pytest.approx([1 - 0.79681213, 0, 0.79681213], rel=1e-6)

"""Bifurcations against closed forms. Few values are searched, so the branches must be followed."""

import numpy as np
import pytest

from ode.stability.bifurcations import find_bifurcations
from ode.stability.search import find_equilibria
from sympatry import load_scenario
from sympatry.scenario.scenario import derived
from tests.expressions import typed


def found(scenario, name, low, high):
    def at(value):
        return derived(scenario, {name: value})

    searches = {value: find_equilibria(at(value)) for value in (low, (low + high) / 2, high)}
    return find_bifurcations(at, searches, cells=10).bifurcations


def listed(bifurcations):
    return [(each.kind, pytest.approx(each.value, rel=1e-7)) for each in bifurcations]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "start", "between", "expected"),
    [
        (
            "x' = q*x*(1 - x/10) - x^2/(1 + x^2)",
            1,
            (0.2, 1),
            [("fold", 0.38397073), ("fold", 0.55952501)],
        ),
        ("N' = 0.5*N*(1 - N/80000) - q", 50_000, (3000, 30_000), [("fold", 10_000)]),
        ("S + I -> 2 I : q*S*I; I -> S : I", [990, 10], (4e-4, 3e-3), [("transcritical", 1e-3)]),
        ("J' = q*A - J; A' = 0.5*J - 0.5*A - A^2", [0, 1], (0.5, 3), [("transcritical", 1)]),
        ("x(t+1) = q*x*(1 - x)", 0.1, (0.5, 3.7), [("transcritical", 1), ("period-doubling", 3)]),
        # The saddle's eigenvalues add up to zero at q = 1, which is no Hopf point.
        ("x' = q*(x - 1); y' = 1 - y", [2, 2], (0.5, 2), []),
    ],
)
def test_a_closed_form(text, start, between, expected):
    assert listed(found(typed(text, start, q=between[0]), "q", *between)) == expected


@pytest.mark.slow
def test_the_coloniser_needs_enough_seed():
    scenario = load_scenario("competition-colonisation", {"c1": 0.3})
    assert listed(found(scenario, "c2", 0.5, 2)) == [("transcritical", 0.9)]


@pytest.mark.slow
def test_the_food_chain_of_hastings_and_powell():
    text = """
    x' = x*(1 - x) - 5*x*y/(1 + q*x)
    y' = 5*x*y/(1 + q*x) - 0.1*y*z/(1 + 2*y) - 0.4*y
    z' = 0.1*y*z/(1 + 2*y) - 0.01*z
    """
    scenario = typed(text, [0.77, 0.16, 9.9], q=3)
    assert find_equilibria(scenario).points[-1].state == pytest.approx(
        [0.81924599, 0.125, 9.8081997]
    )
    assert listed(b for b in found(scenario, "q", 2, 3) if b.stable) == [("hopf", 2.1137865)]


@pytest.mark.slow
def test_the_supply_at_which_tilmans_species_both_persist():
    stable = [each for each in found(load_scenario("tilman"), "S[R1]", 5, 35) if each.stable]
    assert listed(stable) == [("transcritical", 6.8214286), ("transcritical", 29.133929)]


def test_the_period_at_a_hopf_point():
    """The Brusselator: at B = 1 + A², with frequency A."""
    (hopf,) = found(typed("x' = 2 - (q + 1)*x + x^2*y; y' = q*x - x^2*y", q=1), "q", 2, 7)
    assert (hopf.kind, hopf.value, hopf.period) == ("hopf", pytest.approx(5), pytest.approx(np.pi))

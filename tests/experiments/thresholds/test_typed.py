"""Thresholds of typed models, against closed forms. Stated bounds must hold."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from experiments import threshold
from sympatry import InputError, load_scenario
from tests.expressions import typed

HARVEST = "N' = N*(1 - N/1000) - q"
STAGES = "J' = q*A - J; A' = 0.5*J - 0.5*A - A^2"


def found(scenario, between, vary="q", engine="ode", **options):
    return threshold(scenario, vary=vary, between=between, engine=engine, workers=1, **options)


def assert_holds(result, expected, method, field="ode_crossings", rel=1e-7):
    (crossing,) = result.to_dict()[field]
    assert crossing["low"] <= expected <= crossing["high"]
    assert (crossing["value"], crossing["method"]) == (pytest.approx(expected, rel), method)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "expected", "method"), [(1000, 250, "fold"), (480, 249.6, "bisection")]
)
def test_a_harvest_fails_at_the_fold_unless_the_stock_starts_low(start, expected, method):
    result = found(typed(HARVEST, start, t_end=30, q=1), (0, 500))
    assert_holds(result, expected, method, rel=1e-5)
    assert result.to_dict()["ode_folds"] == pytest.approx([250])


def test_a_constant_drain_reaches_zero_by_the_horizon():
    result = found(typed("N' = -N - q", 1, t_end=2, q=1, fields={"cutoff": 0}), (0.05, 1))
    assert_holds(result, 1 / np.expm1(2), "bisection", "ode_at_horizon_crossings")


@pytest.mark.slow
def test_an_outbreak_collapses_at_the_fold_and_the_runs_before_it():
    scenario = load_scenario("budworm", {"initial": 7, "size": 5, "t_end": 40})
    result = found(scenario, (0.2, 0.55), "r", "master", below=2)
    assert result.ode == pytest.approx(0.38397073, rel=1e-7)
    assert "a fold" in result.summary()

    def collapsed(r):
        x = np.arange(130) / 5
        rates = 5 * (np.diag(r * x[:-1], 1) + np.diag((r * x**2 / 10 + x**2 / (1 + x**2))[1:], -1))
        return expm(40 * (rates - np.diag(rates.sum(axis=1))))[35, :11].sum()

    assert result.agents["value"][0] == pytest.approx(
        brentq(lambda r: collapsed(r) - 0.5, 0.2, 0.55), rel=1e-5
    )


@pytest.mark.slow
def test_a_fold_that_is_no_loss_is_pointed_out():
    result = found(load_scenario("budworm"), (0.3, 0.5), "r")
    assert result.ode is None
    assert "fold at 0.383971" in result.notes[0] and "`below`" in result.notes[0]


def test_stages_are_lost_together():
    result = found(typed(STAGES, [0, 1], t_end=20, q=2), (0.3, 3), species="J, A")
    assert_holds(result, 1, "invasion rate")
    assert "J + A is lost when q is below 1." in result.summary()


def test_a_group_is_lost_with_its_last_member_and_counts_by_its_total():
    scenario = typed("x' = x*(1 - q - x); y' = y*(2 - q - y)", 1, t_end=10, q=1)
    result = found(scenario, (0.3, 3.3), species=["x", "y"])
    assert_holds(result, 2, "invasion rate")

    def excess(q):
        rates = np.array([1, 2]) - q
        return (rates / (1 + (rates - 1) * np.exp(-10 * rates))).sum() - 0.001

    exact = brentq(excess, 2.1, 3.3, xtol=1e-14)
    assert_holds(result, exact, "bisection", "ode_at_horizon_crossings")


def test_a_conserved_total_stays_as_it_is_without_the_infected():
    scenario = typed("S + I -> 2 I : q*S*I; I -> S : I", [900, 100], t_end=20, q=0.002)
    assert_holds(found(scenario, (2e-4, 3e-3), species="I"), 1e-3, "invasion rate")


@pytest.mark.slow
def test_slight_bistability_is_not_taken_for_the_invasion_threshold():
    scenario = typed("x' = x*(1 - x - q*y); y' = y*(1 - y - 1.003*x)", 0.5, t_end=50, q=1)
    assert_holds(found(scenario, (0.2, 3), species="x"), 1.003, "bisection", rel=1e-4)


@pytest.mark.slow
def test_the_coloniser_among_a_hundred_sites():
    scenario = load_scenario("competition-colonisation", seed=1)
    result = found(scenario, (0.3, 0.9), "c2", "fast", species="coloniser")
    assert_holds(result, 0.4, "invasion rate")
    ((value, low, high),) = result.agents[["value", "low", "high"]].to_numpy()
    # The width of a 95% interval is 3.9 standard errors, which chance exceeds once in 10,000.
    assert abs(value - 0.574603) < high - low < 0.02


@pytest.mark.parametrize(
    ("options", "words"),
    [({"species": "J,B"}, "'B'"), ({"species": ","}, "commas"), ({"below": -1}, "below")],
)
def test_a_mistake_is_named(options, words):
    with pytest.raises(InputError, match=words):
        found(typed(STAGES, q=2), (0.3, 3), **options)


def test_the_long_run_comes_after_a_switch_beyond_the_horizon():
    late = typed("N' = N*(1 - N) - if(t > 500, q, 0)*N", 0.5, t_end=10, q=0.5)
    assert found(late, (0.3, 1.9)).ode == pytest.approx(1, abs=0.02)


def test_a_trend_has_no_long_run():
    result = found(typed("N' = N*(1 - N) - q*t*N", 0.5, t_end=10, q=0.1), (0.01, 1))
    assert result.to_dict()["ode_status"] == "undecided"
    assert "goes on changing" in " ".join(result.summary().split())


def test_a_low_steady_level_is_not_a_loss():
    crashing = typed("N' = N*(q - N/1e-6)", 1e8, t_end=50, q=1, fields={"cutoff": 0})
    assert found(crashing, (0.5, 2)).to_dict()["ode_status"] == "never"

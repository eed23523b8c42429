"""The search for one half, on curves whose crossings are known."""

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom

from experiments.inference import logistic
from experiments.output.wording import worded
from experiments.thresholds.question import Span
from experiments.thresholds.search import Search
from experiments.thresholds.wording import CAVEATS

ROOT = 0.437


def searched(curve, seed=0, precision=0.03, budget=20_000, **options):
    random = np.random.default_rng(seed)

    def sample(wanted):
        return [(random.binomial(runs, curve(x)), runs) for x, runs in wanted.items()]

    search = Search(Span("x", 0, 1), sample, precision, budget, **options)
    return search, search.run()


def levels_off(x):
    return 0.7 * ndtr((x - ROOT) / 0.05 + 0.565949)


def covers(curve, seeds=40):
    """Intervals that truly cover 95% of the time fail this once in 1,000."""
    found = [searched(curve, seed, precision=0.02)[1].only for seed in range(seeds)]
    return sum(c.low <= ROOT <= c.high for c in found) >= binom.ppf(0.001, seeds, 0.95)


@pytest.mark.slow
@pytest.mark.parametrize("curve", [lambda x: 2 ** -np.exp((x - ROOT) / 0.05), levels_off])
def test_intervals_cover(curve):
    assert covers(curve)


def test_the_coverage_test_catches_a_plain_logistic(monkeypatch):
    monkeypatch.setattr(logistic, "_BENDS", np.full((1, 1, 1), 1e-9))
    assert not covers(levels_off)


def test_a_perfect_step_is_bracketed():
    crossing = searched(lambda x: float(x > ROOT), precision=1e-4)[1].only
    assert ROOT - 2e-4 < crossing.low < ROOT < crossing.high < ROOT + 2e-4


def test_runs_are_spent_near_the_crossing():
    search, result = searched(lambda x: ndtr((x - ROOT) / 0.05), precision=0.003)
    near = sum(runs for x, (_, runs) in search.tally.items() if abs(x - ROOT) < 0.05)
    assert near > 0.8 * search.spent
    assert result.only.high - result.only.low <= 0.006


def test_whole_counts_are_all_that_is_tried():
    search, result = searched(lambda x: float(x > ROOT), precision=1e-4, grain=0.05)
    np.testing.assert_allclose([x / 0.05 - round(x / 0.05) for x in search.tally], 0, atol=1e-9)
    assert (result.only.low, result.only.high) == pytest.approx((0.4, 0.45), abs=0.002)
    assert search.spent < 2000, "it stops near the least number of runs, far below its budget"


def test_several_crossings():
    result = searched(lambda x: ndtr((abs(x - 0.5) - 0.25) / 0.03))[1]
    assert (result.status, result.value) == ("several", None)
    assert [c.rising for c in result.found] == [False, True]
    assert [c.value for c in result.found] == pytest.approx([0.25, 0.75], abs=0.02)


@pytest.mark.parametrize(("share", "status"), [(0.3, "never"), (0.7, "always"), (0.5, "undecided")])
def test_a_flat_curve_has_no_crossing(share, status):
    assert searched(lambda x: share)[1].status == status


def test_the_budget_holds_and_is_reported():
    search, result = searched(lambda x: ndtr((x - ROOT) / 0.2), precision=1e-4, budget=600)
    assert search.spent <= 600
    assert "wider than was asked" in worded(result.caveats[0], CAVEATS)

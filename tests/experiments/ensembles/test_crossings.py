import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.ensembles.crossings import bracketed_crossing, crossing, resampled_means


@given(st.floats(0.01, 0.99), st.booleans())
def test_a_straight_line_is_crossed_where_it_should_be(level, falling):
    heights = np.linspace(0, 1, 5)[:: -1 if falling else 1]
    curves, place = np.tile(heights, (3, 1)), 1 - level if falling else level
    assert crossing([0, 1, 2, 3, 4], curves, level).value == pytest.approx(4 * place)
    assert crossing([1, 10, 100, 1e3, 1e4], curves, level).value == pytest.approx(1e4**place)


def test_a_threshold_outside_the_range_is_not_invented():
    assert np.isnan(crossing([1, 2], np.array([[0.1, 0.4]] * 3), 0.45)).all()
    half_cross = np.array([[0.1, 0.5], [0.1, 0.4]] * 10)
    assert np.isnan(crossing([1, 2], half_cross, 0.45).high)


@pytest.mark.slow
def test_bootstrap_intervals_cover_the_true_threshold():
    """At 94% coverage, under 50 of 60 has a chance of 0.1%. Breaking the pairs must fail."""
    random, values = np.random.default_rng(1), np.array([0.0, 1.0])
    covered = {"paired": 0, "shuffled": 0}
    for seed in range(60):
        sample = values + random.normal(0, 0.3, (60, 1))
        mirrored = np.column_stack([np.sort(sample[:, 0]), np.sort(sample[:, 1])[::-1]])
        for name, data in (("paired", sample), ("shuffled", mirrored)):
            found = crossing(values, resampled_means(data, seed)[:201], 0.5)
            covered[name] += found.low < 0.5 < found.high
    assert covered["paired"] >= 50 > covered["shuffled"]


@given(st.floats(0.1, 3.9), st.floats(0.01, 3))
def test_a_bracketed_crossing_holds_the_true_one_however_steep_the_curve(place, width):
    values = np.arange(5.0)
    curves = np.tile(np.tanh((values - place) / width), (3, 1))
    found = bracketed_crossing(values, curves, 0)
    assert found.low - 1e-12 <= place <= found.high + 1e-12 <= found.low + 1.001

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import gammaln, logsumexp

from abm.neutral.samplers import neutral_sample
from abm.neutral.statistics.coefficients import log_coefficients
from abm.neutral.statistics.estimates import DROP, Ridge, ewens_interval, fit_ewens
from abm.neutral.statistics.likelihood import etienne_loglik, ewens_loglik, surface_of
from tests.abm.neutral.exact import urn_law


@pytest.mark.parametrize(("theta", "rivals"), [(3.0, 2.0), (0.01, 5000.0), (1e9, 0.5)])
def test_the_formulas_give_the_urns_probabilities(theta, rivals):
    for abundances, chance in urn_law(9, theta, rivals).items():
        surface = surface_of(np.array(abundances))
        loglik = etienne_loglik(surface, math.log(theta), math.log(rivals))
        assert loglik == pytest.approx(math.log(chance), abs=1e-9)
    for abundances, chance in urn_law(9, theta, math.inf).items():
        assert ewens_loglik(np.array(abundances), theta) == pytest.approx(
            math.log(chance), abs=1e-9
        )


def test_coefficients_equal_exact_whole_number_arithmetic():
    abundances, product = [400, 150, 150, 7, 1], np.array([1], object)
    for n in abundances:
        stirling = np.array([1], object)
        for k in range(1, n):
            stirling = np.convolve(stirling, np.array([k, 1], object))
        product = np.convolve(product, stirling * [math.factorial(a) for a in range(n)])
    exact = np.array([math.log(term) for term in product]) - gammaln(abundances).sum()
    assert log_coefficients(np.array(abundances)) == pytest.approx(exact, abs=1e-9)


def plain_surface(abundances, thetas, rivals):
    """The log-likelihood on a grid, with every term of the sum."""
    surface = surface_of(abundances)
    (size,), species = surface.individuals, surface.species
    ancestors = np.arange(species, size + 1)
    theta, rival = np.reshape(thetas, (-1, 1, 1)), np.reshape(rivals, (1, -1, 1))
    terms = surface.log_k + ancestors * np.log(rival) - gammaln(theta + ancestors) + gammaln(theta)
    terms += species * np.log(theta) - gammaln(rival + size) + gammaln(rival)
    return surface.constant + logsumexp(terms, axis=-1)


@given(st.lists(st.integers(1, 40), min_size=2, max_size=12).filter(lambda a: max(a) > 1))
def test_no_point_of_a_grid_beats_the_peak_or_escapes_the_intervals(counts):
    abundances, grid = np.array(counts), np.geomspace(0.01, 1e5, 45)
    ridge = Ridge(abundances, fit_ewens(abundances))
    heights = plain_surface(abundances, grid, grid)
    assert heights.max() <= ridge.peaks[0].loglik + 1e-6
    allowed = np.nonzero(heights > ridge.peaks[0].loglik - DROP)
    for places, (low, high) in zip(allowed, ridge.intervals(), strict=True):
        assert np.all((low <= grid[places]) & (grid[places] <= high))


def test_intervals_end_where_the_profile_has_fallen_by_half_of_chi_square():
    abundances = np.array([20] * 30)
    ewens = fit_ewens(abundances)
    for end in ewens_interval(abundances, ewens):
        assert ewens.loglik - ewens_loglik(abundances, end) == pytest.approx(3.841459 / 2)
    ridge, grid = Ridge(abundances, ewens), np.geomspace(1, 1000, 1000)
    thetas, rivals = ridge.intervals()
    profiles = [
        *plain_surface(abundances, thetas, grid).max(axis=1),
        *plain_surface(abundances, grid, rivals).max(axis=0),
    ]
    assert ridge.peaks[0].loglik - np.array(profiles) == pytest.approx(3.841459 / 2, abs=1e-3)


def test_ewens_intervals_cover_the_truth():
    """Outside 363 to 394 of 400, true coverage of 95% falls once in 3,000 times."""
    samples = (neutral_sample(500, 10, seed=seed) for seed in range(400))
    intervals = [ewens_interval(sample, fit_ewens(sample)) for sample in samples]
    assert 363 <= sum(low < 10 < high for low, high in intervals) <= 394
    assert sum(low < 12 < high for low, high in intervals) < 363


def test_long_coefficients_meet_two_closed_forms():
    """Σ s(n, a) xᵃ is a rising factorial, and a product's value is that of its factors."""
    sizes = [60_000, 25_000, 9_000]
    factors = [log_coefficients(np.array([n])) for n in sizes]
    product = log_coefficients(np.array(sizes))
    for log_x in np.linspace(-4, 14, 19):
        for n, factor in zip(sizes, factors, strict=True):
            a = np.arange(1, n + 1)
            rising = np.log(math.exp(log_x) + a - 1).sum() - gammaln(n)
            assert logsumexp(factor - gammaln(a) + a * log_x) == pytest.approx(rising, abs=1e-7)
        values = [logsumexp(k + np.arange(len(k)) * (log_x - 4) / 2) for k in (product, *factors)]
        assert values[0] == pytest.approx(sum(values[1:]), abs=1e-7)


def test_a_valley_between_two_peaks_parts_the_intervals():
    abundances, grid = neutral_sample(3000, 60, m=0.2, seed=5), np.geomspace(20, 1e5, 500)
    ridge = Ridge(abundances, fit_ewens(abundances))
    floor = ridge.peaks[0].loglik - DROP
    for axis, ((_, left), (right, _)) in enumerate(ridge.pieces()):
        values = [left * 0.97, left, math.sqrt(left * right), right, right * 1.03]
        heights = plain_surface(abundances, *[values, grid][:: 1 - 2 * axis])
        profile = heights.max(axis=1 - axis) - floor
        assert profile[[1, 3]] == pytest.approx(0, abs=0.01)
        assert profile[2] < 0 < profile[[0, 4]].min()

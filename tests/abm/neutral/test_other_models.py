"""The joint, lognormal and Sloan fits, against enumeration, quadrature and simulated data."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from abm.neutral.statistics import lognormal, sloan
from abm.neutral.statistics.estimates import DROP
from abm.neutral.statistics.joint import fit_jointly, richness_moments
from abm.neutral.statistics.likelihood import etienne_loglik, surface_of
from tests.abm.neutral.exact import joint_sample, joint_urn_law


@pytest.mark.parametrize("sizes", [(3, 3), (4, 2), (2, 1, 3)])
def test_the_joint_likelihood_is_the_chance_of_each_table(sizes):
    theta, rivals = 2.3, 1.7
    law = joint_urn_law(sizes, theta, rivals)
    tables = [np.array(table) for table in law]
    found = [etienne_loglik(surface_of(t), math.log(theta), math.log(rivals)) for t in tables]
    assert np.exp(found) == pytest.approx(list(law.values()), rel=1e-10)
    richness, chances = np.array([(t > 0).sum(axis=0) for t in tables]), list(law.values())
    mean = chances @ richness
    expected = np.column_stack([mean, np.sqrt(np.abs(chances @ (richness - mean) ** 2))])
    assert richness_moments(np.array(sizes), theta, rivals) == pytest.approx(expected, abs=1e-7)


def test_long_joint_sums_match_whole_number_arithmetic():
    counts = np.array([[150, 90, 3], [1, 0, 70], [0, 40, 0], [2, 2, 2]])
    product = np.ones(1, object)
    for species in counts:
        ways = np.ones(1, object)
        for k in (k for n in species for k in range(n)):
            ways = np.convolve(ways, np.array([k, 1], object))
        weights = [w * math.factorial(max(a - 1, 0)) for a, w in enumerate(ways)]
        product = np.convolve(product, np.array(weights, object))
    scale = sum(math.lgamma(n) for n in counts[counts > 0])
    exact = [math.log(term) - scale for term in product if term]
    assert surface_of(counts).log_k == pytest.approx(exact, abs=1e-9)


def test_the_joint_fit_finds_what_drew_the_samples():
    """Within 3.5 standard errors, read off the intervals: 1 in 1,000 for both."""
    counts = joint_sample(np.random.default_rng(1), [400, 900, 250, 600, 700], 60, 15)
    fit = fit_jointly(pd.DataFrame(counts))

    def errors(value, truth, interval):
        return abs(math.log(value / truth)) / (math.log(interval[1] / interval[0]) / 3.92)

    assert errors(fit.theta, 60, fit.theta_interval) < 3.5
    assert errors(fit.immigrants, 15, fit.immigrants_interval) < 3.5
    assert errors(fit.theta, 3 * 60, fit.theta_interval) > 3.5
    surface = surface_of(counts)
    best = optimize.minimize(lambda x: -etienne_loglik(surface, *x), [1, 1], method="Nelder-Mead")
    assert [fit.theta, fit.immigrants] == pytest.approx(np.exp(best.x), rel=1e-3)
    for end in np.log(fit.theta_interval):
        ridge = optimize.minimize_scalar(lambda y, x=end: -etienne_loglik(surface, x, y), (2, 3))
        assert -ridge.fun == pytest.approx(fit.loglik - DROP, abs=1e-6)


def test_the_joint_fit_reaches_its_boundaries():
    alike = fit_jointly(pd.DataFrame([[20, 20], [9, 9], [4, 4], [1, 1]]))
    assert alike.immigrants == alike.immigrants_interval[1] == math.inf > alike.theta
    apart = fit_jointly(pd.DataFrame([[20, 0], [3, 0], [1, 0], [0, 9], [0, 4], [0, 1]]))
    assert apart.theta == apart.theta_interval[1] == math.inf > apart.immigrants


@pytest.mark.parametrize(("mu", "sigma"), [(2, 2.2), (-6, 5), (3, 0.05), (-2, 0.7), (-40, 12)])
def test_the_lognormal_matches_adaptive_quadrature(mu, sigma):
    def mixed(chance, *marks):
        def integrand(x):
            return chance(math.exp(x)) * math.exp(-(((x - mu) / sigma) ** 2) / 2)

        ends = mu - 12 * sigma, mu + 14 * sigma
        points = [x for x in (mu, *marks) if ends[0] < x < ends[1]]
        return integrate.quad(integrand, *ends, points=points, epsabs=0, limit=300)[0]

    def poisson(n):
        marks = math.log(n) + np.array([-30, -8, 0, 8]) / math.sqrt(n)
        return mixed(lambda m: math.exp(n * math.log(m) - m - math.lgamma(n + 1)), *marks)

    counts = [1, 2, 17, 40] + [30_000] * (sigma > 1)
    exact = np.array(list(map(poisson, counts))) / mixed(lambda m: -math.expm1(-m), 0)
    found = lognormal.log_lognormal(np.array(counts, float), mu, sigma)
    assert found == pytest.approx(np.log(exact), abs=1e-7)


def test_large_counts_follow_the_plain_lognormal():
    counts = np.array([1e6, 1e8, 1e9])
    plain = stats.lognorm.logpdf(counts, 2, scale=math.exp(16))
    assert lognormal.log_lognormal(counts, 16, 2) == pytest.approx(plain, abs=1e-4)


def test_each_law_is_recovered_from_its_own_counts():
    """Within 3.5 standard errors, read off the intervals: 1 in 1,000 for both."""
    random = np.random.default_rng(1)
    counts = random.poisson(random.lognormal(1, 1.3, 1500))
    seen = counts[counts > 0]
    fit = lognormal.fit_lognormal(seen)
    mu_error, sigma_error = np.ptp([fit.mu_interval, fit.sigma_interval], axis=1) / 3.92
    assert abs(fit.mu - 1) < 3.5 * mu_error < abs(np.log(seen).mean() - 1)
    assert abs(fit.sigma - 1.3) < 3.5 * sigma_error and fit.preferred == "lognormal"
    assert fit.octaves["lognormal"].sum() == pytest.approx(len(seen), abs=3)

    counts = random.logseries(0.98, 3000)
    fit = lognormal.fit_lognormal(counts)
    best = optimize.minimize_scalar(
        lambda p: -stats.logser.logpmf(counts, p).sum(), bounds=(0.9, 1), options={"xatol": 1e-9}
    )
    assert fit.logseries_loglik == pytest.approx(-best.fun) and fit.preferred == "logseries"


@pytest.mark.slow
def test_the_lognormal_reaches_its_boundaries():
    even = lognormal.fit_lognormal(np.array([9, 10, 10, 11]))
    assert (even.boundary, even.sigma_interval[0]) == ("poisson", 0)
    assert even.mu == pytest.approx(math.log(10), abs=1e-3)
    steep = lognormal.fit_lognormal(np.array([1] * 60 + [2] * 5 + [3, 40, 5000]))
    assert steep.boundary == "power law" and steep.mu_interval[0] == -math.inf


def test_sloans_fit_and_band_match_scipy():
    counts = joint_sample(np.random.default_rng(2), range(900, 1100, 10), 30, 80)
    fit = sloan.fit_sloan(pd.DataFrame(counts))
    depth, found = counts.sum(axis=0).mean(), (counts > 0).mean(axis=1)

    def curve(p, m):
        return stats.beta.sf(1 / depth, depth * m * p, depth * m * (1 - p))

    shares = counts.mean(axis=1) / depth
    (m,), _ = optimize.curve_fit(curve, shares, found, 0.1, ftol=1e-14)
    assert fit.m == pytest.approx(m, rel=1e-5) and fit.m_interval[0] < m < fit.m_interval[1]
    assert fit.r2 == pytest.approx(1 - np.mean((found - curve(shares, m)) ** 2) / found.var())
    # Wilson's ends are the chances from which the prediction is 1.96 standard errors away.
    taxa = fit.taxa[fit.taxa["predicted"].between(0.01, 0.99)]
    for end in (taxa["low"], taxa["high"]):
        z = abs(taxa["predicted"] - end) / np.sqrt(end * (1 - end) / 20)
        assert z.to_numpy() == pytest.approx(stats.norm.ppf(0.975))


def test_planted_taxa_lie_outside_sloans_band():
    counts = joint_sample(np.random.default_rng(3), [2000] * 30, 40, 100)
    table = pd.DataFrame(counts).rename(str)
    table.loc["everywhere"], table.loc["bloom"] = 1, [600] + [0] * 29
    table.loc["common"] = 40
    positions = sloan.fit_sloan(table).taxa.set_index("taxon")["position"]
    assert (positions["everywhere"], positions["bloom"]) == ("above", "below")
    assert positions["common"] == "within"

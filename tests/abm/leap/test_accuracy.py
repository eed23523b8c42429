"""Leaps against linear noise, from 10^6 to 10^12.

A mean may be off by 0.1 standard deviations, which is at least 4 standard errors, and a variance by
5%, at least 3.5. Together the tests fail by chance about once in 300 seeds.
"""

import pytest

from tests.abm.leap.cases import CASES, first_order_densities, leaped_densities, scores


def misfits(case, densities):
    """The worst error of a mean at any size; and of a variance, over all sizes."""
    scored = scores(case, densities)
    return abs(scored.mean(axis=1)).max(), abs(scored.var(axis=1).mean(axis=(0, 1)) - 1).max()


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_mean_and_variance_are_those_of_linear_noise(name):
    mean, variance = misfits(CASES[name], leaped_densities)
    assert mean < 0.1
    assert variance < 0.05


def test_a_first_order_leap_fails_even_with_ten_times_the_steps():
    assert misfits(CASES["competitors"], first_order_densities)[0] > 10

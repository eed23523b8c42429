"""Intervals under the noise likelihood, on data that `fast` made with known parameters."""

import numpy as np
import pytest

from benchmarks.fitting_coverage import CASES, fits, truth


def test_a_fit_gains_nothing_by_turning_the_model_into_a_random_walk():
    """Tiny rates with a tiny size give the same noise and no trend, which fits far worse."""
    for fitted in fits(CASES["rivals"], "noise", 6):
        found = {each.name: each.value for each in fitted.estimates}
        assert found["growth[a]"] > 0.1 and found["size"] > 10
        assert fitted.hits > 0


@pytest.mark.slow
@pytest.mark.parametrize(("loss", "honest"), [("noise", True), ("squares", False)])
def test_intervals_cover_the_capacity_unless_they_ignore_demographic_noise(loss, honest):
    """Of 100, at least 80 cover: at a true 92% that fails once in 27,000, and at 60% it holds
    once in 60,000. Least squares is the planted fault."""
    case = CASES["logistic"]
    found = [each for fit in fits(case, loss, 100) for each in fit.estimates if each.name == "K"]
    true = truth(case.scenario, "K")
    assert (np.sum([each.low <= true <= each.high for each in found]) >= 80) == honest

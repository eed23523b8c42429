import numpy as np

from experiments.inference.laws import samples_p


def test_the_test_of_equal_laws_holds_its_level_and_sees_spread():
    """At the 10% level over 100 trials, more than 20 rejections has a chance of 0.1%."""
    random = np.random.default_rng(0)
    p = [samples_p(random.poisson(2, (10, 8)), random.poisson(2, (30, 8))) for _ in range(100)]
    assert 1 < (np.array(p) <= 0.1).sum() <= 20
    assert samples_p(random.normal(0, 2, (100, 8)), random.normal(0, 1, (100, 8))) < 0.001

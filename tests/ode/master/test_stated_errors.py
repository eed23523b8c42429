"""Whatever error the master equation states must hold, against exact arithmetic."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.linalg import expm

import sympatry as sy

#: Per head, with n others beside the actor: b + c·n births, and d + e·n² deaths.
RULES = [
    {"effect": "birth", "rate": "b"},
    {"effect": "birth", "rate": "c * own"},
    {"effect": "death", "rate": "d"},
    {"effect": "death", "rate": "e * own * own"},
]


def ladder(size, start, t_end=3, **parameters):
    return sy.Scenario(
        model={"rules": RULES},
        species=1,
        size=size,
        t_end=t_end,
        samples=4,
        initial=start / size,
        parameters=parameters,
    )


def rates(n, size, b, c, d, e):
    others = (n - 1) / size
    return n * (b + c * others), n * (d + e * others**2)


def exact_mean_time(size, start, top, **parameters):
    """In 50 digits, and with no limit on the exponent."""
    with localcontext(prec=50):
        exact = {name: Decimal(value) for name, value in parameters.items()}
        descent = total = Decimal(0)
        for n in range(top, 0, -1):
            births, deaths = rates(n, Decimal(size), **exact)
            descent = (1 + births * descent) / deaths
            total += descent * (n <= start)
        return float(total)


@pytest.mark.parametrize("seed", range(12))
def test_random_ladders_with_one_well_or_two(seed):
    random = np.random.default_rng(seed)
    size, start, pace = int(random.integers(3, 60)), int(random.integers(1, 8)), 10.0 ** (seed - 6)
    drawn = pace * random.uniform([0, 0, 0.5, 0.5], [1.5, 4, 2, 1])
    parameters = dict(zip("bcde", drawn.tolist(), strict=True))
    result = sy.extinction(ladder(size, start, 1 / pace, **parameters), engine="master")
    exact = exact_mean_time(size, start, 40 * size, **parameters)
    stated = result.to_dict()["mean_time_truncation_error"]
    assert abs(result.times.mean_time[0] / exact - 1) <= stated < 1e-4

    births, deaths = rates(np.arange(200.0), size, **parameters)
    generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
    chance = expm(generator / pace)[start, 0]
    assert result.times.low[0] - 1e-12 <= chance <= result.times.high[0] + 1e-12


@pytest.mark.parametrize(("size", "initial", "mean"), [(1000, 0.05, 9.627e32), (100, 0.02, 1.5526)])
def test_the_rare_run_that_passes_an_allee_threshold_counts(size, initial, mean):
    parameters = {"critical_density": 0.2, "competition": 0}
    scenario = sy.Scenario(
        model="allee", species=1, size=size, t_end=20, initial=initial, parameters=parameters
    )
    assert sy.extinction(scenario).times.mean_time[0] == pytest.approx(mean, rel=1e-4)


@pytest.mark.parametrize(("size", "c"), [(2000, 2.5), (3000, 2.35), (3000, 2.28), (3000, 2.6)])
def test_a_chance_and_a_stay_that_no_float_can_hold(size, c):
    parameters = {"b": 0, "c": c, "d": 1, "e": 1}
    result = sy.extinction(ladder(size, 5, **parameters), engine="master")
    exact = exact_mean_time(size, 5, 5 * size, **parameters)
    stated = result.to_dict()["mean_time_truncation_error"]
    expected = exact if exact < 1e270 else np.inf
    assert result.times.mean_time[0] == pytest.approx(expected, rel=stated)


def test_a_population_that_could_explode_has_no_finite_mean_time():
    result = sy.extinction(ladder(1000, 3, b=0, c=1, d=1, e=0), engine="master")
    assert not np.isfinite(result.times.mean_time[0])


def test_the_bounds_hold_the_error_of_implicit_steps():
    dying = sy.Scenario(
        model={"rules": [{"effect": "death", "rate": "season(0.8, 2, 1)"}]},
        species=1,
        size=3,
        t_end=5,
        initial=1,
    )
    hazard = (dying.times - 0.4 * (np.sin(2 * dying.times + 1) - np.sin(1))) / 1.8
    curves, exact = sy.extinction(dying).curves, (-np.expm1(-hazard)) ** 3
    assert ((curves.low <= exact) & (exact <= curves.high)).all()
    assert (curves.high - curves.low).max() < 1e-3


def test_a_conserved_total_has_mean_times():
    """Ten individuals each leave at rate 1, so the last goes after the tenth harmonic number."""
    model = {"events": "A -> B : A\nB -> C : B"}
    scenario = sy.Scenario(model=model, size=1, t_end=3, initial={"A": 10, "B": 0, "C": 0})
    times = sy.extinction(scenario, engine="master").times
    assert times.mean_time[0] == pytest.approx((1 / np.arange(1, 11)).sum(), rel=1e-9)

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.linalg import eig, expm
from scipy.stats import binomtest, chisquare, poisson

from abm.simulation import simulate
from ode.master.chain import build_chain
from ode.master.extinction import exact_extinction
from ode.master.transient import evolve, expectations
from sympatry import InputError, Scenario, load_scenario
from sympatry.runner import Runner


def single(model="interference", size=10, t_end=5, initial=1, **parameters):
    return Scenario(
        model=model,
        species=1,
        size=size,
        t_end=t_end,
        samples=6,
        initial=initial,
        seed=1,
        parameters=parameters,
    )


def pair(size=3, **changes):
    return load_scenario(
        "small-population", {"size": size, "t_end": 5, "samples": 3, **changes}, seed=1
    )


def typed_generator(size, rivalry, turnover, top):
    states = [state for state in product(range(top + 1), repeat=2) if sum(state) <= top]
    number = {state: k for k, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for a, b in states:
        for target, rate in {
            (a + 1, b): a * (1 + turnover),
            (a, b + 1): b * (1 + turnover),
            (a - 1, b): a * (turnover + (a - 1 + rivalry * b) / size),
            (a, b - 1): b * (turnover + (b - 1 + 0.5 * a) / size),
        }.items():
            if target in number:
                generator[number[a, b], number[target]] = rate
    return np.array(states), generator - np.diag(generator.sum(axis=1)), number[2, 2]


def test_two_species_against_a_typed_generator():
    states, generator, start = typed_generator(3, 0.75, 0.2, 24)
    exact = exact_extinction(pair(turnover=0.2))
    absent = np.column_stack([states == 0, (states == 0).any(axis=1)])
    np.testing.assert_allclose(
        exact.probability[-1], expm(5 * generator)[start] @ absent, atol=1e-7
    )
    for gone, found in zip(absent.T, exact.long_run.mean_times, strict=True):
        times = np.zeros(len(states))
        times[~gone] = np.linalg.solve(-generator[~gone][:, ~gone], np.ones((~gone).sum()))
        assert found == pytest.approx(times[start], rel=1e-7)
    both = ~absent[:, -1]
    inner = generator[both][:, both]
    rates, laws = eig(inner.T)
    law = laws[:, rates.real.argmax()].real
    assert exact.long_run.decay_rate == pytest.approx(-rates.real.max(), rel=1e-7)
    means = exact.long_run.law @ exact.long_run.counts
    np.testing.assert_allclose(means, law @ states[both] / law.sum(), rtol=1e-7)
    first = np.linalg.solve(-inner, generator[both] @ absent)[both[:start].sum()]
    assert exact.long_run.lost_first == pytest.approx(first, abs=1e-7)


def test_linear_births_and_deaths_follow_kendall():
    falling = single("volterra", size=5, growth=-0.5, interaction=0, turnover=1)

    def extinct(t):
        return (1.5 * -np.expm1(-0.5 * t) / (1.5 - np.exp(-0.5 * t))) ** 5

    exact = exact_extinction(falling)
    np.testing.assert_allclose(exact.probability[:, 0], extinct(falling.times), atol=1e-7)
    mean = quad(lambda t: 1 - extinct(t), 0, np.inf)[0]
    assert exact.long_run.mean_times[0] == pytest.approx(mean, rel=1e-5)
    assert exact.long_run.decay_rate == pytest.approx(0.5, rel=1e-3)


def test_an_astronomical_mean_time_keeps_its_digits():
    size, top = 100, 320
    descent, total = Fraction(0), Fraction(0)
    for n in range(top, 0, -1):
        descent = (1 + Fraction(3, 2) * n * descent) / (
            n * (Fraction(1, 2) + Fraction(n - 1, size))
        )
        total += descent * (n <= size)
    exact = exact_extinction(single(size=size, turnover=0.5))
    assert total > 1e18
    assert exact.long_run.mean_times[0] == pytest.approx(float(total), rel=1e-9)


def test_logistic_growth_never_ends_and_is_zero_truncated_poisson():
    exact = exact_extinction(single(size=4))
    counts = exact.long_run.counts[1:, 0]
    np.testing.assert_allclose(
        exact.long_run.law[1:], poisson.pmf(counts, 4) / -np.expm1(-4), atol=1e-12
    )
    assert not exact.probability.any()
    assert np.isinf(exact.long_run.mean_times).all()


def test_unbounded_growth_has_no_mean_time():
    exact = exact_extinction(single("volterra", size=2, t_end=1, interaction=0, turnover=1))
    assert not np.isfinite(exact.long_run.mean_times).any()
    assert exact.long_run.law is None


def test_a_long_horizon_takes_implicit_steps_to_the_same_law():
    slow = single(size=30, t_end=1e4, turnover=1)
    exact = exact_extinction(slow)
    expected = -np.expm1(-slow.times / exact.long_run.mean_times[0])
    assert 0.05 < expected[-1] < 0.95
    np.testing.assert_allclose(exact.probability[:, 0], expected, atol=1e-3)


def test_seasonal_deaths_follow_the_integrated_hazard():
    rules = [{"effect": "death", "rate": "season(amplitude, frequency, phase)"}]
    dying = single({"rules": rules}, size=3, amplitude=0.8, frequency=2, phase=1)
    hazard = (dying.times - 0.4 * (np.sin(2 * dying.times + 1) - np.sin(1))) / 1.8
    exact = exact_extinction(dying)
    np.testing.assert_allclose(exact.probability[:, 0], (-np.expm1(-hazard)) ** 3, atol=1e-5)
    assert exact.long_run is None


@settings(max_examples=10)
@given(st.integers(4, 14), st.floats(0, 2), st.floats(0, 2))
def test_the_reported_truncation_bounds_the_true_error(top, rivalry, turnover):
    small = pair(turnover=turnover, competition=rivalry)
    truth = expectations(small, lambda counts: counts == 0).values
    chain = build_chain(small, np.full(3, top))
    values, lost, _ = evolve(chain, small.times, chain.counts == 0)
    assert (values <= truth + 1e-7).all()
    assert (truth <= values + lost + 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "replicates"), [("fast", 20_000), ("mesa", 400)])
@pytest.mark.parametrize("changes", [{}, {"immigration": 0.1, "amplitude": 1, "frequency": 2}])
def test_both_engines_follow_the_master_equation(engine, replicates, changes):
    """Each of the two tests gives a false alarm once in 1,000."""
    small = pair(size=6, **changes)
    runs = simulate(small, replicates, engine=engine, runner=Runner(1))
    seen = np.bincount(np.minimum(runs.amounts[:, -1, 0, 0], 7), minlength=8)

    def p_value(scenario):
        law = expectations(scenario, lambda n: np.minimum(n[:, :1], 7) == np.arange(8)).values[-1]
        return chisquare(seen, replicates * law / law.sum()).pvalue

    assert p_value(small) > 0.001
    assert p_value(small.replace(turnover=0.5)) < 0.001
    died = int((runs.extinction_times[:, 0] <= 5).sum())
    assert binomtest(died, replicates, exact_extinction(small).probability[-1, 0]).pvalue > 0.001


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("critical-patch", {}, "well-mixed"),
        ("ricker-chaos", {}, "generations"),
        ("random-community", {}, "Too many populations"),
        ("coexistence", {"size": 1e9}, "Too many states"),
        ("coexistence", {"size": 600}, "Too many operations"),
    ],
)
def test_refusals(name, changes, words):
    with pytest.raises(InputError, match=words):
        exact_extinction(load_scenario(name, changes))


def test_a_horizon_that_rounding_puts_out_of_reach_is_refused():
    with pytest.raises(InputError, match="mean times do not depend on it"):
        exact_extinction(single(size=150, t_end=1e12, turnover=2))

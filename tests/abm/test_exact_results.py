"""Both stochastic engines against closed forms. Each check has a false-alarm rate near 0.1%."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm.simulation import simulate
from sympatry import Scenario
from sympatry.runner import Runner

ENGINES = ["fast", "mesa"]
# start, birth, death, immigration (Evans, Gillespie and Wilkinson 2008)
DSMTS = {
    "001-01": (100, 0.1, 0.11, 0),
    "001-04": (10, 0.1, 0.11, 0),
    "001-11": (100, 0.05, 0.055, 0),
    "002-01": (0, 0, 0.1, 1),
    "002-02": (0, 0, 0.1, 10),
}


def counts(scenario, replicates, engine):
    return simulate(scenario, replicates, engine=engine, runner=Runner(1)).amounts[..., 0]


def linear_process(start, birth, death, immigration):
    rates = {"growth": birth - death, "turnover": birth, "immigration": immigration}
    parameters = {"interaction": 0, **rates}
    return Scenario(
        model="volterra",
        species=1,
        size=1,
        t_end=50,
        samples=51,
        initial=start,
        seed=1,
        parameters=parameters,
    )


def exact_moments(start, birth, death, immigration):
    time = np.arange(51.0)
    kept = np.exp((birth - death) * time)
    if immigration:
        mean = immigration / death * (1 - kept)
        return mean, np.sqrt(mean)
    return start * kept, np.sqrt(start * (birth + death) / (birth - death) * kept * (kept - 1))


def dsmts_misses(runs, mean, sd):
    """How many of the 50 times fall outside the suite's ranges, for the mean and the variance."""
    runs, mean, sd = runs[:, 1:, 0], mean[1:], sd[1:]
    z = np.sqrt(len(runs)) * (runs.mean(axis=0) - mean) / sd
    y = np.sqrt(len(runs) / 2) * (((runs - mean) ** 2).mean(axis=0) / sd**2 - 1)
    return int((np.abs(z) > 3).sum()), int((np.abs(y) > 5).sum())


@pytest.mark.parametrize("case", DSMTS)
def test_the_closed_forms_are_the_published_tables(case, shared_data):
    for kind, values in zip(("mean", "sd"), exact_moments(*DSMTS[case]), strict=True):
        table = pd.read_csv(shared_data / "dsmts" / f"dsmts-{case}-{kind}.csv")
        np.testing.assert_allclose(values, table.iloc[:, 1], rtol=1e-5, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("case", DSMTS)
def test_discrete_stochastic_models_test_suite(case, engine):
    """The suite allows a few misses. Neighbouring times miss together: about 1% false alarms."""
    runs = counts(linear_process(*DSMTS[case]), 10_000 if engine == "fast" else 1000, engine)
    assert max(dsmts_misses(runs, *exact_moments(*DSMTS[case]))) <= 3


def test_the_suite_catches_a_death_rate_one_percent_off():
    runs = counts(linear_process(100, 0.1, 0.1111, 0), 10_000, "fast")
    assert dsmts_misses(runs, *exact_moments(*DSMTS["001-01"]))[0] > 20


def logistic_p(sample, size):
    """Chi-squared against the zero-truncated Poisson law."""
    edges = np.arange(1, 10)
    below = (stats.poisson.cdf(edges, size) - np.exp(-size)) / (1 - np.exp(-size))
    expected = np.diff(below, prepend=0, append=1) * len(sample)
    return stats.chisquare(np.bincount(np.minimum(sample, 10), minlength=11)[1:], expected).pvalue


@pytest.mark.parametrize(("engine", "samples"), [("fast", 100_000), ("mesa", 3000)])
def test_logistic_growth_has_a_zero_truncated_poisson_law(engine, samples):
    # Samples lie 8 relaxation times apart, so they are as good as independent.
    scenario = Scenario(
        model="interference",
        species=1,
        size=4,
        t_end=8 * samples,
        samples=samples,
        initial=1,
        seed=2,
    )
    sample = counts(scenario, 1, engine)[0, 1:, 0]
    assert sample.min() == 1
    assert logistic_p(sample, 4) > 0.001
    assert logistic_p(sample, 4.3) < 0.001


@pytest.mark.slow
@pytest.mark.parametrize(("engine", "replicates"), [("fast", 40_000), ("mesa", 1000)])
def test_a_neutral_species_takes_over_as_often_as_its_share(engine, replicates):
    scenario = Scenario(
        model="interference",
        species=2,
        size=4,
        t_end=60,
        samples=2,
        initial=[0.25, 0.75],
        seed=3,
        parameters={"competition": 1},
    )
    final = counts(scenario, replicates, engine)[:, -1]
    assert ((final > 0).sum(axis=1) == 1).all()
    wins = int((final[:, 0] > 0).sum())
    assert stats.binomtest(wins, replicates, 0.25).pvalue > 0.001
    assert stats.binomtest(wins, replicates, 1 / 3).pvalue < 0.001


@pytest.mark.parametrize(("engine", "replicates"), [("fast", 50_000), ("mesa", 1500)])
def test_extinction_times_follow_the_last_of_five_lifetimes(engine, replicates):
    scenario = linear_process(5, 0, 1.0, 0).replace(samples=2)
    runs = simulate(scenario, replicates, engine=engine, runner=Runner(1))
    times = runs.extinction_times[:, 0]
    assert stats.kstest(times, lambda t: (1 - np.exp(-t)) ** 5).pvalue > 0.001
    assert stats.kstest(times, lambda t: (1 - np.exp(-t)) ** 4).pvalue < 0.001


@pytest.mark.parametrize(("engine", "replicates"), [("fast", 20_000), ("mesa", 500)])
def test_seasonal_arrivals_are_poisson_with_the_integrated_rate(engine, replicates):
    rules = [{"effect": "arrival", "rate": "3 * season(amplitude, frequency, phase)"}]
    scenario = Scenario(
        model={"rules": rules},
        species=1,
        size=2,
        t_end=2,
        samples=2,
        initial=0,
        seed=4,
        parameters={"amplitude": 1, "frequency": 2, "phase": 0.5},
    )
    arrived = counts(scenario, replicates, engine)[:, -1, 0].sum()
    mean = 6 * (2 - (np.sin(4.5) - np.sin(0.5)) / 2) / 2 * replicates
    assert abs(arrived - mean) < 3.3 * np.sqrt(mean)
    assert abs(arrived - 6 * replicates) > 3.3 * np.sqrt(mean)

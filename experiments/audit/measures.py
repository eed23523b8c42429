"""The number that a claim is about, from a job's runs."""

import numpy as np
import pandas as pd

from experiments.audit.claims import Claim
from experiments.audit.jobs import Job, Series
from experiments.audit.returns import Returns
from experiments.ensembles.crossings import (
    at_crossing,
    crossing,
    percentile_interval,
    plain_crossing,
    resampled_means,
)
from experiments.inference.intervals import Estimate, mean_of, share_of


def measure(claim: Claim, job: Job, minus: Job | None = None) -> Estimate:
    if claim.measure == "check":
        return _of_check(job)
    if claim.measure in ("crossing", "alive_there"):
        return _of_crossing(claim, job)
    tally = job.tally
    position = 0 if claim.at is None else job.design.values.index(claim.at)
    if claim.measure == "survival":
        finished = np.count_nonzero(~np.isnan(tally.measure("alive")[:, position]))
        share = tally.living[position, 0, claim.after_rank :].mean() / (finished or np.nan)
        return Estimate(float(share), np.nan, np.nan)
    sample = tally.measure(claim.measure)[:, position, 0]
    if minus:
        sample = sample - minus.tally.measure(claim.measure)[: len(sample), position, 0]
    return mean_of(sample)


def _of_check(job: Job) -> Estimate:
    sample = job.checked[:, 0]
    if job.study.check == "returns" or len(sample) < 2:
        return mean_of(sample)
    return Estimate(*map(float, share_of(sample.sum(), len(sample))))


def _of_crossing(claim: Claim, job: Job) -> Estimate:
    sample = np.stack([job.tally.measure(name)[..., 0] for name in (claim.of, "alive")], axis=1)
    curves, alive = resampled_means(sample, job.design.scenario.seed).swapaxes(0, 1)
    if claim.measure == "crossing":
        return crossing(job.design.values, curves, claim.level)
    return at_crossing(alive, curves, claim.level)


def by_horizon(claim: Claim, series: Series, minus: Series | None = None) -> np.ndarray:
    """As `measure`, at each of the series' horizons, and without intervals."""
    if claim.measure == "check":
        return _mean(series.checked[:, :, 0])
    values = series.design.values
    if claim.measure in ("crossing", "alive_there"):
        curves, alive = (_mean(series.measures[name]).T for name in (claim.of, "alive"))
        pairs = zip(curves, alive, strict=True)
        found = np.array([plain_crossing(values, *pair, claim.level) for pair in pairs])
        return found[:, int(claim.measure == "alive_there")]
    position = 0 if claim.at is None else values.index(claim.at)
    if claim.measure == "survival":
        finished = np.count_nonzero(~np.isnan(series.measures["alive"][:, position]), axis=0)
        living = series.living[position, claim.after_rank :].mean(axis=0)
        return living / np.where(finished, finished, np.nan)
    sample = series.measures[claim.measure][:, position]
    if minus:
        sample = sample - minus.measures[claim.measure][: len(sample), position]
    return _mean(sample)


def _mean(sample: np.ndarray) -> np.ndarray:
    """Over the communities that have a value."""
    with np.errstate(invalid="ignore"):
        return np.nansum(sample, axis=0) / np.count_nonzero(~np.isnan(sample), axis=0)


def returns_by_size(jobs: list[Job]) -> pd.DataFrame:
    """The share of the equations' returns that happen with individuals, at the long horizon."""
    rows = []
    for job in jobs:
        long = job.horizon == job.study.horizons[-1]
        if job.study.check == "returns" and job.engine != "ode" and long and len(job.checked):
            counts = Returns(*job.checked.sum(axis=0).astype(int).tolist())
            means = resampled_means(job.checked[:, :3], job.design.scenario.seed)
            with np.errstate(invalid="ignore"):
                share = percentile_interval(means[:, 0] / means.sum(axis=1))
            scenario = job.design.scenario
            rows.append((int(scenario.size), len(job.checked), sum(counts[:3]), *counts, *share))
    columns = ["size", "communities", "ode_returns", *Returns._fields, "share", "low", "high"]
    return pd.DataFrame(sorted(rows), columns=columns)

"""`fit_neutral`: from a sample to its estimates and its test of neutrality."""

import math
from functools import partial
from typing import Any

import pandas as pd

from abm.neutral.statistics.bootstrap import bootstrap, checked_draws
from abm.neutral.statistics.estimates import (
    Ridge,
    ewens_interval,
    fisher_alpha,
    fit_ewens,
    immigration,
)
from experiments.neutrality.fitting.result import NeutralFit
from experiments.neutrality.fitting.samples import load_sample
from experiments.output.progress import show_progress
from sympatry.seeds import child_seed, resolve_seed


@show_progress()
def fit_neutral(
    sample: Any, *, draws: int = 999, subsample: int | None = None, seed: int | None = None
) -> NeutralFit:
    """Fit Fisher's α and the Ewens and Etienne models to a sample, and test its neutrality.

    Args:
        sample: A file, counts by species, a plots-by-species table, or a run of individuals
            (or its folder), of which the first complete replicate's final counts are taken.
        draws: Neutral samples behind each p-value and envelope.
        subsample: Fit only this many individuals, drawn at random without replacement.
    """
    seed = resolve_seed(seed)
    draws = checked_draws(draws)
    loaded = load_sample(sample, subsample, seed)
    counts = loaded.abundances["count"].to_numpy()
    individuals, species = int(counts.sum()), len(counts)
    best = fit_ewens(counts)
    ewens = {
        "theta": best.theta if individuals > 1 else math.nan,
        "theta_interval": ewens_interval(counts, best),
        "loglik": best.loglik,
        "p_value": math.nan,
    }
    unknown = (math.nan, math.nan)
    m = 1.0 if species > 1 else math.nan
    etienne = {
        **ewens,
        "theta_interval": unknown,
        "m": m,
        "m_interval": unknown,
        "second_peak": None,
    }
    options = {"draws": draws, "subsample": subsample}
    alpha = fisher_alpha(individuals, species)
    fit = NeutralFit(*alpha, ewens, etienne, None, seed, loaded, options)
    if 1 < species < individuals:
        ridge = Ridge(counts, best)
        _add_etienne(fit, ridge, individuals)
        for name, peak, entry in (("Ewens", best, ewens), ("Etienne", ridge.peaks[0], etienne)):
            fit._tests[name] = bootstrap(counts, peak, draws, child_seed(seed, "bootstrap"))
            entry["p_value"] = fit._tests[name].p_value
    elif individuals == 1:
        fit.boundary = "one individual"
    else:
        fit.boundary = "one species" if species == 1 else "all singletons"
    return fit


def _add_etienne(fit: NeutralFit, ridge: Ridge, individuals: int) -> None:
    m_of = partial(immigration, individuals=individuals)
    first, *others = (
        {"theta": peak.theta, "m": m_of(peak.rivals), "loglik": peak.loglik} for peak in ridge.peaks
    )
    theta_interval, rivals_interval = ridge.intervals()
    fit.etienne.update(
        first,
        theta_interval=theta_interval,
        m_interval=tuple(map(m_of, rivals_interval)),
        second_peak=others[0] if others else None,
    )
    m = [m_of(math.exp(log_rivals)) for log_rivals in ridge.points[:, 1]]
    fit._ridge = pd.DataFrame({"m": m, "loglik": ridge.points[:, 2]})
    if first["m"] == 1:
        fit.boundary = "no dispersal limitation"

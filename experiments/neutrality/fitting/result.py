"""`fit_neutral`: from a sample to its estimates and its test of neutrality."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from abm.neutral.statistics.bootstrap import checked_draws
from abm.neutral.statistics.fits import Fits, fit_models
from abm.neutral.statistics.joint import fit_jointly
from abm.neutral.statistics.lognormal import fit_lognormal
from abm.neutral.statistics.sloan import FEWEST_SAMPLES, fit_sloan
from experiments.neutrality.fitting.fitted import Fitted, from_results
from experiments.neutrality.fitting.plots import CHARTS
from experiments.neutrality.fitting.report import FitReport
from experiments.neutrality.fitting.samples import check_size, load_sample, load_samples
from experiments.neutrality.joint.result import JointFit
from experiments.neutrality.lognormal.result import LognormalFit
from experiments.neutrality.sloan.result import SloanFit
from experiments.output.progress import show_progress
from experiments.output.result import drawing_any, from_record
from sympatry.errors import check_name
from sympatry.seeds import child_seed, resolve_seed
from sympatry.tables.choices import Where

_MODELS = ("etienne", "samples", "sloan", "lognormal")


class NeutralFit(Fitted[Fits], report=FitReport):
    """A sample fitted to neutral theory.

    Attributes:
        abundances: The sample as it was fitted: species and count.
        read_as: How the table was understood, and what was left out.
        estimates: Each estimate with its 95% interval, and its model's log-likelihood and p-value.
        ewens: theta, theta_interval, loglik and p_value.
        etienne: The same, with m, m_interval and second_peak (theta, m, loglik; or None). An
            interval spans its theta_pieces or m_pieces, of which there may be several.
        boundary: Which boundary of the parameters the fit lies on, in words, or None.
        p_value: Of the test against Etienne's model; NaN where there is nothing to test.
        rejected: Whether that test rejects neutrality at the 5% level.
        statistics: The tested statistics, beside their mean and 95% range under each model.
        envelope: Abundance by rank, likewise.
        octaves: Species in Preston's octaves, likewise.
    """

    fisher_alpha: float = from_record("alpha")
    fisher_alpha_interval: tuple[float, float] = from_record("alpha_interval")
    ewens: dict[str, Any] = from_results("ewens")
    etienne: dict[str, Any] = from_results("etienne")
    estimates: pd.DataFrame = from_record()
    boundary: str | None = from_record()
    p_value: float = from_record("etienne.p_value")
    rejected: bool = from_record()
    statistics: pd.DataFrame = from_record(lambda fits: fits.by_model("statistics"))
    envelope: pd.DataFrame = from_record(lambda fits: fits.by_model("ranks"))
    octaves: pd.DataFrame = from_record(lambda fits: fits.by_model("octaves"))

    plot = drawing_any(CHARTS, "ranks")


@show_progress()
def fit_neutral(
    sample: Any,
    *,
    model: str = "etienne",
    where: Where | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    species_in: str | None = None,
    exclude: str | Sequence[str] | None = None,
    missing: int | None = None,
    draws: int = 999,
    subsample: int | None = None,
    seed: int | None = None,
) -> NeutralFit | JointFit | SloanFit | LognormalFit:
    """Fit neutral theory to counts of species, in one sample or in several.

    Args:
        sample: A file, counts by species, a plots-by-species table, or a run of individuals
            (or its folder), of which the first complete replicate's final counts are taken.
        model: "etienne" pools all counts, fits Fisher's α and the Ewens and Etienne models, and
            tests neutrality. "samples" fits one θ to separate communities. "sloan" fits how often
            each taxon occurs among many samples. "lognormal" pools all counts, and compares the
            Poisson-lognormal with the log-series.
        where: Only the rows with these values, as in {"year": 2020} or {"plot": ["A", "B"]}.
        columns: Headings by role: species, genus, count, individual, status, sample, and the first
            and last of a span of counts. {"count": ""} says that each row is one individual.
        sheet: A workbook's sheet, or a file in a zip.
        species_in: "rows" or "columns", for a table of plots and species.
        exclude: Columns, species or plots to leave out.
        missing: What a missing count stands for: 0 or 1.
        draws: Neutral samples behind each p-value and envelope of "etienne".
        subsample: Fit only this many individuals, drawn at random without replacement. For
            "samples" and "sloan" they are drawn from each sample, and smaller ones are left out.
        seed: For the draws and the subsample.

    Examples:
        >>> plots = [[9, 4, 1, 0, 0], [0, 6, 2, 5, 1], [7, 0, 0, 3, 0]]
        >>> theta = sy.fit_neutral(plots, model="samples").samples["theta"]
    """
    check_name("model", model, _MODELS)
    seed, draws = resolve_seed(seed), checked_draws(draws)
    choices = {"where": where, "columns": columns, "sheet": sheet, "species_in": species_in}
    given = choices | {"exclude": exclude, "missing": missing}
    reading = {name: value for name, value in given.items() if value is not None}
    if fewest := {"samples": 2, "sloan": FEWEST_SAMPLES}.get(model):
        loaded = load_samples(sample, subsample, seed, fewest, **reading)
    else:
        loaded = load_sample(sample, subsample, seed, **reading)
    options = {"model": model, "draws": draws, "subsample": subsample, **reading}
    if where is not None:
        options["where"] = loaded.read_as.where
    told, pooled = (loaded, seed, options), loaded.abundances["count"].to_numpy()
    if model == "lognormal":
        return LognormalFit(fit_lognormal(pooled), *told)
    if model == "sloan":
        return SloanFit(fit_sloan(loaded.by_sample), *told)
    check_size(loaded)
    if model == "samples":
        return JointFit(fit_jointly(loaded.by_sample), *told)
    return NeutralFit(fit_models(pooled, draws, child_seed(seed, "bootstrap")), *told)

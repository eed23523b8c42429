"""`fit_neutral`: from a sample to its estimates and its test of neutrality."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from abm.neutral.statistics.bootstrap import checked_draws
from abm.neutral.statistics.fits import fit_models
from experiments.neutrality.fitting.report import FitReport
from experiments.neutrality.fitting.samples import load_sample
from experiments.output.progress import show_progress
from experiments.output.result import Result
from sympatry.seeds import child_seed, resolve_seed
from sympatry.tables.choices import Where

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class NeutralFit(Result):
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

    def __init__(self, report: FitReport) -> None:
        super().__init__(report)
        fits, document = report.record, report.document()
        self._fits = fits
        self.abundances, self.seed = report.sample.abundances, report.seed
        self.read_as = document["read_as"]
        self.fisher_alpha, self.fisher_alpha_interval = fits.alpha, fits.alpha_interval
        self.ewens, self.etienne = document["ewens"], document["etienne"]
        self.estimates, self.boundary = fits.estimates, fits.boundary
        self.p_value, self.rejected = fits.etienne.p_value, fits.rejected
        self.statistics = fits.by_model("statistics")
        self.envelope = fits.by_model("ranks")
        self.octaves = fits.by_model("octaves")

    def plot(self, ax: "Axes | None" = None, *, kind: str = "ranks") -> "Axes":
        """Draw "ranks" (the data in the fitted envelope), "octaves" or "likelihood"."""
        from experiments.neutrality.fitting.plots import plot_fits

        return plot_fits(self._fits, kind, ax)


@show_progress()
def fit_neutral(
    sample: Any,
    *,
    where: Where | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    species_in: str | None = None,
    exclude: str | Sequence[str] | None = None,
    missing: int | None = None,
    draws: int = 999,
    subsample: int | None = None,
    seed: int | None = None,
) -> NeutralFit:
    """Fit Fisher's α and the Ewens and Etienne models to a sample, and test its neutrality.

    Args:
        sample: A file, counts by species, a plots-by-species table, or a run of individuals
            (or its folder), of which the first complete replicate's final counts are taken.
        where: Only the rows with these values, as in {"year": 2020} or {"plot": ["A", "B"]}.
        columns: Headings by role: species, genus, count, individual, status, and the first and
            last of a span of counts. {"count": ""} says that each row is one individual.
        sheet: A workbook's sheet, or a file in a zip.
        species_in: "rows" or "columns", for a table of plots and species.
        exclude: Columns, species or plots to leave out.
        missing: What a missing count stands for: 0 or 1.
        draws: Neutral samples behind each p-value and envelope.
        subsample: Fit only this many individuals, drawn at random without replacement.
    """
    seed, draws = resolve_seed(seed), checked_draws(draws)
    choices = {"where": where, "columns": columns, "sheet": sheet, "species_in": species_in}
    given = choices | {"exclude": exclude, "missing": missing}
    reading = {name: value for name, value in given.items() if value is not None}
    loaded = load_sample(sample, subsample, seed, **reading)
    fits = fit_models(loaded.abundances["count"].to_numpy(), draws, child_seed(seed, "bootstrap"))
    options = {"draws": draws, "subsample": subsample, **reading}
    if where is not None:
        options["where"] = loaded.read_as.where
    return NeutralFit(FitReport(fits, loaded, seed, options))

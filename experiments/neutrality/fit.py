"""`sympatry neutral fit`: estimates, the test of neutrality, and their report."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.neutrality import figures
from experiments.neutrality.bootstrap import LEVEL, NeutralityTest, bootstrap, checked_draws
from experiments.neutrality.estimates import (
    DROP,
    Ridge,
    ewens_interval,
    fisher_alpha,
    fit_ewens,
    immigration,
)
from experiments.neutrality.samples import Sample, load_sample
from experiments.output.figures import AGENT_COLOUR, axes_or_new, drawn
from experiments.output.page import Page
from experiments.output.progress import show_progress
from experiments.output.result import Result
from sympatry.errors import InputError, unknown_name
from sympatry.seeds import child_seed, resolve_seed

_BOUNDARIES = {
    "one individual": "One individual says nothing about θ or m.",
    "one species": "With one species the likeliest θ is 0, its boundary. Only an upper limit "
    "for Ewens' θ is known, m cannot be estimated, and there is nothing to test.",
    "all singletons": "Every species is a singleton, so the likeliest θ is infinite and m is 1, "
    "their boundaries. Only a lower limit for Ewens' θ is known, and there is nothing to test.",
    "no dispersal limitation": "Etienne's fit lies on the boundary m = 1, where it is Ewens'. "
    "The opposite limit, an infinite θ with very few immigrants, fits exactly as well.",
}


@dataclass(repr=False)
class NeutralFit(Result):
    """A sample fitted to neutral theory.

    Attributes:
        ewens: theta, theta_interval, loglik and p_value.
        etienne: The same, with m, m_interval and second_peak (theta, m, loglik; or None).
        boundary: Which boundary of the parameters the fit lies on, in words, or None.
    """

    _command = "neutral fit"

    fisher_alpha: float
    fisher_alpha_interval: tuple[float, float]
    ewens: dict[str, Any]
    etienne: dict[str, Any]
    boundary: str | None
    seed: int
    _sample: Sample
    _options: dict[str, Any]
    _tests: dict[str, NeutralityTest] = field(default_factory=dict)
    _ridge: pd.DataFrame | None = None

    @property
    def abundances(self) -> pd.DataFrame:
        """The sample as it was fitted: species and count."""
        return self._sample.abundances

    @property
    def p_value(self) -> float:
        """Of the test against Etienne's model; NaN where there is nothing to test."""
        return self.etienne["p_value"]

    @property
    def rejected(self) -> bool:
        """Whether that test rejects neutrality at the 5% level."""
        return self.p_value <= LEVEL

    @property
    def estimates(self) -> pd.DataFrame:
        """Each estimate with its 95% interval, and its model's log-likelihood and p-value."""
        rows: list[Any] = [
            ("Fisher", "α", self.fisher_alpha, *self.fisher_alpha_interval, np.nan, np.nan)
        ]
        for model, fit, key, symbol in (
            ("Ewens", self.ewens, "theta", "θ"),
            ("Etienne", self.etienne, "theta", "θ"),
            ("Etienne", self.etienne, "m", "m"),
        ):
            interval = fit[f"{key}_interval"]
            rows.append((model, symbol, fit[key], *interval, fit["loglik"], fit["p_value"]))
        columns = ["model", "parameter", "estimate", "low", "high", "loglik", "p_value"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def statistics(self) -> pd.DataFrame:
        """The tested statistics, beside their mean and 95% range under each fitted model."""
        return self._by_model("statistics")

    @property
    def envelope(self) -> pd.DataFrame:
        """Abundance by rank, beside its mean and 95% range under each fitted model."""
        return self._by_model("ranks")

    @property
    def octaves(self) -> pd.DataFrame:
        """Species in Preston's octaves, beside their mean and 95% range under each model."""
        return self._by_model("octaves")

    def _by_model(self, name: str) -> pd.DataFrame:
        tables = {model: getattr(test, name) for model, test in self._tests.items()}
        if not tables:
            return pd.DataFrame(columns=["model"])
        return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)

    def plot(self, ax: Axes | None = None, *, kind: str = "ranks") -> Axes:
        """Draw "ranks" (the data in the fitted envelope), "octaves" or "likelihood"."""
        kinds = {"ranks": self._ranks, "octaves": self._octaves, "likelihood": self._likelihood}
        if kind not in kinds:
            raise unknown_name("kind", kind, kinds)
        if kind != "ranks" and not self._tests:
            raise InputError(f"kind: a sample of {self.boundary} has only the 'ranks' figure.")
        return kinds[kind](axes_or_new(ax))

    def _ranks(self, ax: Axes) -> Axes:
        if self._tests:
            ewens, etienne = self._tests["Ewens"].ranks, self._tests["Etienne"].ranks
            name = "Etienne fit, with 95% envelope"
            figures.draw_band(ax, etienne["rank"], etienne, name, AGENT_COLOUR)
            ax.plot(ewens["rank"], ewens["mean"], ":", color="#555555", label="Ewens fit")
        return figures.draw_ranks(ax, self.abundances["count"].to_numpy(), "observed")

    def _octaves(self, ax: Axes) -> Axes:
        name = "Etienne fit, with 95% range"
        return figures.draw_octaves(ax, self._tests["Etienne"].octaves, name)

    def _likelihood(self, ax: Axes) -> Axes:
        assert self._ridge is not None
        ridge, best, second = self._ridge, self.etienne, self.etienne["second_peak"]
        ax.plot(ridge["m"], ridge["loglik"], color=AGENT_COLOUR)
        for peak, name, fill in ((best, "best fit", "full"), (second, "second peak", "none")):
            if peak:
                text = f"{name}: θ {peak['theta']:.4g}, m {peak['m']:.3g}"
                ax.plot(peak["m"], peak["loglik"], "ko", fillstyle=fill, label=text)
        ax.axhline(best["loglik"] - DROP, ls=":", color="#555555", label="95% intervals end here")
        ax.set(xlabel="immigration probability m", ylabel="log-likelihood along the ridge")
        figures.log_axis(ax, "x")
        ax.legend(frameon=False)
        return ax

    def _headline(self) -> str:
        if not self._tests:
            return f"Neutrality cannot be tested: the sample is {self.boundary}"
        verdict = "rejected" if self.rejected else "not rejected"
        return f"Neutrality is {verdict} (p = {self.p_value:.3g})"

    def _sentences(self) -> list[str]:
        counts, sample = self.abundances["count"], self._sample
        lines = [
            f"{sample.source}: {counts.sum():,} individuals of {len(counts):,} species, "
            f"read as {sample.reading}."
        ]
        if self.rejected:
            row = self._tests["Etienne"].statistics.sort_values("p_value").iloc[0]
            lines.append(
                f"The sample's {row['statistic']} is {row['observed']:.4g}, where 95% of neutral "
                f"samples have {row['low']:.4g} to {row['high']:.4g}."
            )
        elif self._tests:
            lines.append(
                "Neutral drift could have made these abundances. That does not show that it did: "
                "weak niches make much the same pattern."
            )
            if self.ewens["p_value"] <= LEVEL:
                lines.append("It fits only with limited immigration: Ewens' model is rejected.")
        if self.boundary:
            lines.append(_BOUNDARIES[self.boundary])
        if peak := self.etienne["second_peak"]:
            gap = self.etienne["loglik"] - peak["loglik"]
            lines.append(
                f"Etienne's likelihood has a second peak at θ {peak['theta']:.5g}, "
                f"m {peak['m']:.3g}, with log-likelihood {peak['loglik']:.3f}."
                + (" The data cannot tell the two apart; the intervals span both." * (gap < DROP))
            )
        return lines

    def _shown_estimates(self) -> pd.DataFrame:
        def shown(values: pd.Series, style: str) -> pd.Series:
            return values.map(
                lambda v: "–" if math.isnan(v) else f"{v:{style}}".replace("inf", "∞")
            )

        table = self.estimates
        return pd.DataFrame(
            {
                "fit": table["model"] + " " + table["parameter"],
                "estimate": shown(table["estimate"], ".7g"),
                "95% from": shown(table["low"], ".4g"),
                "to": shown(table["high"], ".4g"),
                "log-likelihood": shown(table["loglik"], ".5f"),
                "p": shown(table["p_value"], ".3g"),
            }
        )

    def summary(self) -> str:
        table = self._shown_estimates().to_string(index=False, col_space=10)
        return "\n".join([self._headline() + ".", *self._sentences(), "", table])

    def to_dict(self) -> dict[str, Any]:
        return {
            "individuals": int(self.abundances["count"].sum()),
            "species": len(self.abundances),
            "fisher_alpha": self.fisher_alpha,
            "fisher_alpha_interval": self.fisher_alpha_interval,
            "ewens": self.ewens,
            "etienne": self.etienne,
            "boundary": self.boundary,
            "p_value": self.p_value,
            "rejected": self.rejected,
            "seed": self.seed,
        }

    def _record(self) -> dict[str, Any]:
        return {"source": self._sample.source, "seed": self.seed, "options": self._options}

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ["abundances", "estimates"] + ["statistics", "envelope", "octaves"] * bool(
            self._tests
        )
        return {f"{name}.csv": getattr(self, name) for name in names}

    def _overview(self) -> Page:
        page = Page("Neutral fit", self._headline(), self._sentences())
        page.tone = "bad" if self.rejected else "plain" if self._tests else "open"
        return page.table(self._shown_estimates())

    def _report(self) -> Page:
        page = self._overview()
        captions = {
            "ranks": "Rank and abundance. At each rank the envelope holds 95% of neutral samples "
            "of the same size and richness, so a few points may stray outside by chance.",
            "octaves": "Preston's octaves: how many species are rare, and how many common.",
            "likelihood": "The ridge of Etienne's likelihood. θ grows without bound at its left "
            "end, m is 1 at its right, and both ends equal the Ewens fit.",
        }
        if not self._tests:
            return page.figure("ranks", drawn(self.plot), "Rank and abundance.")
        for kind, caption in captions.items():
            page.figure(kind, drawn(partial(self.plot, kind=kind)), caption)
        page.heading("The test").text(
            f"From each fitted model, {self._options['draws']:,} samples were drawn with the "
            "observed numbers of individuals and species. The table gives their mean and 95% "
            "range. A model's p-value weighs all three statistics; the verdict uses Etienne's "
            "model, which includes Ewens' as the case m = 1."
        )
        return page.table(self.statistics)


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

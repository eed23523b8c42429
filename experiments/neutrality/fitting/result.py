"""The result of `fit_neutral`."""

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.neutral.statistics.bootstrap import LEVEL, NeutralityTest
from abm.neutral.statistics.estimates import DROP
from experiments.neutrality.fitting.plots import FIGURES
from experiments.neutrality.fitting.samples import Sample
from experiments.output.figures import axes_or_new, drawn
from experiments.output.page import Page
from experiments.output.result import Result
from sympatry.errors import InputError, unknown_name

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
        if kind not in FIGURES:
            raise unknown_name("kind", kind, FIGURES)
        if kind != "ranks" and not self._tests:
            raise InputError(f"kind: a sample of {self.boundary} has only the 'ranks' figure.")
        return FIGURES[kind](self, axes_or_new(ax))

    def _headline(self) -> str:
        if not self._tests:
            return f"Neutrality cannot be tested: the sample is {self.boundary}"
        verdict = "rejected" if self.rejected else "not rejected"
        return f"Neutrality is {verdict} (p = {self.p_value:.3g})"

    def _sentences(self) -> list[str]:
        counts, sample = self.abundances["count"], self._sample
        lines = [
            f"{sample.source}: {counts.sum():,} individual{'s' * int(counts.sum() > 1)} "
            f"of {len(counts):,} species, read as {sample.reading}."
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

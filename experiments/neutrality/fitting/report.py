"""A neutral fit in words, tables and a page."""

from typing import Any

import pandas as pd

from abm.neutral.statistics.bootstrap import LEVEL
from abm.neutral.statistics.estimates import DROP
from abm.neutral.statistics.fits import Fits
from experiments.neutrality.fitting.plots import CHARTS
from experiments.neutrality.fitting.told import SampleReport, shown
from experiments.output.page import Page, Tone
from experiments.output.report import fields
from experiments.output.wording import listed

_BOUNDARIES = {
    "one individual": "One individual says nothing about θ or m.",
    "one species": "With one species the likeliest θ is 0, its boundary. Only an upper limit "
    "for Ewens' θ is known, m cannot be estimated, and there is nothing to test.",
    "all singletons": "Every species is a singleton, so the likeliest θ is infinite and m is 1, "
    "their boundaries. Only a lower limit for Ewens' θ is known, and there is nothing to test.",
    "no dispersal limitation": "Etienne's fit lies on the boundary m = 1, where it is Ewens'. "
    "The opposite limit, an infinite θ with very few immigrants, fits exactly as well.",
}


class FitReport(SampleReport[Fits]):
    named = "Neutral fit"
    saved = ("estimates",)

    def headline(self) -> str:
        if not (test := self.record.etienne.test):
            return f"Neutrality cannot be tested: the sample is {self.record.boundary}."
        return f"Neutrality is {'' if test.rejected else 'not '}rejected (p = {test.p_value:.3g})."

    def tone(self) -> Tone:
        return "bad" if self.record.rejected else "plain" if self.record.etienne.test else "open"

    def lead(self) -> list[str]:
        fits, lines = self.record, super().lead()
        if (samples := self.sample.read_as.samples) > 1:
            lines.append(
                f"The {samples:,} samples are pooled, which suits parts of one community. If they "
                "are separate communities, pooling misleads about θ: give --model samples."
            )
        if (test := fits.etienne.test) and test.rejected:
            row = test.statistics.sort_values("p_value").iloc[0]
            lines.append(
                f"The sample's {row['statistic']} is {row['observed']:.4g}, where 95% of neutral "
                f"samples have {row['low']:.4g} to {row['high']:.4g}."
            )
        elif test:
            lines.append(
                "Neutral drift could have made these abundances. That does not show that it did: "
                "weak niches make much the same pattern."
            )
            if fits.ewens.p_value <= LEVEL:
                lines.append("It fits only with limited immigration: Ewens' model is rejected.")
        if fits.boundary:
            lines.append(_BOUNDARIES[fits.boundary])
        if peak := fits.second_peak:
            alike = fits.etienne.loglik - peak.loglik < DROP
            lines.append(
                f"Etienne's likelihood has a second peak at θ {peak.theta:.5g}, "
                f"m {peak.m:.3g}, with log-likelihood {peak.loglik:.3f}."
                + " The data cannot tell the two apart; the intervals span both."
                * alike
            )
        for name, pieces in (("θ", fits.etienne.theta_pieces), ("m", fits.etienne.m_pieces)):
            if len(pieces) > 1:
                spans = [f"{shown(low)} to {shown(high)}" for low, high in pieces]
                lines.append(
                    f"The 95% interval of Etienne's {name} is {len(pieces)} separate pieces: "
                    f"{listed(spans, 9)}. The table gives their outer ends, but the data "
                    "speak against the values in between."
                )
        return lines

    def table(self) -> pd.DataFrame:
        def column(name: str, style: str) -> list[str]:
            return [shown(value, style) for value in table[name]]

        table = self.record.estimates
        return pd.DataFrame(
            {
                "fit": table["model"] + " " + table["parameter"],
                "estimate": column("estimate", ".7g"),
                "95% from": column("low", ".4g"),
                "to": column("high", ".4g"),
                "log-likelihood": column("loglik", ".5f"),
                "p": column("p_value", ".3g"),
            }
        )

    def results(self) -> dict[str, Any]:
        fits, shared = self.record, ("theta", "theta_interval", "loglik", "p_value")
        second = fits.second_peak and fields(fits.second_peak, "theta", "m", "loglik")
        return {
            **fields(fits, fisher_alpha="alpha", fisher_alpha_interval="alpha_interval"),
            "ewens": fields(fits.ewens, *shared),
            "etienne": fields(fits.etienne, *shared, "m", "m_interval", "theta_pieces", "m_pieces")
            | {"second_peak": second},
            **fields(fits, "boundary", "rejected", p_value="etienne.p_value"),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        tested = {"statistics.csv": "statistics", "envelope.csv": "ranks", "octaves.csv": "octaves"}
        tables = {file: self.record.by_model(name) for file, name in tested.items()}
        return super().tables() | (tables if self.record.etienne.test else {})

    def add_details(self, page: Page) -> None:

        if not self.record.etienne.test:
            page.plot("ranks", "Rank and abundance.", CHARTS["ranks"].draw, self.record)
        else:
            CHARTS.add_to(page, self.record)
            page.heading("The test").text(
                f"From each fitted model, {self.options['draws']:,} samples were drawn with the "
                "observed numbers of individuals and species. The table gives their mean and 95% "
                "range. A model's p-value weighs all three statistics; the verdict uses Etienne's "
                "model, which includes Ewens' as the case m = 1."
            ).table(self.record.by_model("statistics"))

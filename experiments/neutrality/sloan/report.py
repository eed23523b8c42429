"""Sloan's fit in words, tables and a page."""

from typing import Any

import pandas as pd

from abm.neutral.statistics.sloan import Sloan
from experiments.neutrality.fitting.told import SampleReport, estimates_table, shown
from experiments.neutrality.sloan.plots import CHARTS
from experiments.output.page import Page
from experiments.output.report import fields
from experiments.output.wording import listed

_UNEVEN_DEPTHS = 2
_MOST_LISTED = 200


class SloanReport(SampleReport[Sloan]):
    named = "Sloan's neutral model"
    saved = ("taxa",)

    def headline(self) -> str:
        if (r2 := self.record.r2) <= 0:
            return f"Sloan's model does not fit: it does worse than a flat line (R² = {r2:.3g})."
        return f"Sloan's model explains {r2:.1%} of the variance in how often taxa occur."

    def outside(self, position: str) -> pd.DataFrame:
        """The taxa "above" or "below" the band, from the farthest."""
        taxa = self.record.taxa[self.record.taxa["position"] == position]
        distance = (taxa["occurrence"] - taxa["predicted"]).abs()
        return taxa.loc[distance.sort_values(ascending=False, kind="stable").index]

    def lead(self) -> list[str]:
        sloan, lines = self.record, super().lead()
        for position in ("above", "below"):
            names = list(self.outside(position)["taxon"])
            which = f" From the farthest: {listed(names)}." if names else ""
            share = len(names) / len(sloan.taxa)
            lines.append(f"Taxa {position} the band: {len(names):,} ({share:.0%}).{which}")
        better = sloan.r2_sampling >= sloan.r2
        lines.append(
            f"Random samples from one pool would give R² = {shown(sloan.r2_sampling, '.3g')}"
            + (", so this fit is no evidence of drift or limited dispersal." if better else ".")
        )
        if sloan.m > 1:
            lines.append("m is above 1, so it cannot be read as a probability of immigration.")
        if sloan.depths.max() > _UNEVEN_DEPTHS * sloan.depths.min():
            lines.append(
                f"The samples hold {sloan.depths.min():,} to {sloan.depths.max():,} individuals, "
                "and the model takes them for equal. --subsample N draws N from each."
            )
        return lines

    def table(self) -> pd.DataFrame:
        sloan = self.record
        estimates = {"m": (sloan.m, sloan.m_interval), "Nm": (sloan.nm, self._nm_interval())}
        return estimates_table(estimates).assign(**{"R²": shown(sloan.r2, ".5f")})

    def _nm_interval(self) -> tuple[float, float]:
        (low, high), depth = self.record.m_interval, float(self.record.depths.mean())
        return low * depth, high * depth

    def notes(self) -> list[str]:
        return [
            "The interval covers the choice of samples, but not the method's bias, which "
            "can overstate m by a quarter. --model samples estimates immigration by likelihood.",
            "Neutral taxa also stray outside the band, so it is no test of selection.",
            *super().notes(),
        ]

    def results(self) -> dict[str, Any]:
        sloan = self.record
        return {
            "sloan": fields(sloan, "m", "m_interval", "nm", "r2", "r2_sampling")
            | {"nm_interval": self._nm_interval(), "depth": float(sloan.depths.mean())}
            | {side: list(self.outside(side)["taxon"]) for side in ("above", "below")}
        }

    def add_details(self, page: Page) -> None:
        CHARTS.add_to(page, self.record)
        for position in ("above", "below"):
            if len(taxa := self.outside(position).drop(columns="position")):
                cut = f" (the farthest {_MOST_LISTED}; taxa.csv has all)" * (
                    len(taxa) > _MOST_LISTED
                )
                page.table(taxa.head(_MOST_LISTED), folded=f"Taxa {position} the band{cut}")

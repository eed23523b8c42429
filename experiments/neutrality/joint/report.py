"""A fit to several samples in words, tables and a page."""

import math
from typing import Any

import pandas as pd

from abm.neutral.statistics.joint import Joint
from experiments.neutrality.fitting.told import SampleReport, estimates_table, shown
from experiments.neutrality.joint.plots import CHARTS
from experiments.output.page import Page
from experiments.output.report import fields
from experiments.output.wording import listed

# A neutral sample's richness is this many standard deviations off less than once in 100.
_FAR_OFF = 3


class JointReport(SampleReport[Joint]):
    named = "Neutral fit to several samples"
    saved = ("communities",)

    def headline(self) -> str:
        joint, (low, high) = self.record, self.record.theta_interval
        return (
            f"As separate communities in one metacommunity, the samples give θ = "
            f"{shown(joint.theta)} ({shown(low)} to {shown(high)})."
        )

    def lead(self) -> list[str]:
        joint, table = self.record, self.record.communities
        lines = [
            *super().lead(),
            f"Pooled as one community, they would give θ = {shown(joint.pooled_theta)}.",
        ]
        if math.isinf(joint.immigrants):
            lines.append(
                "I is infinite, its boundary: the samples differ no more than random parts of "
                "one community do. If that is what they are, leave out --model to pool them."
            )
        if math.isinf(joint.theta):
            lines.append(
                "θ is infinite, its boundary, since the samples share no species. "
                "Check that they name their species alike."
            )
        off = (table["species"] - table["expected"]).abs() > _FAR_OFF * table["deviation"] + 0.5
        if off.any():
            lines.append(
                f"The richness of {off.sum():,} of the {len(table):,} samples is over {_FAR_OFF} "
                f"standard deviations from the fit: {listed(list(table['sample'][off]), 6)}. "
                "Immigration may differ between them, or they may not be neutral."
            )
        return lines

    def table(self) -> pd.DataFrame:
        joint = self.record
        table = estimates_table(
            {
                "θ": (joint.theta, joint.theta_interval),
                "immigrants I": (joint.immigrants, joint.immigrants_interval),
            }
        )
        return table.assign(**{"log-likelihood": shown(joint.loglik, ".3f")})

    def notes(self) -> list[str]:
        return [
            "The model gives every sample the same I, and no migrants from the others, so it is "
            "not for neighbouring plots. The fit does not test neutrality, and its likelihood "
            "cannot be compared with that of the pooled counts.",
            *super().notes(),
        ]

    def results(self) -> dict[str, Any]:
        names = ("theta", "theta_interval", "immigrants", "immigrants_interval", "loglik")
        samples = fields(self.record, *names, "pooled_theta")
        return {"samples": samples, **fields(self.record, "communities")}

    def add_details(self, page: Page) -> None:
        CHARTS.add_to(page, self.record)
        page.table(self.record.communities, folded="Each sample, with m = I/(I + individuals − 1)")

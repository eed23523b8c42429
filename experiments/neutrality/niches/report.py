"""A niche gradient in words, tables and a page."""

from typing import Any

import pandas as pd

from experiments.neutrality.niches.gradient import Gradient
from experiments.neutrality.niches.plots import CHARTS
from experiments.output.page import Page
from experiments.output.report import Report
from experiments.output.scenarios import any_approximate


class GradientReport(Report[Gradient]):
    command = "neutral gradient"
    named = "From neutrality to niches"
    saved = (("gradient", "table"), "runs")

    def approximate(self) -> bool:
        return any_approximate(self.record.scenarios[0], [self.record.options["engine"]])

    def headline(self) -> str:
        strong = self.record.table.query("power >= 0.8 and competition < 1")["competition"]
        if strong.empty:
            return "At no γ below 1 does the test reject neutrality in 80% of runs."
        return f"The test first rejects neutrality in 80% of runs at γ = {strong.max():g}."

    def lead(self) -> list[str]:
        sentence = (
            "{species} equal species, about {individuals:,} individuals and {immigrants:g} "
            "immigrants a generation; {replicates:,} runs of {t_end:g} generations at each γ, "
            "on the {engine} engine."
        )
        return [sentence.format(**self.record.options)]

    def table(self) -> pd.DataFrame:
        table = self.record.table
        ranges = zip(table["power_low"], table["power_high"], strict=True)
        return pd.DataFrame(
            {
                "γ": table["competition"],
                "survivors": table["survivors"].round(1),
                "equation's survivors": table["survivors_ode"],
                "CR3": table["cr3"].round(3),
                "equation's CR3": table["cr3_ode"].round(3),
                "rejected": table["power"].map("{:.0%}".format),
                "95% interval": [f"{low:.0%} to {high:.0%}" for low, high in ranges],
            }
        )

    def document(self) -> dict[str, Any]:
        return {"gradient": self.record.table, "seed": self.record.seed}

    def manifest(self) -> dict[str, Any]:
        scenarios = [scenario.to_dict() for scenario in self.record.scenarios]
        return {"seed": self.record.seed, "options": self.record.options, "scenarios": scenarios}

    def add_details(self, page: Page) -> None:
        page.text(
            "Each individual presses on its own kind with strength 1, and on other species with "
            "strength γ. The equation keeps the species equal at every γ, so all departures "
            "from it are the work of drift. Where γ is below 1 and the test seldom rejects, "
            "niches are present but abundances do not reveal them."
        )
        CHARTS.add_to(page, self.record)

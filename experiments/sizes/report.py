"""A size sweep in words, tables and a page."""

from typing import Any

import pandas as pd

from experiments.comparison.verdict import AGREES, INCONCLUSIVE
from experiments.output.page import Page, Tone
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport, rounding_notes
from experiments.output.wording import listed
from experiments.runs.outcomes import has_cr3
from experiments.runs.wording import amount_name
from experiments.sizes import plots
from experiments.sizes.sweep import Convergence
from sympatry.scenario.scenario import derived


class SizeReport(ScenarioReport[Convergence]):
    command = "size-sweep"
    named = "Size sweep: {}"
    saved = (("sizes", "table"),)

    def headline(self) -> str:
        if (smallest := self.record.smallest_size) is not None:
            return f"Individuals agree with the equation from size {smallest:,.10g}."
        largest = f"{self.record.rows[-1].size:,.10g}"
        if any(row.verdict == AGREES for row in self.record.rows):
            return f"No size can be trusted up to {largest}: one agrees, but a larger one diverges."
        if any(row.verdict == INCONCLUSIVE for row in self.record.rows):
            return f"These runs show no size up to {largest} to agree with the equation."
        return f"No size agrees with the equation, up to {largest}."

    def lead(self) -> list[str]:
        measures = ", survival and CR3" if has_cr3(self.scenario) else " and survival"
        lines = [
            f"A size agrees if its mean densities{measures} lie within "
            f"{100 * self.record.tolerance:g}% of the equation's, with 95% confidence."
        ]
        if amount_name(self.scenario) == "individuals":
            lines.append(
                "Size 1 is the model as typed, and size 10 has ten times as many individuals."
            )
        if rate := self.record.rate:
            lines.append(
                f"From size {rate.from_size:,.10g}, a run's distance from the equation falls as "
                f"size to the power {-rate.value:.2f} (95% interval {-rate.high:.2f} to "
                f"{-rate.low:.2f}). The central limit theorem gives -0.5 once sizes are large."
            )
        undecided = [f"{row.size:,.10g}" for row in self.record.rows if row.verdict == INCONCLUSIVE]
        if undecided:
            lines.append(f"More replicates may decide size {listed(undecided, 8)}.")
        return lines

    def table(self) -> pd.DataFrame:
        table = self.record.table
        shown = table[["verdict", "causes", "replicates"]].rename(columns={"replicates": "runs"})
        shown.insert(0, "size", table["size"].map("{:,.10g}".format))
        names = {
            "error": "run's distance",
            "mean_gap": "gap in density",
            "survival_gap": "gap in survival",
        }
        for column, name in names.items():
            shown[name] = table[column].map("{:.1%}".format, na_action="ignore")
        return shown

    def rounding(self) -> list[str]:
        return [
            f"Size {row.size:,.10g}: {note}"
            for row in self.record.rows
            for note in rounding_notes(derived(self.scenario, {"size": row.size}))
        ]

    def departures(self) -> str:
        return "The size above is the scenario's own. The runs were made at the sizes in the table."

    def tone(self) -> Tone:
        return "good" if self.record.smallest_size else "bad"

    def failure(self) -> str | None:
        failed = [row for row in self.record.rows if row.failure]
        return " ".join(f"Size {row.size:,.10g}: {row.failure}" for row in failed) or None

    def document(self) -> dict[str, Any]:
        found = fields(self.record, "smallest_size", "tolerance", sizes="table")
        rate = self.record.rate and self.record.rate._asdict()
        return self.document_with("notes", "failure") | found | {"rate": rate}

    def options(self) -> dict[str, Any]:
        sizes = [row.size for row in self.record.rows]
        return {"sizes": sizes, **fields(self.record, "replicates", "tolerance", "engine")}

    def add_main_figure(self, page: Page) -> None:
        caption = (
            "How far a single run lies from the equation at each size, with 95% intervals. The "
            "distance is the root mean square over all times and populations. Each mark shows the "
            "verdict at that size."
        )
        page.plot("convergence", caption, plots.plot_convergence, self.record)

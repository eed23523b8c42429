"""A spatial analysis in words, tables and a page."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.page import Page
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport
from experiments.output.wording import several
from experiments.runs.irregular import irregular_rates
from experiments.runs.wording import rate_notes
from experiments.space.analysis import SpaceFindings, is_threshold
from experiments.space.wording import on_critical, on_front, on_state, state_name
from sympatry.process.timing import has_average
from sympatry.scenario.scenario import problem_of
from sympatry.trajectories import failure_of

_MOST_SENTENCES = 5
_COARSE = 0.05
_HEADINGS = {
    "fronts": "Front speed",
    "galerkin": "Galerkin's method",
    "critical": "Critical diffusion and length",
    "modes": "Stability by mode",
}
_NO_AGENTS = {
    "no front": "No agents were run, since the PDE has no front. A front needs a species that "
    "moves, survives, and starts with empty habitat to one side (a step or a patch).",
    "unpromising": "With many fronts, or no steady one, agents run only if sizes are given.",
}


class SpaceReport(ScenarioReport[SpaceFindings]):
    command = "space"
    named = "{} in space"

    def engines(self) -> list[str]:
        return list(self.record.fronts["engine"])

    def headline(self) -> str:
        return self._sentences()[0]

    def lead(self) -> list[str]:
        return self._sentences()[1:]

    def _sentences(self) -> list[str]:
        record = self.record
        critical = [on_critical(row) for row in record.critical.itertuples()]
        if len(critical) > _MOST_SENTENCES:
            growing = (record.critical.growth > 0).sum()
            critical = [f"{growing} of {len(critical)} species grow when rare and alone."]
        fronts = [on_front(row) for row in record.fronts.itertuples()]
        if record.fronts.species.nunique() > _MOST_SENTENCES:
            fronts = [f"{record.fronts.species.nunique()} species have a front: see .fronts."]
        states = [on_state(row) for row in record.states.itertuples() if row.status != "unstable"]
        lines = [*filter(None, [self.failure()]), *fronts, *critical, *states]
        lines += [
            f"With {several(row.modes, 'mode')}, Galerkin's method ends at most "
            f"{row.final_gap:.2%} of the peak density away from the PDE."
            for row in record.galerkin.dropna().itertuples()
        ]
        if record.mesh_error is not None and record.mesh_error > _COARSE:
            lines.append(
                f"A mesh twice as fine changes the PDE's profiles by {record.mesh_error:.0%} of a "
                "peak density. Raise habitat.cells, unless the cells are meant as real patches."
            )
        if len(record.states) and not states:
            lines.append("No state with the same density everywhere is stable.")
        return lines + self.remarks()

    def remarks(self) -> list[str]:
        """What was left out, and why."""
        record = self.record
        lines = [_NO_AGENTS[record.no_agents]] if record.no_agents else []
        if problem_of(self.scenario).varies_by_cell:
            lines += ["Parameters vary by cell, so there is no uniform state to analyse by mode."]
        elif not has_average(problem_of(self.scenario)):
            lines += ["Rates change with time, so there is no state at rest to analyse by mode."]
        for count, solution in record.series.items():
            if failure := failure_of(solution):
                lines += [f"Galerkin's method with {count} mode(s) failed. {failure}"]
        if record.refusal:
            lines += [f"There are no critical values. {record.refusal}"]
        lines += rate_notes(irregular_rates([record.equation]))
        if problem_of(self.scenario).model.typed:
            return lines
        if np.any(self.scenario.parameters.get("immigration", 0)):
            lines += ["Critical values leave immigration out: with it, no species stays away."]
        return lines

    def failure(self) -> str | None:
        return failure_of(self.record.equation)

    def kinds(self) -> list[str]:
        """The charts that have something to show, the most telling first."""
        kinds = [kind for kind in _HEADINGS if len(getattr(self.record, kind))]
        # Without a critical value its chart is flat, and says less than the modes do.
        if "critical" in kinds and not any(
            map(is_threshold, self.record.critical.critical_diffusion)
        ):
            kinds.append(kinds.pop(kinds.index("critical")))
        return kinds

    def table(self) -> pd.DataFrame | None:
        return self._shown(kinds[0]).head(12) if (kinds := self.kinds()) else None

    def _shown(self, kind: str) -> pd.DataFrame:
        table = self.tables()["states.csv" if kind == "modes" else f"{kind}.csv"]
        return table.dropna(axis=1, how="all").rename(columns=lambda name: name.replace("_", " "))

    def document(self) -> dict[str, Any]:
        names = ("critical", "states", "modes", "fronts", "galerkin", "mesh_error")
        return fields(self.record, *names) | {"notes": self.remarks()}

    def options(self) -> dict[str, Any]:
        return asdict(self.record.question)

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self.record_tables(*_HEADINGS, "positions", "amplitudes")
        if len(states := self.record.states):
            names = [state_name(densities, None) for densities in states.densities]
            tables["states.csv"] = states.assign(densities=names)
        return tables

    def summary(self) -> str:
        return self.paragraphs([self.subject(), *self.headlines(), *self.lead()])

    def page(self) -> Page:
        from experiments.space import panels

        page, kinds = self.cover(), self.kinds()
        for kind in kinds[:1]:
            self._add_chart(page, kind)
        self.add_model(page)
        for kind in kinds[1:]:
            self._add_chart(page.heading(_HEADINGS[kind]), kind)
        panels.add_space_figures(page, self.record.equation, None)
        return page

    def _add_chart(self, page: Page, kind: str) -> None:
        from experiments.space.charts import CHARTS

        CHARTS.add_to(page, self.record, [kind])
        page.table(self._shown(kind), "The table", 12)

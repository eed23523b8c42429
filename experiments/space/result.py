"""The result of `analyse_space`."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from experiments.output.figures import axes_or_new, drawn
from experiments.output.page import Page
from experiments.output.result import Result
from experiments.output.scenarios import add_model_section, scenario_record
from experiments.space import charts
from experiments.space.panels import add_space_figures
from experiments.space.wording import is_threshold, on_critical, on_front, on_state
from sympatry.errors import InputError, unknown_name
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories

_MOST_SENTENCES = 5
_COARSE = 0.05
_CAPTIONS = {
    "fronts": "The front's position: the furthest point at half its final height, measured "
    "from the edge or centre behind it. The speed is the slope over the second half.",
    "galerkin": "The series at the end, beside the PDE (along the middle row, on a grid).",
    "critical": "How fast each species grows when rare, at other diffusion rates. "
    "A dot marks its own rate, and a ring the critical one.",
    "modes": "How fast a small wave grows about each uniform state. Above zero, it is unstable.",
}


@dataclass(eq=False, repr=False)
class SpaceAnalysis(Result):
    """A table is empty where its analysis does not apply. docs/space.md lists the columns."""

    _command = "space"

    scenario: Scenario
    critical: pd.DataFrame
    states: pd.DataFrame
    modes: pd.DataFrame
    fronts: pd.DataFrame
    positions: pd.DataFrame
    galerkin: pd.DataFrame
    amplitudes: pd.DataFrame
    #: The PDE's change on a mesh twice as fine, as a share of a species' peak; None if not tried.
    mesh_error: float | None
    notes: list[str]
    _equation: Trajectories
    _series: dict[int, Trajectories]
    _options: dict[str, Any]

    def summary(self) -> str:
        return "\n".join([repr(self.scenario), *self._sentences()])

    def to_dict(self) -> dict[str, Any]:
        names = ("critical", "states", "modes", "fronts", "galerkin")
        tables = {name: getattr(self, name).to_dict("records") for name in names}
        return {**tables, "mesh_error": self.mesh_error, "notes": self.notes}

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw "fronts", "galerkin", "critical" or "modes": by default the first that applies."""
        if kind is not None and kind not in _CAPTIONS:
            raise unknown_name("kind", kind, _CAPTIONS)
        kinds = self._kinds()
        if not kinds or kind not in (None, *kinds):
            raise InputError(f"kind: that table is empty. There are: {', '.join(kinds) or 'none'}.")
        ax = axes_or_new(ax)
        match kind or kinds[0]:
            case "fronts":
                charts.draw_fronts(ax, self.scenario, self.fronts, self.positions)
            case "galerkin":
                charts.draw_galerkin(ax, self._equation, self._series)
            case "critical":
                charts.draw_critical(ax, self.scenario, self.critical)
            case "modes":
                charts.draw_modes(ax, self.states, self.modes)
        return ax

    def _kinds(self) -> list[str]:
        kinds = [kind for kind in _CAPTIONS if len(getattr(self, kind))]
        # Without a critical value its chart is flat, and says less than the modes do.
        if "critical" in kinds and not self.critical.critical_diffusion.map(is_threshold).any():
            kinds.append(kinds.pop(kinds.index("critical")))
        return kinds

    def _sentences(self) -> list[str]:
        critical = [on_critical(row) for row in self.critical.itertuples()]
        if len(critical) > _MOST_SENTENCES:
            growing = (self.critical.growth > 0).sum()
            critical = [f"{growing} of {len(critical)} species grow when rare and alone."]
        fronts = [on_front(row) for row in self.fronts.itertuples()]
        if self.fronts.species.nunique() > _MOST_SENTENCES:
            fronts = [f"{self.fronts.species.nunique()} species have a front: see .fronts."]
        states = [on_state(row) for row in self.states.itertuples() if row.status != "unstable"]
        lines = [*filter(None, [self._failure()]), *fronts, *critical, *states]
        lines += [
            f"Galerkin with {row.modes} mode(s) ends {row.final_gap:.2%} of a peak from the PDE."
            for row in self.galerkin.dropna().itertuples()
        ]
        if self.mesh_error is not None and self.mesh_error > _COARSE:
            lines.append(
                f"A mesh twice as fine changes the PDE's profiles by {self.mesh_error:.0%} of a "
                "peak. Raise habitat.cells, unless the cells are meant as real patches."
            )
        if len(self.states) and not states:
            lines.append("No uniform state at rest is stable.")
        return lines + self.notes

    def _record(self) -> dict[str, Any]:
        return {**scenario_record(self.scenario), **self._options}

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ("critical", "states", "modes", "fronts", "positions", "galerkin", "amplitudes")
        return {f"{name}.csv": self._flat(name) for name in names if len(getattr(self, name))}

    def _flat(self, name: str) -> pd.DataFrame:
        table = getattr(self, name)
        if name != "states":
            return table
        return table.assign(densities=[charts.state_name(d, None) for d in table.densities])

    def _failure(self) -> str | None:
        return self._equation._failure()

    def _overview(self) -> Page:
        page = self._opening()
        kinds = self._kinds()
        return page.table(self._shown(kinds[0]).head(12)) if kinds else page

    def _opening(self) -> Page:
        headline, *lead = self._sentences()
        return Page(f"{self.scenario.name} in space", headline, lead)

    def _shown(self, kind: str) -> pd.DataFrame:
        table = self._flat("states" if kind == "modes" else kind).dropna(axis=1, how="all")
        return table.rename(columns=lambda name: name.replace("_", " "))

    def _report(self) -> Page:
        page = self._opening()
        headings = {
            "fronts": "Front speed",
            "galerkin": "Galerkin's method",
            "critical": "Critical diffusion and length",
            "modes": "Stability by mode",
        }
        for kind in self._kinds():
            table = self._shown(kind)
            page.heading(headings[kind])
            page.figure(kind, drawn(partial(self.plot, kind=kind)), _CAPTIONS[kind])
            page.table(table, "The table" if len(table) > 12 else "")
        add_space_figures(page, self._equation, None)
        add_model_section(page, self.scenario)
        return page

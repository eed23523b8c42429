"""The stationary points as a summary, JSON, tables and a page."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.page import Page
from experiments.output.quantities import named_in_words
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport
from experiments.output.wording import listed, several
from experiments.stability import plots, wording
from experiments.stability.analysis import Stability
from ode.stability.bifurcations import Bifurcation
from ode.stability.points import Equilibrium

_MOST_JACOBIANS = 16
_NO_RUNS = {
    "explosion": "The densities explode.",
    "cost": "Runs of individuals are left out: at this size they take too long.",
}


class StabilityReport(ScenarioReport[Stability]):
    command = "equilibria"
    named = "Equilibria of {}"
    most_rows = 32

    def uses_events(self) -> bool:
        return False

    def headline(self) -> str:
        return wording.headline(self.record)

    def lead(self) -> list[str]:
        return wording.findings(self.record)

    def table(self) -> pd.DataFrame | None:
        """Where the terminal cannot show every point, the stable ones come first."""
        table = wording.readable_table(self.record)
        if len(table) > self.most_rows:
            return table.sort_values("stable", ascending=False, kind="stable")
        return table if len(table) else None

    def notes(self) -> list[str]:
        return wording.notes(self.record)

    def failure(self) -> str | None:
        return self.record.search.failure

    def document(self) -> dict[str, Any]:
        record = self.record
        return self.document_with() | {
            "populations": list(self.scenario.populations),
            "equilibria": [_described(point) for point in record.points],
            **fields(record.search, "method", "complete", "settled"),
            **fields(record, "regime", "interaction", ricker="ricker_fields"),
            "conserved": [
                {"weights": weights.tolist(), "total": float(total)}
                for weights, total in zip(*record.search.system.totals, strict=True)
            ],
            "reached": end.state.tolist() if (end := record.search.end) else None,
            "bifurcations": record.diagram
            and [_marked(each, self.scenario.populations) for each in record.diagram.bifurcations],
            "notes": wording.notes(record),
        }

    def options(self) -> dict[str, Any]:
        sweep = self.record.sweep
        varied = {"vary": sweep.name, "between": sweep.values[[0, -1]]} if sweep else {}
        return {"paths": self.record.path_count, **varied}

    def tables(self) -> dict[str, pd.DataFrame]:
        record = self.record
        count, names = len(record.points), self.scenario.populations
        numbers = np.repeat(np.arange(count), len(names))
        states = {
            "point": numbers,
            "species": np.tile(names, count),
            "density": record.by_population("state").to_numpy().ravel(),
            "invasion": record.by_population("invasion").to_numpy().ravel(),
        }
        values = np.array([value for point in record.points for value in point.eigenvalues])
        owners = np.repeat(np.arange(count), [len(point.eigenvalues) for point in record.points])
        return {
            "equilibria.csv": record.stability.reset_index(),
            "states.csv": pd.DataFrame(states),
            "eigenvalues.csv": pd.DataFrame(
                {"point": owners, "re": values.real, "im": values.imag}
            ),
            **({"bifurcations.csv": record.bifurcations} if record.sweep else {}),
            **({"bifurcation-points.csv": record.bifurcation_points} if record.diagram else {}),
        }

    def add_main_figure(self, page: Page) -> None:
        """The bifurcations come first if they were asked for."""
        record = self.record
        if record.sweep and record.sweep.asked:
            _add_bifurcations(page, record)
        if record.search.method != "reached":
            size = (7.5, 5 if len(self.scenario.populations) > 1 else 3.6)
            caption = _portrait_caption(record)
            page.plot("phase-portrait", caption, plots.plot_points, record, size=size)
        elif record.points:
            where = "inside the circle" if self.scenario.model.generations else "left of the line"
            caption = f"The eigenvalues of that state. It is stable if all of them lie {where}."
            page.plot("eigenvalues", caption, plots.plot_points, record)

    def add_details(self, page: Page) -> None:
        record = self.record
        if record.search.method != "reached":
            _add_jacobians(page, record)
        elif record.points:
            _add_densities(page, record)
        if record.sweep and not record.sweep.asked:
            _add_bifurcations(page.heading("Bifurcation diagram"), record)


def _add_bifurcations(page: Page, record: Stability) -> None:
    assert record.sweep
    varied = named_in_words(record.scenario, record.sweep.name)
    if record.sweep.name == "largest fecundity":
        varied = "the largest fecundity"
    if record.scenario.model.generations:
        caption = f"Dots are the densities in late generations, at each value of {varied}."
        caption += " Lines are fixed points." * bool(record.diagram)
    else:
        caption = (
            f"The stationary points at each value of {varied}. Nearby densities move towards a "
            "solid line, and away from a dashed one."
        )
    if record.sweep.name == "largest fecundity":
        caption += " To vary it, all fecundities are raised to the same power."
    page.plot("bifurcations", caption, plots.plot_bifurcations, record)


def _described(point: Equilibrium) -> dict[str, Any]:
    return {
        "state": point.state.tolist(),
        "eigenvalues": [[float(value.real), float(value.imag)] for value in point.eigenvalues],
        "jacobian": point.jacobian.tolist(),
        "invasion": [None if np.isnan(rate) else float(rate) for rate in point.invasion],
        **fields(point, "stable", "kind", "invadable", "isolated", "averaged"),
    }


def _marked(point: Bifurcation, names: tuple[str, ...]) -> dict[str, Any]:
    found = {"state": point.state.tolist(), "invaders": [names[i] for i in point.invaders]}
    return fields(point, "kind", "value", "stable", "period") | found


def _portrait_caption(record: Stability) -> str:
    count, paths = len(record.scenario.populations), record.paths
    if count == 1:
        return (
            "The population grows where the curve is above zero, and shrinks where it is below. "
            "The arrows show which way it moves, and each dot is a stationary point."
        )
    parts = [
        "Arrows show the direction of change. On its isocline (or nullcline) a population neither "
        "grows nor shrinks. The black path is the equation's, from the scenario's start."
        if count == 2
        else f"Only the first two of {count} populations are drawn, so paths may seem to cross."
    ]
    if count == 2 and record.regime == "bistability":
        parts.append("Starts on opposite sides of the separatrix lead to different outcomes.")
    if len(paths.runs):
        parts.append(_runs_in_words(record))
    if record.search.system.averaged:
        parts.append("Only the paths feel the seasons.")
    if record.scenario.habitat.spatial:
        parts.append("The paths are well mixed, and begin at the mean of the start.")
    remark = _NO_RUNS[paths.left_out] if paths.left_out else paths.failure or ""
    return " ".join([*parts, remark])


def _runs_in_words(record: Stability) -> str:
    scenario, runs = record.scenario, record.paths.runs
    drawn = f"Purple marks {several(len(runs), 'run')} of individuals at size {scenario.size:,.10g}"
    ends = runs[:, -1, : len(scenario.species)]
    if len(scenario.species) != 2 or np.isnan(ends).any():
        return f"{drawn}."
    first, second = scenario.species
    names = np.array([["neither", f"only {second}"], [f"only {first}", "both"]], dtype=object)
    counts = Counter(names[tuple((ends > scenario.cutoff).astype(int).T)])
    endings = [f"{name} in {count}" for name, count in counts.most_common()]
    return f"{drawn}. Alive at the end of these: {listed(endings, 4)}."


def _add_jacobians(page: Page, record: Stability) -> None:
    if 0 < len(record.points) <= _MOST_JACOBIANS:
        with np.printoptions(precision=4, suppress=True, linewidth=120):
            blocks = [
                f"At {point.state}:\n{'none' if point.kind == 'singular' else point.jacobian + 0}"
                for point in record.points
            ]
        page.code("\n\n".join(blocks), folded="Jacobians (row i, column j: the effect of j on i)")


def _add_densities(page: Page, record: Stability) -> None:
    point = record.points[0]
    columns = {"density": point.state, "growth when rare": point.invasion}
    table = pd.DataFrame({"species": record.scenario.populations, **columns})
    page.table(table.sort_values(list(columns), ascending=False), folded="Every population")

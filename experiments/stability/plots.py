"""The stationary points or their eigenvalues, and the bifurcation diagram."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.output.figures import (
    EQUATION_COLOUR,
    colours_of,
    label,
    legend_line,
    log_axis,
    side_legend,
)
from experiments.output.lazy import Artist, Axes
from experiments.runs.plots import MOST_LINES
from experiments.runs.wording import amount_name
from experiments.stability.analysis import Stability
from experiments.stability.portrait import plot_phase_line, plot_portrait
from experiments.stability.wording import from_this_start
from ode.stability.bifurcations import Bifurcation, Branch

_LINES: dict[bool, dict[str, Any]] = {
    True: {"linewidth": 2.2},
    False: {"linewidth": 1, "linestyle": "--"},
}
_MARKS = {
    "fold": ("o", "fold"),
    "hopf": ("*", "Hopf"),
    "transcritical": ("s", "transcritical"),
    "pitchfork": ("^", "pitchfork"),
    "period-doubling": ("D", "period doubling"),
    "neimark-sacker": ("*", "Neimark-Sacker"),
}


def plot_points(record: Stability, ax: Axes) -> None:
    """The phase portrait; for a large system, the eigenvalues of the state reached."""
    if record.search.method == "reached":
        eigenvalues = np.array([point.eigenvalues for point in record.points]).ravel()
        return _plot_spectrum(eigenvalues, record.scenario.model.generations, ax)
    draw = plot_phase_line if len(record.scenario.populations) == 1 else plot_portrait
    draw(record.search, record.paths, ax)
    # In the usual place, so that a user's own title replaces it.
    ax.set_title(label(from_this_start(record), 80), fontsize=10)


def _plot_spectrum(eigenvalues: np.ndarray, generations: bool, ax: Axes) -> None:
    if generations:
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 200))
        (border,) = ax.plot(circle.real, circle.imag, color="0.5", label="stable inside")
        ax.set_aspect("equal", "datalim")
    else:
        border = ax.axvline(0, color="0.5", label="stable to the left")
    dots = ax.plot(
        eigenvalues.real, eigenvalues.imag, ".", color=EQUATION_COLOUR, label="eigenvalue"
    )
    ax.set(xlabel="real part", ylabel="imaginary part")
    side_legend(ax, [*dots, border])


def plot_bifurcations(record: Stability, ax: Axes) -> None:
    """The long run against the parameter in `vary`; for `ricker`, fecundity by default."""
    table, sweep = record.bifurcations, record.sweep
    assert sweep is not None
    names = record.scenario.populations
    colours = colours_of(names)
    densest = set(table.groupby("species")["density"].mean().nlargest(MOST_LINES).index)
    keys, diagram = [], record.diagram
    shown = [i for i, name in enumerate(names) if name in densest]
    for i in shown:
        rows = table[table["species"] == names[i]]
        # Dots are late generations, or else show what no branch covers: lines of rests.
        if "stable" not in table or not (diagram and diagram.branches) or sweep.has_continuum:
            _plot_dots(ax, rows, colours[names[i]])
        for branch in diagram.branches if diagram else []:
            _plot_branch(ax, branch, i, colours[names[i]])
        keys.append(legend_line(label(names[i]), color=colours[names[i]], linewidth=4))
    if diagram:
        for text, stable in (("stable", True), ("unstable", False)):
            keys.append(legend_line(text, color="0.3", **_LINES[stable]))
        keys += _plot_marks(ax, diagram.bifurcations, shown)
        # A branch that runs off to infinity would flatten the rest.
        top = max(
            [
                table["density"].max(),
                *(each.state[shown].max(initial=0) for each in diagram.bifurcations),
            ]
        )
        if 0 < 1.3 * top < ax.get_ylim()[1]:
            ax.set_ylim(-0.05 * top, 1.3 * top)
    if sweep.here is not None and sweep.values[0] <= sweep.here <= sweep.values[-1]:
        keys.append(ax.axvline(sweep.here, color="0.3", linestyle=":", label="this scenario"))
    if sweep.logarithmic:
        log_axis(ax, "x")
    ax.set(xlabel=label(sweep.name), ylabel=amount_name(record.scenario))
    side_legend(ax, keys)


def _plot_branch(ax: Axes, branch: Branch, population: int, colour: str) -> None:
    changes = np.flatnonzero(np.diff(branch.stable)) + 1
    for first, last in zip([0, *changes], [*changes, len(branch.values)], strict=True):
        part, look = slice(first, last + 1), _LINES[bool(branch.stable[first])]
        ax.plot(branch.values[part], branch.states[part, population], color=colour, **look)


def _plot_marks(ax: Axes, found: list[Bifurcation], shown: list[int]) -> list[Artist]:
    keys: list[Artist] = []
    for kind, (marker, name) in _MARKS.items():
        places = [(each.value, x) for each in found if each.kind == kind for x in each.state[shown]]
        if places:
            look: dict[str, Any] = {
                "ms": 11 if marker == "*" else 6,
                "mfc": "white",
                "mec": "black",
            }
            keys += ax.plot(*np.transpose(places), marker, zorder=5, label=name, **look)
    return keys


def _plot_dots(ax: Axes, rows: pd.DataFrame, colour: str) -> None:
    sizes = np.where(rows["stable"], 14, 1.5) if "stable" in rows else 1.2
    opacity = 0.85 if "stable" in rows else 0.6
    ax.scatter(rows["value"], rows["density"], sizes, colour, alpha=opacity, linewidths=0)

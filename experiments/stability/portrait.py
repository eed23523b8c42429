"""Phase portraits: nullclines, direction field, separatrix, stationary points and paths."""

from typing import Any

import numpy as np

from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    label,
    legend_line,
    side_legend,
    species_colours,
)
from experiments.output.lazy import Artist, Axes
from experiments.runs.wording import amount_name
from experiments.stability.paths import Paths
from ode.stability.basins import separatrices, winners
from ode.stability.pairs import regime
from ode.stability.points import Equilibrium
from ode.stability.search import Search
from ode.stability.systems import System

_SEPARATRIX: dict[str, Any] = {"color": "#009E73", "linewidth": 2, "linestyle": "-."}
_START: dict[str, Any] = {
    "marker": "s",
    "ls": "",
    "color": "#E69F00",
    "zorder": 6,
    "label": "start",
}
_MARKERS: dict[str, dict[str, Any]] = {
    "stable": {"marker": "o", "markerfacecolor": "black"},
    "saddle": {"marker": "X", "markerfacecolor": "white"},
    "unstable": {"marker": "o", "markerfacecolor": "white"},
    "centre or degenerate": {"marker": "D", "markerfacecolor": "0.7"},
    "singular": {"marker": "*", "markerfacecolor": "white"},
}


def plot_portrait(search: Search, paths: Paths, ax: Axes) -> None:
    """The plane of the first two populations. With more than two, only points and paths."""
    system = search.system
    box = _box(search, paths)[:2]
    keys: list[Artist] = []
    if system.count == 2:
        _direction_field(ax, system, box)
        keys += _nullclines(ax, system, box)
        keys += _separatrix(ax, search, box)
        for first, second in system.totals.weights:
            through = paths.orbit[0] + np.outer([-1, 1], [second, -first]) * box.sum()
            keys += ax.plot(*through.T, ":", color="0.3", label="conserved total")
    keys += _paths(ax, paths, system.generations)
    keys += _points(ax, search.points, [point.state[:2] for point in search.points])
    names = [_axis_name(system, name) for name in system.scenario.populations]
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.set(xlim=(-0.03 * box[0], box[0]), ylim=(-0.03 * box[1], box[1]))
    side_legend(ax, keys)


def plot_phase_line(search: Search, paths: Paths, ax: Axes) -> None:
    """One population's change against its density."""
    system = search.system
    densities = np.linspace(0, _box(search, paths)[0], 400)
    # At zero a harvest stops, and the curve would jump.
    densities[0] = 1e-9 * densities[1]
    change = system.change(densities[:, None])[:, 0]
    for middle in _between_rests(search, densities[-1]):
        if direction := np.sign(system.change(np.array([middle]))[0]):
            ax.plot(middle, 0, marker=">" if direction > 0 else "<", color="0.45")
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(densities, change, color=species_colours(1)[0], linewidth=2)
    keys = _points(ax, search.points, [np.append(point.state, 0) for point in search.points])
    keys += ax.plot(paths.orbit[0], 0, **_START)
    rate = "change in one generation" if system.generations else "change per unit time"
    ax.set(xlabel=_axis_name(system, system.scenario.populations[0]), ylabel=rate)
    side_legend(ax, keys)


def _axis_name(system: System, population: str) -> str:
    return f"{amount_name(system.scenario)} of {label(population)}"


def _between_rests(search: Search, end: float) -> np.ndarray:
    stops = np.unique([0, end, *(point.state[0] for point in search.points)])
    return (stops[:-1] + stops[1:]) / 2


def _box(search: Search, paths: Paths) -> np.ndarray:
    """How far each axis reaches: past every point and path, but not after an explosion."""
    typical = search.system.typical
    states = np.array([paths.orbit[0], *(point.state for point in search.points)]).max(axis=0)
    moving = np.nanmax([paths.orbit, *paths.runs], axis=(0, 1))
    anchors = np.maximum(states, typical)
    bounded = (moving < 100 * anchors) & np.isfinite(paths.orbit[-1])
    reach = np.maximum(states, np.where(bounded, moving, 2 * anchors))
    return 1.15 * np.where(reach > 0, reach, typical)


def _grid(box: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return np.stack(np.meshgrid(steps * box[0], steps * box[1]), axis=-1)


def _direction_field(ax: Axes, system: System, box: np.ndarray) -> None:
    states = _grid(box, (np.arange(19) + 0.5) / 19)
    change = system.change(states)
    lengths = np.linalg.norm(change / box, axis=-1, keepdims=True)
    arrows = 0.032 * np.divide(change, lengths, out=np.zeros_like(change), where=lengths > 0)
    scaling: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "pivot": "mid"}
    ax.quiver(*states.T, *arrows.T, color="0.72", width=0.003, headwidth=4, **scaling)


def _nullclines(ax: Axes, system: System, box: np.ndarray) -> list[Artist]:
    states = _grid(box, np.linspace(1e-9, 1, 240))
    per_head = np.ma.masked_invalid(system.change(states) / states)
    keys = []
    for i, colour in enumerate(species_colours(2)):
        if per_head[..., i].min() < 0 < per_head[..., i].max():
            ax.contour(*states.T, per_head[..., i].T, [0], colors=colour, linewidths=1.8)
        others = np.arange(2) != i
        if system.allows(others):
            ax.plot(*np.outer(box * others, [0, 1]), color=colour, linewidth=1.8)
        name = label(system.scenario.populations[i], 24)
        keys.append(legend_line(f"isocline of {name}", color=colour, linewidth=1.8))
    return keys


def _separatrix(ax: Axes, search: Search, box: np.ndarray) -> list[Artist]:
    system = search.system
    if not system.generations:
        curves = separatrices(system, search.points, box)
        for curve in curves:
            ax.plot(*curve.T, **_SEPARATRIX, label="separatrix")
        return [legend_line("separatrix", **_SEPARATRIX)] if curves else []
    if not system.linear or regime(search) != "bistability":
        return []
    states = _grid(box, np.linspace(1e-3, 1, 240))
    first_wins = winners(system, states).T.astype(float)
    ax.contour(*states.T, first_wins, [0.5], colors=_SEPARATRIX["color"], linewidths=1.5)
    return [legend_line("separatrix", color=_SEPARATRIX["color"])]


def _paths(ax: Axes, paths: Paths, generations: bool) -> list[Artist]:
    dots: dict[str, Any] = {"linestyle": "", "marker": "."} if generations else {}
    run = {"color": AGENT_COLOUR, "linewidth": 0.6, "markersize": 3, "alpha": 0.6, **dots}
    orbit = {"color": EQUATION_COLOUR, "linewidth": 1.6, "markersize": 4, **dots}
    runs = [ax.plot(*path.T[:2], **run, label="runs of individuals")[0] for path in paths.runs]
    (equation,) = ax.plot(*paths.orbit.T[:2], **orbit, label="equation")
    (start,) = ax.plot(*paths.orbit[0, :2], **_START)
    return [start, equation, *runs[:1]]


def _points(ax: Axes, points: list[Equilibrium], places: list[np.ndarray]) -> list[Artist]:
    keys: list[Artist] = []
    # Stable points go last, to stay visible where a projection puts several in one place.
    for name, style in reversed(_MARKERS.items()):
        chosen = [at for point, at in zip(points, places, strict=True) if _group(point) == name]
        if chosen:
            look = {"linestyle": "", "markersize": 9, "markeredgecolor": "black", **style}
            keys += ax.plot(*np.transpose(chosen), **look, zorder=5, label=name)
    return keys[::-1]


def _group(point: Equilibrium) -> str:
    if point.kind in ("centre", "degenerate"):
        return "centre or degenerate"
    if point.stable:
        return "stable"
    return "singular" if point.undecided else "saddle" if point.kind == "saddle" else "unstable"

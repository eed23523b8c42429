"""The figure of a two-parameter map."""

from itertools import product

import numpy as np
from scipy.ndimage import distance_transform_edt

from experiments.output.figures import label, side_legend, species_colours
from experiments.output.lazy import Axes, mpl
from experiments.thresholds.maps.mapping import OutcomeMap
from experiments.thresholds.maps.plane import Plane
from experiments.thresholds.plots import equation_styles
from experiments.thresholds.question import Span

_EVERYONE, _NOBODY = "#F3EFDF", "#666666"


def plot_map(record: OutcomeMap, ax: Axes) -> None:
    """The runs' outcomes in colour, under the equation's boundaries."""
    plane, table, points = record.plane, record.outcomes, record.points
    colours = _colours(plane)
    place = (~table.duplicated(["x", "y"])).cumsum().to_numpy() - 1
    mixed = np.zeros((points**2, 4))
    for at, outcome, share in zip(place, table["outcome"], table["share"], strict=True):
        # A mixture of many colours says nothing, so then only the commonest outcome is drawn.
        if outcome in colours and (len(colours) <= 4 or not mixed[at].any()):
            weight = share if len(colours) <= 4 else np.array([1, 1, 1, share])
            mixed[at] += weight * np.array([*mpl.colors.to_rgb(colours[outcome]), 0.8])
    image = np.clip(mixed, 0, 1).reshape(points, points, 4).swapaxes(0, 1)
    ax.pcolormesh(_edges(plane.x, points), _edges(plane.y, points), image)

    seen = [name for name in colours if name in set(table["outcome"])]
    handles: list = [
        mpl.patches.Patch(fc=colours[name], ec="0.6", alpha=0.8, label=label(name)) for name in seen
    ]
    styles = equation_styles(plane.scenario.t_end)
    for source, style in zip(("ode", "ode_at_horizon"), styles, strict=True):
        segments = record.boundaries[record.boundaries["source"] == source].assign(gap=np.nan)
        x, y = (segments[[f"{axis}0", f"{axis}1", "gap"]].to_numpy(float).ravel() for axis in "xy")
        handles += ax.plot(x, y, **style) if len(x) else []
    _name_regimes(
        ax, plane, table.drop_duplicates(["x", "y"])["ode"].to_numpy().reshape(points, -1)
    )
    ax.set(
        xlabel=label(plane.x.name, 60),
        ylabel=label(plane.y.name, 60),
        xscale="log" if plane.x.logarithmic else "linear",
        yscale="log" if plane.y.logarithmic else "linear",
    )
    side_legend(ax, handles, title=f"runs at size {plane.scenario.size:,.10g}", alignment="left")


def _colours(plane: Plane) -> dict[str, str]:
    """A lone survivor has its own colour; two of three have the next ones in the palette."""
    count = len(plane.scenario.species)
    palette = species_colours(2 * count)
    if plane.event:
        return {plane.of_event(False): _EVERYONE, plane.of_event(True): palette[0]}
    colours = {}
    for lost in map(np.array, sorted(product((False, True), repeat=count), key=sum)):
        if lost.all() or not lost.any():
            colour = _NOBODY if lost.all() else _EVERYONE
        else:
            colour = palette[lost.argmin() if (~lost).sum() == 1 else count + lost.argmax()]
        colours[plane.of_losses(lost)] = colour
    return colours


def _edges(span: Span, points: int) -> list[float]:
    return [span.value((index - 0.5) / (points - 1)) for index in range(points + 1)]


def _name_regimes(ax: Axes, plane: Plane, regimes: np.ndarray) -> None:
    """Write each regime's name where it is farthest from any other."""
    box = {"boxstyle": "round,pad=0.25", "fc": "white", "ec": "none", "alpha": 0.85}
    for name in dict.fromkeys(regimes.ravel()):
        depth = distance_transform_edt(np.pad(regimes == name, 1))[1:-1, 1:-1]
        deepest = np.argwhere(depth == depth.max())
        x, y = np.clip(deepest[len(deepest) // 2] / (len(regimes) - 1), 0.1, 0.9)
        text = f"equation:\n{label(name, 24)}"
        ax.text(
            plane.x.value(x), plane.y.value(y), text, ha="center", va="center", size=8, bbox=box
        )

"""An ensemble's figures."""

from itertools import cycle

import numpy as np

from experiments.ensembles.crossings import is_logarithmic
from experiments.ensembles.endings import Endings
from experiments.ensembles.wording import ENGINE_NAMES, MEASURE_NAMES
from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    draw_band,
    inner_legend,
    label,
    log_axis,
    new_figure,
    shade,
    side_legend,
    species_colours,
    whole_ticks,
)
from experiments.output.lazy import Axes, Figure
from experiments.output.wording import number
from market.concentration import CR3_BANDS

ENGINE_COLOURS = dict(
    zip(ENGINE_NAMES, cycle([EQUATION_COLOUR, "#E69F00", AGENT_COLOUR, "#009E73"]))
)
_DASHES = dict(zip(ENGINE_NAMES, cycle(["-", ":", "--", "-."])))


def distribution(record: Endings, measure: str, ax: Axes, position: int = 0) -> None:
    """At one position of the sweep."""
    samples = record.tally.measure(measure)[:, position].T
    histograms(dict(zip(record.design.engines, samples, strict=True)), measure, ax)


def distributions(record: Endings) -> Figure:
    """Survivors and concentration, at a few positions of the sweep."""
    design, positions = record.design, _shown_positions(record, 5)
    size = (9, 1.6 + 1.8 * len(positions))
    figure, axes = new_figure(len(positions), 2, size, squeeze=False)
    for position, row in zip(positions, axes, strict=True):
        for measure, ax in zip(("alive", record.concentration), row, strict=True):
            distribution(record, measure, ax, position)
            if design.vary:
                title = f"{label(design.vary)} = {number(design.values[position])}"
                ax.set_title(title, loc="left", fontsize="medium")
    return figure


def histograms(samples: dict[str, np.ndarray], measure: str, ax: Axes) -> None:
    """One for each engine, on shared bins."""
    import seaborn as sns

    known = np.concatenate([sample[~np.isnan(sample)] for sample in samples.values()])
    if measure == "alive":
        low, high = (known.min(), known.max()) if known.size else (0, 0)
        edges = np.arange(low - 1.5, high + 2)
        whole_ticks(ax.xaxis, 6)
    else:
        bins = int(np.clip(np.sqrt(min(map(len, samples.values()))) * 2, 8, 40))
        edges = np.histogram_bin_edges(known.round(9), bins)
    for engine, sample in samples.items():
        # Counted here, since seaborn would copy every row several times.
        counts = np.histogram(sample.round(9), edges)[0]
        if counts.any():
            sns.histplot(
                x=(edges[:-1] + edges[1:]) / 2,
                weights=counts / counts.sum(),
                bins=edges.tolist(),
                element="step",
                alpha=0.2,
                color=ENGINE_COLOURS[engine],
                label=ENGINE_NAMES[engine],
                ax=ax,
            )
    ax.set(xlabel=MEASURE_NAMES[measure], ylabel="share of communities")
    inner_legend(ax)


def curve(record: Endings, measure: str, ax: Axes) -> None:
    """The mean along the sweep, with its interval; for CR3, also the thresholds."""
    design = record.design
    for engine, rows in record.means.groupby("engine", sort=False):
        colour, name = ENGINE_COLOURS[str(engine)], ENGINE_NAMES[str(engine)]
        low, high = rows[f"{measure}_low"], rows[f"{measure}_high"]
        draw_band(ax, design.values, rows[measure], low, high, ".-", color=colour, label=name)
    if measure == "cr3":
        _mark_thresholds(record, ax)
    if is_logarithmic(design.values):
        log_axis(ax, "x")
    elif design.vary == "species":
        whole_ticks(ax.xaxis)
    ax.set_ylim(0, 1.03 if measure in ("cr3", "hhi") else 1.03 * max(ax.dataLim.y1, 1e-9))
    ax.set(xlabel=label(design.vary), ylabel=MEASURE_NAMES[measure])
    inner_legend(ax)


def curves(record: Endings) -> Figure:
    figure, axes = new_figure(1, 3, (11, 3.6))
    for measure, ax in zip(("alive", record.concentration, "mean_density"), axes, strict=True):
        curve(record, measure, ax)
    return figure


def _mark_thresholds(record: Endings, ax: Axes) -> None:
    for level in CR3_BANDS:
        ax.axhline(level, color="#999999", linewidth=0.8, linestyle=":", zorder=0)
    for row in record.thresholds.to_dict("records"):
        colour = ENGINE_COLOURS[row["engine"]]
        ax.plot([row["low"], row["high"]], [row["cr3"]] * 2, "|-", color=colour)
        ax.plot(row["value"], row["cr3"], "o", color=colour, markerfacecolor="white")


def survival(record: Endings, ax: Axes) -> None:
    """Survival against a species' position in the list, at a few values of the sweep."""
    design = record.design
    positions = _shown_positions(record, 3)
    tints = species_colours(len(positions))
    for engine, table in record.survival.groupby("engine", sort=False):
        for position, tint in zip(positions, tints, strict=True):
            rows, colour, name = table, ENGINE_COLOURS[str(engine)], ENGINE_NAMES[str(engine)]
            if design.vary:
                rows = table[table[design.vary] == design.values[position]]
                name += f", {label(design.vary, 20)} = {number(design.values[position])}"
            colour = tint if design.vary else colour
            style = ("." if len(rows) < 15 else "") + _DASHES[str(engine)]
            shade(ax, rows["rank"], rows["low"], rows["high"], colour, 0.1)
            ax.plot(rows["rank"], rows["survival"], style, color=colour, label=name)
    whole_ticks(ax.xaxis)
    ax.set(xlabel="rank (position among the species)", ylabel="share alive", ylim=(-0.02, 1.02))
    side_legend(ax)


def _shown_positions(record: Endings, most: int) -> list[int]:
    last = record.design.shape[1] - 1
    return np.unique(np.linspace(0, last, most).round().astype(int)).tolist()

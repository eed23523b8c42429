"""The figure of a size sweep."""

import numpy as np

from experiments.comparison.verdict import AGREES, DIVERGES, INCONCLUSIVE
from experiments.output.figures import (
    EQUATION_COLOUR,
    OUTCOME_MARKS,
    label_sizes,
    log_axis,
    side_legend,
)
from experiments.output.lazy import Axes
from experiments.sizes.sweep import Convergence


def plot_convergence(record: Convergence, ax: Axes) -> None:
    """One run's distance from the equation against size, marked with each verdict."""
    table = record.table
    for verdict, (marker, colour) in zip(
        (AGREES, INCONCLUSIVE, DIVERGES), OUTCOME_MARKS, strict=True
    ):
        if len(rows := table[table["verdict"] == verdict]):
            bars = 1.96 * rows["error_se"]
            ax.errorbar(
                rows["size"], rows["error"], bars, fmt=marker, color=colour, ms=8, label=verdict
            )
    if rate := record.rate:
        ends = np.array([rate.from_size, table["size"].max()])
        name = f"fit: size$^{{{-rate.value:.2f}}}$"
        ax.plot(ends, rate.factor * ends**-rate.value, color=EQUATION_COLOUR, lw=1, label=name)
    label_sizes(ax, list(table["size"]))
    if (table["error"] > 0).any():
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        # A narrow range would make a flat line look steep.
        ax.set_ylim(min(low, high / 10), high * 1.2)
        log_axis(ax, "y")
    ax.set_ylabel("a run's distance from the equation\n(share of peak density)")
    side_legend(ax)

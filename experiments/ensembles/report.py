"""The figures and detail of an ensemble's report."""

from typing import TYPE_CHECKING

import pandas as pd

from experiments.ensembles import plots, wording
from experiments.ensembles.design import MEASURES
from experiments.output.figures import drawn, label, new_figure
from experiments.output.page import Page
from experiments.output.scenarios import add_model_section
from experiments.output.wording import interval, number

if TYPE_CHECKING:
    from experiments.ensembles.result import Ensemble


def add_details(page: Page, result: "Ensemble") -> Page:
    if len(result._design.values) > 1:
        _add_curves(page, result)
    _add_distributions(page, result)
    page.heading("Survival by rank").figure(
        "survival",
        drawn(lambda ax: plots.survival(result, ax), (9, 3.8)),
        "How often each species ends alive, with 95% intervals. Rank is its position in the "
        "scenario's list, which matters where the model or the parameters treat species unequally.",
    )
    if len(result.differences):
        page.heading("Engines compared, pair by pair")
        page.text("The mean difference between two engines on the same community.")
        page.table(wording.means_table(result, result.differences))
    if result._tally.failures:
        failed = result.communities.dropna(subset="failure").drop(columns=list(MEASURES))
        page.heading("Failed runs").table(failed.head(20))
    add_model_section(page, result._design.scenario)
    return page


def _add_curves(page: Page, result: "Ensemble") -> None:
    figure, axes = new_figure(1, 3, (11, 3.6))
    for measure, ax in zip(("alive", "cr3", "mean_density"), axes, strict=True):
        plots.curve(result, measure, ax)
    page.heading("Along the sweep").figure(
        "curves",
        figure,
        "Means over communities, with 95% intervals. Dotted lines part low, moderate and high "
        "concentration; circles mark where mean CR3 crosses them.",
    )
    found = result.thresholds
    places = found[["value", "low", "high"]].to_numpy()
    columns = {
        "engine": found["engine"],
        "concentration": found["boundary"],
        "CR3": found["cr3"],
        f"{result._design.vary} there": [interval(*place) for place in places],
        "survivors there": wording.in_words(found, "alive"),
    }
    page.table(pd.DataFrame(columns))


def _add_distributions(page: Page, result: "Ensemble") -> None:
    design, positions = result._design, plots.shown_positions(result, 5)
    size = (9, 1.6 + 1.8 * len(positions))
    figure, axes = new_figure(len(positions), 2, size, squeeze=False)
    for position, row in zip(positions, axes, strict=True):
        for measure, ax in zip(("alive", "cr3"), row, strict=True):
            plots.distribution(result, measure, ax, position)
            if design.vary:
                title = f"{label(design.vary)} = {number(design.values[position])}"
                ax.set_title(title, loc="left", fontsize="medium")
    page.heading("Distributions").figure(
        "distributions",
        figure,
        "Survivors at the horizon, and CR3, the share of the three most abundant species.",
    )

"""The figures and details of the `equilibria` report."""

import numpy as np
import pandas as pd

from experiments.output.figures import drawn
from experiments.output.page import Page
from experiments.output.scenarios import add_model_section
from experiments.stability.result import Equilibria

_MOST_JACOBIANS = 16


def add_details(page: Page, result: Equilibria) -> Page:
    if result._search.method != "reached":
        page.figure("phase-portrait", drawn(result.plot, (7.5, 5)), _portrait_caption(result))
        _add_jacobians(page, result)
    elif result.points:
        page.figure("eigenvalues", drawn(result.plot), "The eigenvalues of the point listed.")
        _add_densities(page, result)
    if result._sweep:
        maps = result.scenario.model.generations
        what = "Late generations from the scenario's start" if maps else "Stationary points"
        caption = f"{what}, at each value of the parameter."
        if result._sweep.name == "largest fecundity":
            caption += " All fecundities are raised to one power."
        page.figure("bifurcations", drawn(result.plot_bifurcations), caption)
    add_model_section(page, result.scenario)
    return page


def _portrait_caption(result: Equilibria) -> str:
    count, paths = len(result.scenario.populations), result._paths
    if count == 1:
        return "The population grows where the curve is above zero."
    parts = [
        "Arrows show the direction of change. On its nullcline a population does not change."
        if count == 2
        else f"The first two of {count} populations. In a projection, paths may cross."
    ]
    if len(paths.runs):
        parts.append(f"Stochastic runs have {result.scenario.size:,.10g} individuals at density 1.")
    if result._search.system.averaged:
        parts.append("Only the paths feel the seasons.")
    if result.scenario.habitat.spatial:
        parts.append("The paths are well mixed, and begin at the mean of the start.")
    return " ".join([*parts, paths.remark])


def _add_jacobians(page: Page, result: Equilibria) -> None:
    if 0 < len(result.points) <= _MOST_JACOBIANS:
        with np.printoptions(precision=4, suppress=True, linewidth=120):
            blocks = [f"At {point.state}:\n{point.jacobian + 0}" for point in result.points]
        page.code("\n\n".join(blocks), folded="Jacobians (row i, column j: the effect of j on i)")


def _add_densities(page: Page, result: Equilibria) -> None:
    point = result.points[0]
    columns = {"density": point.state, "growth when rare": point.invasion}
    table = pd.DataFrame({"species": result.scenario.populations, **columns})
    page.table(table.sort_values(list(columns), ascending=False), folded="Every population")

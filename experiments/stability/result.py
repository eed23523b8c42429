"""`equilibria`: where the equation can rest, and which of those states attract."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing, from_record
from experiments.stability import plots
from experiments.stability.analysis import Stability, after_last_change, analyse_stability
from experiments.stability.report import StabilityReport
from ode.stability.points import Equilibrium
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.scenario.worlds import has_last_world


class Equilibria(Result[Stability], report=StabilityReport):
    """Stationary points. Row k of each table is about `points[k]`.

    Attributes:
        points: Each has `state`, `jacobian`, `eigenvalues`, `stable`, `kind` and `invasion`.
        complete: Whether no stationary point can have been missed.
        regime: For two species: "coexistence", "exclusion", "bistability" or a rarer case.
        interaction: For two species: "competition", "predation", "mutualism" and so on.
        ricker: For `ricker`: what Shapiro's theorems predict, and what the orbit does.
        states: Densities, with a column for each population.
        invasion: The growth rate of each absent population when rare; NaN for those present.
        stability: kind, stable, invadable, isolated, averaged.
        bifurcations: value, species, density: a map's late generations, or an ODE's points with
            `stable`.
        bifurcation_points: With `vary`: each one's kind, value, stable, period and densities.
    """

    scenario: Scenario = from_record()
    points: list[Equilibrium] = from_record()
    complete: bool = from_record("search.complete")
    regime: str | None = from_record()
    interaction: str | None = from_record()
    ricker: dict[str, Any] | None = from_record("ricker_fields")
    states: pd.DataFrame = from_record(lambda record: record.by_population("state"))
    invasion: pd.DataFrame = from_record(lambda record: record.by_population("invasion"))
    stability: pd.DataFrame = from_record()
    bifurcations: pd.DataFrame = from_record()
    bifurcation_points: pd.DataFrame = from_record()

    plot = drawing(plots.plot_points, (7.5, 5))
    plot_bifurcations = drawing(plots.plot_bifurcations)


@show_progress()
def equilibria(
    scenario: Scenario | str | Path,
    *,
    paths: int = 5,
    vary: str | None = None,
    between: Sequence[float] | None = None,
    seed: int | None = None,
    workers: int | None = None,
) -> Equilibria:
    """Find the equation's equilibria, with their stability and the growth rates of invaders.

    Of a large system, only the state reached from the start is found.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        paths: How many runs of individuals to draw over the phase portrait.
        vary: A parameter, or one entry of it, to vary. The result then has a bifurcation diagram,
            with its Hopf, fold and transcritical points.
        between: The lowest and highest value for `vary`.
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.

    Examples:
        >>> sy.equilibria("coexistence", paths=0).regime
        'coexistence'
    """
    scenario = load_scenario(scenario, seed=seed)
    if not has_last_world(scenario):
        problem_of(scenario).check_steady("The search for equilibria")
    paths = whole_number("paths", paths, 0, limits.PORTRAIT_PATHS)
    found = analyse_stability(
        after_last_change(scenario), paths, vary, between, Runner(workers).workers
    )
    return Equilibria(replace(found, after_changes=problem_of(scenario).schedule is not None))

"""The `ode` engine."""

import math
from functools import partial
from operator import itemgetter

import numpy as np

from ode.changing.solution import solve_changing
from ode.solver.field import MeanField
from ode.solver.maps import iterate
from ode.solver.sliding import with_sliding
from ode.solver.stepping import advance, starting_state, stop_of
from ode.solver.variables import (
    ABSENT,
    LINEAR,
    LOGARITHM,
    RARE,
    choose_variables,
    prepare_for_rarity,
    to_densities,
)
from sympatry.arguments import number_between, whole_number
from sympatry.problem import Problem
from sympatry.process.building import build_process
from sympatry.sbml.shortfall import solve_watched
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Stop, Trajectories


def solve(
    scenario: Scenario, *, tolerance: float | None = None, replicate: int = 0
) -> Trajectories:
    """Solve a scenario's ODE, PDE or map, and return the solution as `Trajectories`.

    A solution that blows up raises no error: it is listed in the result's `stops`.

    Args:
        scenario: A `Scenario`.
        tolerance: The relative error allowed in one step: 1e-10 by default, or 1e-7 in space.
        replicate: Where parameters are drawn anew at intervals, the run whose environment is used.

    Examples:
        >>> solution = sy.solve(sy.load_scenario("coexistence"))
        >>> solution.densities[0, -1].round(1).tolist()
        [0.6, 0.7]
    """
    if tolerance is None:
        tolerance = 1e-7 if scenario.habitat.spatial else 1e-10
    tolerance = number_between("tolerance", tolerance, 1e-14, 0.1)
    replicate = whole_number("replicate", replicate, 0, 2**63 - 1)
    return solve_watched(scenario, lambda watched: _solve(watched, tolerance, replicate))


def _solve(scenario: Scenario, tolerance: float, replicate: int) -> Trajectories:
    follow = partial(_densities, tolerance=tolerance, replicate=replicate)
    densities, stop = with_sliding(problem_of(scenario), tolerance, follow, itemgetter(0))
    return Trajectories(scenario, "ode", densities[None], {0: stop} if stop else {})


def _densities(
    problem: Problem, tolerance: float, replicate: int
) -> tuple[np.ndarray, Stop | None]:
    if problem.schedule:
        densities, _, stop = solve_changing(problem, tolerance, replicate)
    elif problem.model.generations:
        with np.errstate(divide="ignore"):
            start = np.log(problem.initial[:, 0])
        logs, stop = iterate(problem, build_process(problem), np.zeros(1), start)
        densities = np.exp(logs)[:, :, None]
        densities[0] = problem.initial
    else:
        mean_field = MeanField(problem)
        variables, values = choose_variables(problem, mean_field)
        state = starting_state(problem, mean_field, values, problem.times)
        stop = stop_of(state, advance(problem, mean_field, variables, state, tolerance))
        densities = to_densities(state.sampled_kinds, state.samples)
        densities = densities.reshape(-1, *values.shape).transpose(0, 2, 1)
        densities[0] = problem.initial
    return densities, stop


def trace_logarithms(
    scenario: Scenario, start: np.ndarray, family: np.ndarray, times: np.ndarray, tolerance: float
) -> np.ndarray:
    """A well-mixed orbit in logarithms, as times × populations; NaN after it stops.

    The populations marked as `family` may start at any depth, and keep their ratios there.
    """
    return with_sliding(
        problem_of(scenario), tolerance, lambda each: _trace(each, start, family, times, tolerance)
    )


def _trace(
    problem: Problem, start: np.ndarray, family: np.ndarray, times: np.ndarray, tolerance: float
) -> np.ndarray:
    mean_field = MeanField(problem)
    variables, _ = choose_variables(problem, mean_field)
    kinds, present = variables.kinds[0], np.isfinite(start)
    kinds[:] = np.where(present, LOGARITHM, np.where(kinds == ABSENT, ABSENT, LINEAR))
    prepare_for_rarity(problem, mean_field, variables)
    variables.lifted_to[family] = RARE
    families = np.where(family, -1, variables.families)
    variables.families[:] = (families[:, None] == families).argmax(axis=1)
    state = starting_state(problem, mean_field, np.where(present, start, 0.0)[None], times)
    state.clock["watched_log"] = -math.inf
    advance(problem, mean_field, variables, state, tolerance)
    with np.errstate(divide="ignore"):
        plain = np.log(np.maximum(state.samples, 0))
    logs = np.where(state.sampled_kinds == LOGARITHM, state.samples, plain)
    logs[0], logs[state.clock["sample"][0] :] = start, np.nan
    return logs

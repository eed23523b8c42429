"""Solves the equation one phase after another, so that no step crosses a change."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ode.solver.field import MeanField
from ode.solver.maps import iterate
from ode.solver.sliding import with_sliding
from ode.solver.stepping import advance, starting_state, stop_of
from ode.solver.variables import LOGARITHM, choose_variables, to_densities
from sympatry.changing.applying import NoValueError
from sympatry.changing.phases import Phase, Timeline
from sympatry.problem import Problem
from sympatry.process.building import build_process
from sympatry.trajectories import Stop


class Orbit(NamedTuple):
    """Arrays are times × populations × cells. A logarithm goes on where a density underflows."""

    densities: np.ndarray
    logs: np.ndarray
    stop: Stop | None


class _State(NamedTuple):
    """Populations × cells. `logged` marks the variables that were integrated as logarithms."""

    densities: np.ndarray
    logs: np.ndarray
    logged: np.ndarray


def solve_changing(
    problem: Problem, tolerance: float, replicate: int, logs: np.ndarray | None = None
) -> Orbit:
    """In the environment of this `replicate`. Well mixed, it may start from `logs` of any depth."""
    follow = partial(_solve, tolerance=tolerance, replicate=replicate, logs=logs)
    return with_sliding(problem, tolerance, follow, lambda orbit: orbit.densities)


@np.errstate(divide="ignore")
def _solve(problem: Problem, tolerance: float, replicate: int, logs: np.ndarray | None) -> Orbit:
    shape = (len(problem.times), *problem.initial.shape)
    whole = Orbit(np.zeros(shape), np.full(shape, -np.inf), None)
    state = _State(problem.initial, np.log(problem.initial), np.zeros(shape[1:], bool))
    if logs is not None:
        state = _State(np.exp(logs), logs, np.isfinite(logs))
    timeline = Timeline(problem, (replicate,))
    while timeline:
        phase = timeline.next_phase(state.densities)
        try:
            state = _intervened(phase, state)
        except NoValueError as reason:
            return whole._replace(stop=Stop(phase.start, str(reason)))
        part, logged = Orbit(state.densities[None], state.logs[None], None), state.logged
        if phase.lasts:
            follow = _generations if problem.model.generations else _flow
            part, logged = follow(phase, state, tolerance)
            part.densities[0], part.logs[0] = state.densities, state.logs
        whole.densities[phase.samples] = part.densities[phase.sampled]
        whole.logs[phase.samples] = part.logs[phase.sampled]
        if part.stop:
            return whole._replace(stop=part.stop)
        state = _State(part.densities[-1], part.logs[-1], logged)
    return whole


def _intervened(phase: Phase, state: _State) -> _State:
    densities, touched = phase.intervene(state.densities)
    # Beside newcomers, the logarithm of a trough would be swamped at once.
    touched |= touched.any(axis=1, keepdims=True) & (phase.problem.diffusion[:, None] > 0)
    logs = np.where(touched, np.log(densities), state.logs)
    return _State(densities, logs, state.logged & ~touched)


def _generations(phase: Phase, state: _State, _: float) -> tuple[Orbit, np.ndarray]:
    process = build_process(phase.problem)
    logs, stop = iterate(phase.problem, process, phase.starts, state.logs[:, 0])
    return Orbit(np.exp(logs)[:, :, None], logs[:, :, None], stop), state.logged


def _flow(phase: Phase, start: _State, tolerance: float) -> tuple[Orbit, np.ndarray]:
    present = np.where(start.logged, np.maximum(start.densities, 1e-300), start.densities)
    mean_field = MeanField(phase.problem)
    # Every interval's rates decide who can be reached; after that, one interval's serve at a time.
    problem = replace(phase.problem, initial=present)
    variables, values = choose_variables(problem, mean_field)
    variables.kinds[start.logged.T] = LOGARITHM
    values = np.where(start.logged.T, start.logs.T, values)
    mean_field.process, move_process = phase.one_interval(mean_field.process)
    mean_field.field, move_field = phase.one_interval(mean_field.field, ("growth", "own", "rivals"))
    problem = replace(problem, values=phase.values_in(0))
    state, stop = starting_state(problem, mean_field, values, problem.times), None
    for interval, end in enumerate(phase.edges[1:].tolist()):
        move_process(interval)
        move_field(interval)
        part = state._replace(times=state.times[: end + 1])
        if stop := stop_of(part, advance(problem, mean_field, variables, part, tolerance)):
            break
    densities, logged = (
        to_densities(state.sampled_kinds, state.samples),
        state.sampled_kinds == LOGARITHM,
    )
    logs = np.where(logged, state.samples, np.log(densities))
    densities, logs, logged = (
        each.reshape(-1, *values.shape).transpose(0, 2, 1) for each in (densities, logs, logged)
    )
    return Orbit(densities, logs, stop), logged[-1]

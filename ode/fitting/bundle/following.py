"""Follows a bundle from one observation to the next, with a Kalman filter if asked.

All lanes take the same Dormand-Prince steps. The difference between two lanes is therefore a
smooth function of their parameters, and gives derivatives to about seven digits.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from ode.fitting.bundle.slopes import Memory, Tape, fill_slopes, load
from sympatry import limits
from sympatry.compiled import compiled, inlined, subroutine
from sympatry.dormand_prince import ERRORS, NODES, WEIGHTS

#: A variance needs fewer digits than a density.
_LOOSER = 30.0
#: What `follow` returns in place of the number of steps.
BLOWN_UP, TOO_STIFF = -1, -2


class Course(NamedTuple):
    """Increasing times, of which the first is the start's, and the data then; NaN where none."""

    times: np.ndarray
    data: np.ndarray
    #: For each population, the density below which errors are no longer relative.
    floors: np.ndarray


class Errors(NamedTuple):
    """By lane: observing a density u has the variance constant[population] + relative × u²."""

    constant: np.ndarray
    relative: np.ndarray
    #: 1 / size.
    noise: np.ndarray


@compiled
def follow(
    tape: Tape,
    course: Course,
    inputs: np.ndarray,
    state: np.ndarray,
    errors: Errors,
    pull: float,
    tolerance: float,
    budget: int,
    forecasts: np.ndarray,
) -> int:
    """Advance `state`, and fill `forecasts` with its means and variances before each observation.

    With a covariance in `state`, the data then update it. Without, they move it by the share
    `pull` of the way towards them. `forecasts` is 2 × times × populations × lanes, and its first
    time is left alone. Returns the number of steps tried, at most `budget`, or else the trouble.
    """
    count, (variables, lanes) = course.data.shape[1], state.shape
    shape = len(tape.constants), lanes
    memory = Memory(np.empty(shape), np.zeros(shape), errors.noise)
    load(tape, count, inputs, memory.values)
    k, trial = np.zeros((7, variables, lanes)), np.empty((variables, lanes))
    flat_k, flat_trial, flat = k.reshape(7, -1), trial.reshape(-1), state.reshape(-1)
    time, step, tried, fresh = course.times[0], tape.pace, 0, False
    for sample in range(1, len(course.times)):
        until = course.times[sample]
        while time < until:
            tried += 1
            if tried > budget:
                return TOO_STIFF
            if not fresh:
                _slopes_from(tape, memory, count, state, state, time, k[0])
            if tape.generations:
                for i in range(len(flat)):
                    flat[i] = flat_k[0, i]
                    if not flat[i] < limits.DENSITY:
                        return BLOWN_UP
                    flat[i] = max(flat[i], 0.0)
                time += 1
                continue
            h = min(step, until - time)
            for stage in range(1, 7):
                _combine(flat, flat_k, stage, h, flat_trial)
                _slopes_from(tape, memory, count, state, trial, time + NODES[stage] * h, k[stage])
            error = h * _error(k, state, trial, course.floors, errors.constant) / tolerance
            factor = min(5.0, max(0.2, 0.9 * error**-0.2)) if error < np.inf else 0.2
            fresh = True
            if error <= 1:
                for i in range(len(flat)):
                    flat[i], flat_k[0, i] = flat_trial[i], flat_k[6, i]
                for i in range(count * lanes):
                    if flat[i] > limits.DENSITY:
                        return BLOWN_UP
                    if flat[i] < 0:
                        flat[i], fresh = 0.0, False
                time = until if h == until - time else time + h
            elif h < 1e-14 * until:
                return BLOWN_UP
            if h == step or factor < 1 or step == np.inf:
                step = min(h * factor, tape.pace)
        for i in range(count):
            datum = course.data[sample, i]
            for lane in range(lanes):
                forecasts[0, sample, i, lane] = state[i, lane]
                if variables > count and datum == datum:
                    variance = _observe(state, count, i, lane, datum, errors, flat_trial)
                    forecasts[1, sample, i, lane], fresh = variance, False
                elif pull > 0 and datum > 0:
                    state[i, lane] += pull * (datum - state[i, lane])
                    fresh = False
    return tried


@inlined
def _slopes_from(
    tape: Tape,
    memory: Memory,
    count: int,
    state: np.ndarray,
    point: np.ndarray,
    time: float,
    slopes: np.ndarray,
) -> None:
    """The slopes at `point`, in a step from `state`. Nothing is taken from an empty population."""
    fill_slopes(tape, memory, count, point, time, slopes)
    for i in range(uint64(count)):
        for lane in range(uint64(state.shape[1])):
            if state[i, lane] <= 0 and point[i, lane] <= 0 and slopes[i, lane] < 0:
                slopes[i, lane] = 0.0


@inlined
def _combine(y: np.ndarray, k: np.ndarray, stage: int, h: float, point: np.ndarray) -> None:
    for i in range(uint64(len(y))):
        point[i] = y[i]
    for earlier in range(uint64(stage)):
        weight = h * WEIGHTS[stage, earlier]
        for i in range(uint64(len(y))):
            point[i] += weight * k[earlier, i]


@inlined
def _estimate(k: np.ndarray, variable: int, lane: int) -> float:
    total = 0.0
    for stage in range(7):
        total += ERRORS[stage] * k[stage, variable, lane]
    return abs(total) if total == total else np.inf


@subroutine
def _error(
    k: np.ndarray, y: np.ndarray, trial: np.ndarray, floors: np.ndarray, least: np.ndarray
) -> float:
    """The largest relative error for each unit of the step's length."""
    count, worst = len(floors), 0.0
    for i in range(count):
        for lane in range(y.shape[1]):
            if not abs(trial[i, lane]) < np.inf:
                return np.inf
            scale = max(y[i, lane], trial[i, lane]) + floors[i]
            worst = max(worst, _estimate(k, i, lane) / scale)
    for i in range(count * (len(y) > count)):
        for j in range(i + 1):
            a, b = count + i * (count + 1), count + j * (count + 1)
            first, second = abs(trial[a, 0]) + least[i, 0], abs(trial[b, 0]) + least[j, 0]
            if not first * second < np.inf:
                return np.inf
            scale = _LOOSER * math.sqrt(first * second)
            worst = max(worst, _estimate(k, count + i * count + j, 0) / scale)
    return worst


@subroutine
def _observe(
    state: np.ndarray, count: int, i: int, lane: int, datum: float, errors: Errors, row: np.ndarray
) -> float:
    """Kalman's update by one observation. Returns the variance that it was expected to have."""
    for j in range(count):
        row[j] = state[count + i * count + j, lane]
    mean = state[i, lane]
    variance = max(row[i], 0.0) + errors.constant[i, lane] + errors.relative[lane] * mean * mean
    for a in range(count):
        gain = row[a] / variance
        state[a, lane] = max(state[a, lane] + gain * (datum - mean), 0.0)
        for b in range(count):
            state[count + a * count + b, lane] -= gain * row[b]
    return variance

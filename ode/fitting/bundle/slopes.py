"""The rates of change of a bundle: of its densities, and of their covariance by linear noise.

The last axis of every array is the lane.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

import sympatry.process.machine  # noqa: F401  It lets compiled code call the arithmetic.
from sympatry.compiled import compiled, inlined, subroutine
from sympatry.process import arithmetic as ops


class Tape(NamedTuple):
    """All the rates as one program on numbered slots: the populations, the time, the inputs, ..."""

    #: Rows of operation, left slot, right slot and the result's slot.
    steps: np.ndarray
    #: So many steps at the start read neither a population nor the time.
    steady: int
    #: Each slot's value, where it is a constant.
    constants: np.ndarray
    #: Event e has the rate in slot rates[e], and adds by[k] to population changed[k], for k from
    #: first[e] to first[e + 1]. By generations, the rates are the next densities.
    rates: np.ndarray
    first: np.ndarray
    changed: np.ndarray
    by: np.ndarray
    generations: bool
    #: The longest step that cannot miss a change of the rates with time.
    pace: float


class Memory(NamedTuple):
    #: Slots × lanes: values, and their derivatives along one population.
    values: np.ndarray
    derivatives: np.ndarray
    #: The variance that one unit of rate adds, which is 1 / size.
    noise: np.ndarray


@inlined
def _sweep(op: int, values: np.ndarray, left: int, right: int, result: int) -> None:
    for lane in range(uint64(values.shape[1])):
        values[result, lane] = ops.value(op, values[left, lane], values[right, lane])


@subroutine
def _run_steps(steps: np.ndarray, start: int, stop: int, values: np.ndarray) -> None:
    for at in range(uint64(start), uint64(stop)):
        op, left, right, result = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
        if op == ops.MUL:
            _sweep(ops.MUL, values, left, right, result)
        else:
            _sweep(op, values, left, right, result)


@subroutine
def load(tape: Tape, count: int, inputs: np.ndarray, values: np.ndarray) -> None:
    """Fill the slots that stay the same throughout."""
    for slot in range(len(values)):
        given = count < slot <= count + len(inputs)
        for lane in range(values.shape[1]):
            values[slot, lane] = inputs[slot - count - 1, lane] if given else tape.constants[slot]
    _run_steps(tape.steps, 0, tape.steady, values)


@compiled
def slopes_at(tape: Tape, inputs: np.ndarray, states: np.ndarray, times: np.ndarray) -> np.ndarray:
    """`states` and the result are times × populations × lanes."""
    values, slopes = np.empty((len(tape.constants), states.shape[2])), np.empty(states.shape)
    memory, count = Memory(values, values, times), states.shape[1]
    load(tape, count, inputs, values)
    for row in range(len(times)):
        fill_slopes(tape, memory, count, states[row], times[row], slopes[row])
    return slopes


@subroutine
def fill_slopes(
    tape: Tape, memory: Memory, count: int, state: np.ndarray, time: float, slopes: np.ndarray
) -> None:
    """`state` holds `count` densities, and may go on with the rows of their covariance."""
    values, lanes = memory.values, uint64(state.shape[1])
    for i in range(uint64(count)):
        for lane in range(lanes):
            values[i, lane] = 0.0 if state[i, lane] < 0 else state[i, lane]
    for lane in range(lanes):
        values[uint64(count), lane] = time
    _run_steps(tape.steps, tape.steady, len(tape.steps), values)
    for i in range(uint64(len(slopes))):
        for lane in range(lanes):
            slopes[i, lane] = 0.0
    for event in range(len(tape.rates)):
        slot = tape.rates[event]
        for k in range(tape.first[event], tape.first[event + 1]):
            target, by = tape.changed[k], tape.by[k]
            for lane in range(lanes):
                slopes[target, lane] += by * values[slot, lane]
    if len(state) > count:
        _add_covariance_slopes(tape, memory, count, state, slopes)


@inlined
def _differentiate(op: int, memory: Memory, left: int, right: int, result: int) -> None:
    v, d = memory.values, memory.derivatives
    for lane in range(uint64(v.shape[1])):
        pair = ops.slope(op, v[left, lane], d[left, lane], v[right, lane], d[right, lane])
        d[result, lane] = pair[1]


@subroutine
def _add_covariance_slopes(
    tape: Tape, memory: Memory, count: int, state: np.ndarray, slopes: np.ndarray
) -> None:
    """dC/dt = JC + CJᵀ + Σ |rate| × change × changeᵀ / size."""
    steps, derivatives, lanes = tape.steps, memory.derivatives, uint64(state.shape[1])
    for j in range(count):
        for i in range(count):
            for lane in range(lanes):
                derivatives[i, lane] = i == j
        for at in range(tape.steady, len(steps)):
            op, left, right, result = steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3]
            if op == ops.MUL:
                _differentiate(ops.MUL, memory, left, right, result)
            else:
                _differentiate(op, memory, left, right, result)
        for event in range(len(tape.rates)):
            slot = tape.rates[event]
            for k in range(tape.first[event], tape.first[event + 1]):
                i, by = int(np.int64(tape.changed[k])), tape.by[k]
                for other in range(count):
                    source = uint64(count + j * count + other)
                    here = uint64(count + i * count + other)
                    mirrored = uint64(count + other * count + i)
                    for lane in range(lanes):
                        drift = ops.times(by * derivatives[slot, lane], state[source, lane])
                        slopes[here, lane] += drift
                        slopes[mirrored, lane] += drift
    for event in range(len(tape.rates)):
        slot, entries = tape.rates[event], range(tape.first[event], tape.first[event + 1])
        for a in entries:
            for b in entries:
                here = uint64(count + np.int64(tape.changed[a]) * count + np.int64(tape.changed[b]))
                both = tape.by[a] * tape.by[b]
                for lane in range(lanes):
                    slopes[here, lane] += both * abs(memory.values[slot, lane]) * memory.noise[lane]

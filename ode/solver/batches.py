"""The mean field's rates where many channels share one form, as those of many species do.

Each step of the program is taken for the whole batch, in a loop that vectorises. The machine in
`sympatry.process` gives the same rates one by one, but for rounding.
"""

import math
from typing import Any

import numpy as np
from numba import int64, uint64

from sympatry.compiled import inlined_loosely, subroutine
from sympatry.process import arithmetic as ops
from sympatry.process.arrays import AMOUNT, CONSTANT, EACH, REGISTER, SUM, TIME, Process
from sympatry.process.exponential import fill_exponentials
from sympatry.process.machine import place, shape_value, sum_value
from sympatry.process.weighted import weighted_step

#: Fewer are quicker one by one, and more would not stay in the processor's cache.
_FEWEST, _MOST = 8, 128


def room_for(process: Process, channels: np.ndarray, rows: np.ndarray) -> np.ndarray | None:
    """Working memory: a row for each step of a program, and two for its operands.

    None if these channels and sums hold no batch, which spares several seconds of compiling.
    """
    alike = process.programs["alike"][channels].tolist() + process.sums["alike"][rows].tolist()
    if max(alike, default=0) < _FEWEST:
        return None
    steps = max(process.registers.shape[1], len(process.term_registers))
    return np.zeros((steps + 2, max(_MOST, process.term_registers.shape[2])))


@inlined_loosely
def fill_rates(
    process: Process,
    channels: np.ndarray,
    rows: np.ndarray,
    cell: int,
    u: np.ndarray,
    time: float,
    room: np.ndarray | None,
    shapes: np.ndarray,
    rates: np.ndarray,
) -> None:
    """The rates per actor of these `channels`, which between them need the sums in `rows`."""
    done = 0
    for row in rows:
        if room is not None and row >= done:
            alike = process.sums[uint64(row)].alike
            if alike >= _FEWEST:
                _fill_sums(process, row, cell, u, time, room)
                done = row + alike
        # A term with no weight may be undefined, which only the machine allows for.
        if row >= done or np.isnan(process.totals[uint64(row), 0]):
            process.totals[uint64(row), 0], _ = sum_value(process, row, cell, (u, u, time, time))
    done = 0
    for channel in channels:
        if channel >= done:
            alike = min(process.programs[uint64(channel)].alike, _MOST)
            if room is not None and alike >= _FEWEST:
                done = channel + alike
                _fill_channels(process, channel, cell, u, time, room, rates[channel:done])
            else:
                _fill_channel(process, uint64(channel), cell, u, time, shapes, rates)


@inlined_loosely
def _fill_channel(
    process: Process, channel: int, cell: int, u: Any, time: float, shapes: Any, rates: Any
) -> None:
    back = process.programs[channel].form
    if back > 0:
        shape = shapes[uint64(int64(channel) - back)]
    else:
        shape, _ = shape_value(process, channel, cell, (u, u, time, time), process.totals)
    shapes[channel] = shape
    rates[channel] = ops.times(
        process.coefficient[place(process.coefficient, cell), channel], shape
    )


@inlined_loosely
def _sweep(op: int, a: np.ndarray, b: np.ndarray, results: np.ndarray) -> None:
    for i in range(len(a)):
        results[i] = ops.value(op, a[i], b[i])


@subroutine
def _take_step(op: int, a: np.ndarray, b: np.ndarray, results: np.ndarray) -> None:
    if op == ops.MUL:
        _sweep(ops.MUL, a, b, results)
    elif op == ops.SHARE:
        _sweep(ops.SHARE, a, b, results)
    elif op == ops.ADD:
        _sweep(ops.ADD, a, b, results)
    elif op == ops.DIV:
        _sweep(ops.DIV, a, b, results)
    elif op == ops.COS or op == ops.SIN:
        for i in range(len(a)):
            results[i] = math.cos(a[i]) if op == ops.COS else math.sin(a[i])
    elif op == ops.EXP:
        fill_exponentials(a, results)
    else:
        _sweep(op, a, b, results)


@inlined_loosely
def _terms(
    source: int, at: int, count: int, constants: Any, u: Any, time: float, room: Any, spare: int
) -> tuple[np.ndarray]:
    """An operand for every term of a sum; in a tuple, or Numba would not return a view."""
    here, end = uint64(at), uint64(at + count)
    if source in (EACH, CONSTANT):
        return (u[here:end] if source == EACH else constants[here:end],)
    if source != REGISTER:
        value = u[here] if source == AMOUNT else time if source == TIME else 1.0
        here = uint64(len(room) + spare)
        for i in range(count):
            room[here, i] = value
    return (room[here, : uint64(count)],)


@inlined_loosely
def _weigh(sums: np.ndarray, constants: np.ndarray, terms: np.ndarray, totals: np.ndarray) -> None:
    """The same terms with each sum's weights; four sums a pass, which then read the terms once."""
    last = len(sums) - 1
    for row in range(0, len(sums), 4):
        i, j, k = uint64(min(row + 1, last)), uint64(min(row + 2, last)), uint64(min(row + 3, last))
        wa, wb = constants[uint64(sums[uint64(row)].first) :], constants[uint64(sums[i].first) :]
        wc, wd = constants[uint64(sums[j].first) :], constants[uint64(sums[k].first) :]
        a = b = c = d = 0.0
        for lane in range(len(terms)):
            term = terms[lane]
            a, b, c, d = (
                a + wa[lane] * term,
                b + wb[lane] * term,
                c + wc[lane] * term,
                d + wd[lane] * term,
            )
        totals[uint64(row), 0], totals[i, 0], totals[j, 0], totals[k, 0] = a, b, c, d


@subroutine
def _fill_sums(
    process: Process, first: int, cell: int, u: np.ndarray, time: float, room: np.ndarray
) -> None:
    """Sums of one form share their terms. In the others, a last product need not be stored."""
    constants = process.sum_constants[place(process.sum_constants, cell)]
    sums = process.sums[first : first + process.sums[first].alike]
    count, totals = sums[0].count, process.totals[first:]
    shared = sums[0].form == sums[-1].form
    for row in range(1 if shared else len(sums)):
        program = sums[row]
        for position in range(program.start, program.stop):
            step = process.steps[uint64(position)]
            (a,) = _terms(step.left_source, step.left, count, constants, u, time, room, -1)
            (b,) = _terms(step.right_source, step.right, count, constants, u, time, room, -2)
            if not shared and position == program.stop - 1 and step.op in (ops.SHARE, ops.MUL):
                totals[row, 0] = weighted_step(step.op, constants[uint64(program.first) :], a, b)
                break
            _take_step(int64(step.op), a, b, room[uint64(position - program.start)])
        else:
            (a,) = _terms(program.source, program.at, count, constants, u, time, room, -1)
            _weigh(sums if shared else sums[row : row + 1], constants, a, totals[row:])


@inlined_loosely
def _gathered(
    source: int, at: Any, process: Process, cell: int, u: Any, time: float, room: Any, spare: int
) -> tuple[np.ndarray]:
    """An operand for every channel, from the positions `at`."""
    if source == REGISTER:
        return (room[uint64(at[0]), : uint64(len(at))],)
    values = room[spare, : uint64(len(at))]
    if source in (AMOUNT, CONSTANT):
        pool = u if source == AMOUNT else process.constants[place(process.constants, cell)]
        for i in range(len(at)):
            values[i] = pool[uint64(at[i])]
    elif source == SUM:
        for i in range(len(at)):
            values[i] = process.totals[uint64(at[i]), 0]
    else:
        for i in range(len(at)):
            values[i] = time if source == TIME else 1.0
    return (values,)


@subroutine
def _fill_channels(
    process: Process, first: int, cell: int, u: Any, time: float, room: Any, rates: np.ndarray
) -> None:
    programs = process.programs[first : first + len(rates)]
    start, length = programs[0].start, programs[0].stop - programs[0].start
    for n in range(length):
        steps = process.steps[start + n : start + length * len(rates) : length]
        (a,) = _gathered(steps[0].left_source, steps["left"], process, cell, u, time, room, -1)
        (b,) = _gathered(steps[0].right_source, steps["right"], process, cell, u, time, room, -2)
        _take_step(int64(steps[0].op), a, b, room[n])
    (shapes,) = _gathered(programs[0].source, programs["at"], process, cell, u, time, room, -1)
    _take_step(
        ops.MUL, shapes, process.coefficient[place(process.coefficient, cell), first:], rates
    )

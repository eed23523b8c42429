"""Runs programs in compiled code: on numbers, on intervals, or with a derivative.

One machine serves all three, by working on pairs: (value, unused), (low, high) or (value, slope).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from sympatry.compiled import compile_where_called, inlined, subroutine
from sympatry.process import arithmetic as ops
from sympatry.process.arithmetic import Pair
from sympatry.process.arrays import (
    AMOUNT,
    CONSTANT,
    EACH,
    OTHERS,
    REGISTER,
    SUM,
    TIME,
    WAVES,
    Process,
)
from sympatry.process.exponential import fill_exponentials
from sympatry.process.weighted import WIDTH, weighted_blocks, weighted_step

compile_where_called(ops.times, ops.over, ops.exp, ops.log, ops.hull, inline=True)
compile_where_called(ops.value, ops.interval, ops.slope, inline=True)
compile_where_called(ops.power, ops.power_interval, ops.wave_interval, inline=False)
compile_where_called(ops.rare_value, ops.rare_interval, ops.rare_slope, inline=False)

#: The first and second members of each population's pair, and then of the time's.
Inputs = tuple[np.ndarray, np.ndarray, float, float]


class Machine(NamedTuple):
    #: (process, channel, cell, inputs, totals): the program, given the sums that it needs.
    shape: Callable[..., Pair]
    #: (process, sum, cell, inputs): a whole sum.
    total: Callable[..., Pair]
    #: (process, sum, term, cell, inputs): one term of a sum, without its weight.
    term: Callable[..., Pair]


@inlined
def place(values: np.ndarray, cell: int) -> Any:
    """Where `cell` finds its numbers in an array that may hold one set for all cells."""
    return uint64(cell * (len(values) > 1))


@inlined
def _wave(known: np.ndarray, op: int, a0: float, a1: float, bounds: bool) -> Pair:
    """A sine or cosine is dear, and many channels and cells ask for the same one."""
    scattered = np.float64(a0).view(np.uint64) * uint64(0x9E3779B97F4A7C15) >> uint64(32)
    # Values are soon out of date, so a few places serve them.
    last, kind = known[scattered % uint64(WAVES if bounds else 16)], op if bounds else -op
    if not (last[0] == kind and last[1] == a0 and last[2] == a1):
        last[0], last[1], last[2] = kind, a0, a1
        if bounds:
            last[3], last[4] = ops.rare_interval(op, a0, a1, a0, a1)
        else:
            last[3], last[4] = math.sin(a0) if op == ops.SIN else math.cos(a0), 0.0
    return last[3], last[4]


def _machine(combine: Callable[..., Pair], paired: bool, bounds: bool) -> Machine:
    """Second members count only if `paired`. A constant is (c, c) in `bounds`, else (c, 0)."""

    @inlined
    def weigh(weight: float, first: float, second: float) -> Pair:
        if bounds and weight < 0:
            return weight * second, weight * first
        return weight * first, weight * second

    @inlined
    def weighted(weights: Any, first: Any, second: Any) -> Pair:
        blocks = len(weights) // WIDTH
        total = weighted_blocks(weights, first, second if bounds else first, blocks)
        other = weighted_blocks(weights, second, first if bounds else second, blocks * paired)
        if total != total or other != other:
            # A term with no weight may be undefined, and must not count.
            total, other, blocks = 0.0, 0.0, 0
        for lane in range(uint64(blocks * WIDTH), uint64(len(weights))):
            if weights[lane] != 0:
                pair = weigh(weights[lane], first[lane], second[lane])
                total, other = total + pair[0], other + pair[1]
        return total, other

    @inlined
    def operand(
        source: int, at: int, lane: int, constants: Any, inputs: Inputs, totals: Any, registers: Any
    ) -> Pair:
        here = uint64(at)
        if source == SUM:
            return totals[here, 0], totals[here, 1]
        if source == REGISTER:
            return registers[here, 0], registers[here, 1]
        if source == CONSTANT:
            value = constants[here + uint64(lane)]
            return value, value if bounds else 0.0
        if source == AMOUNT or source == EACH:
            here += uint64(lane * (source == EACH))
            return inputs[0][here], inputs[1][here]
        if source == OTHERS:
            second = inputs[1][here]
            return max(inputs[0][here] - 1, 0.0), max(second - 1, 0.0) if bounds else second
        return (inputs[2], inputs[3]) if source == TIME else (1.0, 1.0 if bounds else 0.0)

    @inlined
    def run(
        process: Process,
        program: Any,
        lane: int,
        numbers: Any,
        inputs: Inputs,
        sums: Any,
        kept: Any,
    ) -> Pair:
        for position in range(program.start, program.stop):
            step = process.steps[uint64(position)]
            a0, a1 = operand(step.left_source, step.left, lane, numbers, inputs, sums, kept)
            b0, b1 = operand(step.right_source, step.right, lane, numbers, inputs, sums, kept)
            if (bounds or not paired) and step.op >= ops.SIN:
                result = _wave(process.waves, step.op, a0, a1 if bounds else a0, bounds)
            else:
                result = combine(step.op, a0, a1, b0, b1)
            register = uint64(position - program.start)
            kept[register, 0], kept[register, 1] = result
        return operand(program.source, program.at, lane, numbers, inputs, sums, kept)

    @inlined
    def shape(process: Process, channel: int, cell: int, inputs: Inputs, totals: Any) -> Pair:
        constants = process.constants[place(process.constants, cell)]
        program = process.programs[channel]
        return run(process, program, 0, constants, inputs, totals, process.registers[0])

    @inlined
    def term(process: Process, row: int, lane: int, cell: int, inputs: Inputs) -> Pair:
        constants = process.sum_constants[place(process.sum_constants, cell)]
        program, kept = process.sums[row], process.registers[1]
        return run(process, program, lane, constants, inputs, process.totals, kept)

    @inlined
    def lanes(
        source: int, at: int, count: int, constants: Any, inputs: Inputs, kept: Any, spare: int
    ) -> Any:
        """An operand for every term. `kept[-1]` stays zero, and `kept[spare]` may be filled."""
        if source == EACH:
            return inputs[0][at : at + count], inputs[1][at : at + count]
        if source == CONSTANT:
            values = constants[at : at + count]
            return values, values if bounds else kept[len(kept) - 1, 0, :count]
        if source != REGISTER:
            pair = operand(source, at, 0, constants, inputs, kept[0], kept[0])
            at = len(kept) + spare
            for lane in range(count):
                kept[at, 0, lane] = pair[0]
            for lane in range(count * paired):
                kept[at, 1, lane] = pair[1]
        return kept[at, 0, :count], kept[at, 1, :count]

    @inlined
    def sweep(op: int, a0: Any, a1: Any, b0: Any, b1: Any, first: Any, second: Any) -> None:
        for lane in range(len(a0)):
            first[lane], other = combine(op, a0[lane], a1[lane], b0[lane], b1[lane])
            if paired:
                second[lane] = other

    @subroutine
    def summed(steps: Any, program: Any, constants: Any, inputs: Inputs, kept: Any) -> Pair:
        """Each step is taken for all terms at once, in loops that vectorise."""
        count, weights = program.count, constants[program.first : program.first + program.count]
        for position in range(program.start, program.stop):
            step = steps[position]
            a0, a1 = lanes(step.left_source, step.left, count, constants, inputs, kept, -2)
            b0, b1 = lanes(step.right_source, step.right, count, constants, inputs, kept, -3)
            if not paired and position == program.stop - 1 and step.op in (ops.MUL, ops.SHARE):
                total = weighted_step(step.op, weights, a0, b0)
                if total == total:
                    return total, 0.0
            first, second = kept[position - program.start, 0], kept[position - program.start, 1]
            if step.op == ops.SHARE:
                sweep(ops.SHARE, a0, a1, b0, b1, first, second)
            elif step.op == ops.MUL:
                sweep(ops.MUL, a0, a1, b0, b1, first, second)
            elif step.op == ops.EXP and not paired:
                fill_exponentials(a0, first)
            else:
                sweep(step.op, a0, a1, b0, b1, first, second)
        a0, a1 = lanes(program.source, program.at, count, constants, inputs, kept, -2)
        return weighted(weights, a0, a1)

    @inlined
    def few_terms(process: Process, row: int, cell: int, inputs: Inputs) -> float:
        constants = process.sum_constants[place(process.sum_constants, cell)]
        program, value = process.sums[row], 0.0
        for lane in range(program.count):
            weight = constants[uint64(program.first + lane)]
            if weight != 0:
                value += weight * term(process, row, lane, cell, inputs)[0]
        return value

    @inlined
    def total(process: Process, row: int, cell: int, inputs: Inputs) -> Pair:
        constants = process.sum_constants[place(process.sum_constants, cell)]
        program = process.sums[row]
        if not paired and program.source != EACH and program.count < WIDTH:
            return few_terms(process, row, cell, inputs), 0.0
        if program.source != EACH:
            return summed(process.steps, program, constants, inputs, process.term_registers)
        at, first = uint64(program.at), uint64(program.first)
        weights = constants[first : first + uint64(program.count)]
        return weighted(weights, inputs[0][at:], inputs[1][at:])

    return Machine(shape, total, term)


@inlined
def _on_numbers(op: int, a: float, unused: float, b: float, also_unused: float) -> Pair:
    return ops.value(op, a, b), 0.0


shape_value, sum_value, _ = _machine(_on_numbers, paired=False, bounds=False)
shape_bounds, sum_bounds, term_bounds = _machine(ops.interval, paired=True, bounds=True)
shape_slope, sum_slope, _ = _machine(ops.slope, paired=True, bounds=False)

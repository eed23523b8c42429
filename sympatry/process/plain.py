"""A channel's rate and its bounds in plain Python: the twin of the compiled machine."""

from collections.abc import Sequence
from functools import partial
from itertools import repeat
from math import exp
from operator import add, mul, sub, truediv
from typing import Any

from sympatry.process import arithmetic as ops
from sympatry.process.arrays import (
    AMOUNT,
    CONSTANT,
    EACH,
    FASTEST,
    NONE,
    OTHERS,
    REGISTER,
    SUM,
    Process,
)

Amounts = Sequence[float]
#: The sums of one place, by number, for channels that need the same ones.
SharedSums = dict[int, Any]
_DIRECT = {ops.ADD: add, ops.SUB: sub, ops.MUL: ops.times, ops.DIV: ops.over}
_OPERATIONS = [_DIRECT.get(op, partial(ops.value, op)) for op in range(ops.COS + 1)]


class _Program:
    """Steps whose operands are (source, position), or for a constant (CONSTANT, its value)."""

    def __init__(self, process: Process, program: Any, read: Any) -> None:
        def operand(source: int, at: int) -> tuple[int, Any]:
            return source, read(source, at) if source in (CONSTANT, SUM) else at

        self.steps = []
        for position in range(program[0], program[1]):
            step = process.steps.item(position)
            self.steps.append((step[0], operand(step[1], step[2]), operand(step[3], step[4])))
        self.source, self.at = operand(program[2], program[3])


class _Sum(_Program):
    """Each step is taken for all terms at once."""

    def __init__(self, process: Process, row: int, cell: int) -> None:
        constants = process.sum_constants[min(cell, len(process.sum_constants) - 1)]
        program = process.sums[row]
        self.count = count = int(program["count"])
        super().__init__(process, program.item(), lambda _, at: constants[at : at + count].tolist())
        self.weights = constants[program["first"] :][:count].tolist()
        self._last: tuple[Any, ...] = ()
        self.rises = min(self.weights) >= 0
        #: A sum of the first populations, each with a weight that is not negative.
        self.linear = self.rises and (self.source, self.at) == (EACH, 0)

    def _lanes(self, operand: tuple[int, Any], amounts: Amounts, time: float, kept: list) -> Any:
        source, at = operand
        if source == CONSTANT or source == REGISTER:
            return at if source == CONSTANT else kept[at]
        if source == EACH:
            return amounts[at : at + self.count]
        return [_value(source, at, amounts, time)] * self.count

    def _weighted(self, terms: Amounts) -> float:
        total = sum(map(mul, self.weights, terms))
        return total if total == total else sum(map(ops.times, self.weights, terms))

    def value(self, amounts: Amounts, time: float) -> float:
        if self.linear:
            return sum(map(mul, self.weights, amounts))
        kept: list[Amounts] = []
        for op, left, right in self.steps:
            a, b = self._lanes(left, amounts, time, kept), self._lanes(right, amounts, time, kept)
            if op == ops.MUL and len(kept) == len(self.steps) - 1:
                total = sum(map(mul, self.weights, map(mul, a, b)))
                if total == total:
                    return total
            kept.append(_for_all(op, a, b))
        return self._weighted(self._lanes((self.source, self.at), amounts, time, kept))

    def bounds(self, low: Amounts, high: Amounts, start: float, end: float) -> ops.Pair:
        if self.linear:
            return sum(map(mul, self.weights, low)), sum(map(mul, self.weights, high))
        if self._last[:4] != (low, high, start, end):
            self._last = (low[:], high[:], start, end, self._bounds(low, high, start, end))
        return self._last[4]

    def _bounds(self, low: Amounts, high: Amounts, start: float, end: float) -> ops.Pair:
        least: list[Amounts] = []
        most: list[Amounts] = []
        lower = partial(self._lanes, amounts=low, time=start, kept=least)
        upper = partial(self._lanes, amounts=high, time=end, kept=most)
        for op, left, right in self.steps:
            ends = _bounds_for_all(op, lower(left), upper(left), lower(right), upper(right))
            least.append(ends[0])
            most.append(ends[1])
        ends = lower((self.source, self.at)), upper((self.source, self.at))
        if self.rises:
            return self._weighted(ends[0]), self._weighted(ends[1])
        lows, highs = _bounds_for_all(ops.MUL, self.weights, self.weights, *ends)
        return sum(lows), sum(highs)


def _for_all(op: int, a: Amounts, b: Amounts) -> Amounts:
    if op == ops.SHARE:
        return list(map(truediv, a, map(add, a, b)))
    if op == ops.MUL and (total := sum(quick := list(map(mul, a, b)))) == total:
        return quick
    if op == ops.EXP:
        return list(map(exp if max(a) < 709 else ops.exp, a))
    return list(map(_OPERATIONS[op], a, b))


def _bounds_for_all(op: int, a0: Amounts, a1: Amounts, b0: Amounts, b1: Amounts) -> Any:
    if op == ops.SHARE:
        return _for_all(op, a0, b1), _for_all(op, a1, b0)
    if op in (ops.EXP, ops.ADD) or (op == ops.MUL and min(a0) >= 0 and min(b0) >= 0):
        return _for_all(op, a0, b0), _for_all(op, a1, b1)
    if op == ops.MUL and min(a0) >= 0 and max(b1) <= 0:
        return _for_all(op, a1, b0), _for_all(op, a0, b1)
    return tuple(zip(*map(ops.interval, repeat(op), a0, a1, b0, b1), strict=True))


class PlainRate(_Program):
    """`amounts` end with an extra 1, which a channel with no actor takes for its actors."""

    def __init__(
        self, process: Process, channel: int, cell: int, sums: SharedSums | None = None
    ) -> None:
        known = {} if sums is None else sums

        def read(source: int, at: int) -> Any:
            if source == CONSTANT:
                return process.constants.item(cell % len(process.constants), at)
            return known.get(at) or known.setdefault(at, _Sum(process, at, cell))

        super().__init__(process, process.programs.item(channel), read)
        self.actor = process.actor.item(channel)
        self.coefficient = process.coefficient.item(cell % len(process.coefficient), channel)

    def rate(self, amounts: Amounts, time: float) -> float:
        """For all actors together. It may be negative, infinite or NaN."""
        scale = self.coefficient * amounts[self.actor]
        if not scale or self.source == NONE:
            return scale
        if self.source == OTHERS:
            return scale * (amounts[self.at] - 1) if amounts[self.at] > 1 else 0.0
        kept: list[float] = []
        for op, (left, a), (right, b) in self.steps:
            if left != CONSTANT:
                a = kept[a] if left == REGISTER else _value(left, a, amounts, time)
            if right != CONSTANT:
                b = kept[b] if right == REGISTER else _value(right, b, amounts, time)
            kept.append(_OPERATIONS[op](a, b))
        if self.source == REGISTER:
            return scale * kept[self.at]
        return scale * _value(self.source, self.at, amounts, time)

    def bounds(self, low: Amounts, high: Amounts, start: float, end: float) -> ops.Pair:
        """From 0 to FASTEST, while the amounts and the time stay between these ends."""
        most = self.coefficient * high[self.actor]
        if not most:
            return 0.0, 0.0
        least = self.coefficient * low[self.actor]
        if self.source == NONE and most < FASTEST:
            return least, most
        kept: list[ops.Pair] = []
        for op, left, right in self.steps:
            a = _bounds(*left, low, high, start, end, kept)
            kept.append(ops.interval(op, *a, *_bounds(*right, low, high, start, end, kept)))
        lower, upper = _bounds(self.source, self.at, low, high, start, end, kept)
        lower, upper = (least * lower, most * upper) if most > 0 else (least * upper, most * lower)
        if 0 <= lower <= upper < FASTEST:
            return lower, upper
        return 0.0, max(upper, 0.0) if lower == lower and upper < FASTEST else FASTEST


def _value(source: int, at: Any, amounts: Amounts, time: float) -> float:
    if source == AMOUNT:
        return amounts[at]
    if source == OTHERS:
        return amounts[at] - 1 if amounts[at] > 1 else 0
    if source == SUM:
        return at.value(amounts, time)
    return at if source == CONSTANT else 1.0 if source == NONE else time


def _bounds(
    source: int, at: Any, low: Amounts, high: Amounts, start: float, end: float, kept: list
) -> ops.Pair:
    if source == SUM:
        return at.bounds(low, high, start, end)
    if source == CONSTANT or source == REGISTER:
        return (at, at) if source == CONSTANT else kept[at]
    if source == OTHERS:
        return (low[at] - 1 if low[at] else 0), (high[at] - 1 if high[at] else 0)
    return _value(source, at, low, start), _value(source, at, high, end)

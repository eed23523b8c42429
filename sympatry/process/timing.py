"""How rates change with time: their course, whether it repeats, and its average."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sympatry.errors import InputError
from sympatry.language.numeric import Scope
from sympatry.language.tree import COMPARISONS, REDUCTIONS, Node, apply, at_time, factors, number
from sympatry.model.events import Event
from sympatry.problem import Problem

#: Of parameters that vary by cell, so many cells are looked at.
_CELLS = 20


@dataclass(frozen=True, eq=False)
class Course:
    """A part of a rate that reads the time and no population. Use it with NumPy's warnings off.

    It has a path for each value of its indices, in some of the cells.
    """

    node: Node
    ranges: dict[str, str]
    problem: Problem

    def of(self, node: Node) -> "Course":
        return replace(self, node=node)

    def gap(self) -> "Course":
        """The first of two arguments less the second."""
        first, second = self.node.args
        return self.of(apply("+", first, apply("neg", second)))

    @property
    def cases(self) -> int:
        lengths = (self.problem.lengths[self.ranges[index]] for index in self.node.free)
        return len(self._parameters()) * math.prod(lengths)

    def at(self, times: np.ndarray) -> np.ndarray:
        """Times × paths."""
        paths = [
            scope.value(self.node).reshape(len(times), -1)
            for values in self._parameters()
            for scope in Scope(values, self.problem.lengths, {}, times).spread(
                self.node, self.ranges
            )
        ]
        return np.hstack(paths)

    def line(self) -> tuple[np.ndarray, np.ndarray]:
        """For paths a + bt, each a and each b."""
        start, end = self.at(np.array([0.0, self.problem.t_end]))
        return start, (end - start) / self.problem.t_end

    def zeros(self, times: np.ndarray | None = None) -> np.ndarray:
        """Where the paths change sign among `times`; for lines, at any time and without them."""
        if times is None or is_linear(self.node):
            found = -np.divide(*self.line())
        else:
            paths = self.at(times)
            look, which = np.nonzero(np.sign(paths[:-1]) * np.sign(paths[1:]) < 0)
            before, after = paths[look, which], paths[look + 1, which]
            found = times[look] + np.diff(times)[look] * before / (before - after)
        return found[np.isfinite(found) & (found > 0)]

    def _parameters(self) -> list[dict[str, np.ndarray]]:
        names = {leaf.name for leaf in self.node.walk() if leaf.op == "parameter"}
        arrays = {name: self.problem.values[name] for name in names}
        places = max(map(len, arrays.values()), default=1)
        cells = np.unique(np.linspace(0, places - 1, _CELLS).astype(int))
        return [{name: a[[cell % len(a)]] for name, a in arrays.items()} for cell in cells]


def courses_in(event: Event, problem: Problem) -> list[Course]:
    return [Course(node, dict(ranges), problem) for node, ranges in timed_parts(event)]


def timed_parts(event: Event) -> list[tuple[Node, tuple[tuple[str, str], ...]]]:
    """Each distinct part of the rate that reads the time alone, parents first, with its axes."""

    def below(node: Node, ranges: dict[str, str]) -> Iterator[Any]:
        if node.timed and not node.living:
            yield node, tuple(ranges.items())
        if node.op in REDUCTIONS:
            ranges = {**ranges, node.name: str(node.indices[0])}
        for arg in node.args if node.timed else ():
            yield from below(arg, ranges)

    return list(dict.fromkeys(below(event.rate, dict(event.ranges))))


def is_season(node: Node) -> bool:
    return node.timed and node.op in ("sin", "cos") and is_linear(node.args[0])


@np.errstate(all="ignore")
def last_switch(problem: Problem) -> float:
    """The time after which the rates only follow seasons. Infinite if they have a trend."""

    def within(course: Course) -> float:
        node = course.node
        if not node.timed or is_season(node):
            return 0.0
        if node.op in COMPARISONS and all(map(is_linear, node.args)):
            return float(course.gap().zeros().max(initial=0))
        if node.op in REDUCTIONS:
            course = replace(course, ranges={**course.ranges, node.name: str(node.indices[0])})
        return max((within(course.of(arg)) for arg in node.args), default=math.inf)

    rates = (Course(each.rate, dict(each.ranges), problem) for each in problem.model.events)
    return max(map(within, rates), default=0.0)


def has_average(problem: Problem) -> bool:
    """Whether `averaged` takes every rate."""
    try:
        for event in problem.model.events:
            averaged(event.rate)
    except InputError:
        return False
    return True


def is_linear(node: Node) -> bool:
    """Whether the node is a + bt."""
    if node.op in ("+", "neg"):
        return all(map(is_linear, node.args))
    if node.op == "*":
        return sum(arg.timed for arg in node.args) <= 1 and all(map(is_linear, node.args))
    return node.constant or node.op == "time"


def averaged(node: Node) -> Node:
    """The mean of a rate over its seasons. Any other change with time is refused."""
    if not node.timed:
        return node
    if is_season(node):
        start, later = (at_time(node.args[0], number(time)) for time in (0, 1))
        return apply("*", apply("==", start, later), node.with_args([start]))
    timed = [part for part in factors(node) if part.timed]
    if node.op in ("+", "neg", "sum") or (node.op == "*" and len(timed) == 1):
        return node.with_args(map(averaged, node.args))
    raise timed[-1].error(
        "this changes with time, so no state is stationary. Only seasons such as 1 + a*cos(w*t) "
        "are replaced by their mean. Put a parameter in its place, or use `run`."
    )

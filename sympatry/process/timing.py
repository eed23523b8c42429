"""How rates change with time: how fast, and what they are on average."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sympatry.language.numeric import Scope
from sympatry.language.tree import COMPARISONS, REDUCTIONS, Node, apply, at_time, factors, number
from sympatry.model.events import Event
from sympatry.problem import Problem

#: Times at which a function of time is looked at, and the most numbers held while doing so.
_LOOKS, _HELD = 20_001, 2_000_000


def longest_step(event: Event, problem: Problem) -> float:
    """A step that cannot jump over a season or a pulse. Call it with NumPy's warnings off."""
    step, switches = math.inf, []
    for node, ranges in _of_time_alone(event.rate, dict(event.ranges)):
        if node.op in ("sin", "cos") and is_linear(node.args[0]):
            for scope in Scope(problem.values, problem.lengths, {}).spread(node, ranges):
                ends = [replace(scope, time=time).value(node.args[0]) for time in (0.0, 1.0)]
                step = min(step, 1 / np.abs(ends[1] - ends[0]).max())
            continue
        gap = (
            apply("+", node.args[0], apply("neg", node.args[1])) if node.op in COMPARISONS else node
        )
        times, paths = _paths(gap, ranges, problem)
        if node.op in COMPARISONS:
            look, which = np.nonzero(np.diff(np.sign(paths), axis=0))
            before, after = paths[look, which], paths[look + 1, which]
            switches += (times[look] + times[1] * before / (before - after)).tolist()
        else:
            steps = np.diff(paths, axis=0)
            turns = (steps.max(axis=0) > 0) & (steps.min(axis=0) < 0)
            widths = np.ptp(paths, axis=0) / np.abs(steps).max(axis=0) * times[1]
            step = min(step, np.fmin.reduce(widths[turns], initial=math.inf))
    pulses = np.diff(np.unique(switches))
    step = min(step, pulses[pulses > 1e-9 * problem.t_end].min(initial=math.inf) / 2)
    return float(step)


def _of_time_alone(node: Node, ranges: dict[str, str]) -> Iterator[tuple[Node, dict[str, str]]]:
    """The functions and comparisons that read the time and no population."""
    if node.op in REDUCTIONS:
        ranges = {**ranges, node.name: str(node.indices[0])}
    if node.timed and not node.living and node.op in (*COMPARISONS, *_SHAPING):
        yield node, ranges
    for arg in node.args if node.timed else ():
        yield from _of_time_alone(arg, ranges)


_SHAPING = ("sin", "cos", "exp", "inv", "min", "max", "^")


def _paths(node: Node, ranges: dict[str, str], problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced times, and the node's values as times × (indices and some cells)."""
    names = {leaf.name for leaf in node.walk() if leaf.op == "parameter"}
    places = max((len(problem.values[name]) for name in names), default=1)
    cells = np.unique(np.linspace(0, places - 1, 20).astype(int))
    cases = len(cells) * math.prod(problem.lengths[ranges[index]] for index in node.free)
    times = np.linspace(0, problem.t_end, max(3, min(_LOOKS, _HELD // cases)))
    paths = []
    for cell in cells:
        values = {name: problem.values[name][[cell % len(problem.values[name])]] for name in names}
        for scope in Scope(values, problem.lengths, {}).spread(node, ranges):
            paths.append(replace(scope, time=times).value(node).reshape(len(times), -1))
    return times, np.hstack(paths)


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
    if node.op in ("sin", "cos") and is_linear(node.args[0]):
        start, later = (at_time(node.args[0], number(time)) for time in (0, 1))
        return apply("*", apply("==", start, later), node.with_args([start]))
    timed = [part for part in factors(node) if part.timed]
    if node.op in ("+", "neg", "sum") or (node.op == "*" and len(timed) == 1):
        return node.with_args(map(averaged, node.args))
    raise timed[-1].error(
        "this changes with time, so no state is stationary. Only seasons such as 1 + a*cos(w*t) "
        "are replaced by their mean. Put a parameter in its place, or use `run`."
    )

"""The longest step of an integrator that cannot jump over a season or a pulse.

Even looks at a rate miss whatever is narrower than their spacing. A pulse sits where some part of
its formula is zero, as t − 400 is in exp(−(t − 400)²), or at the top of a season. So the looks
close in on those times.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from sympatry.language.numeric import Scope
from sympatry.language.tree import COMPARISONS, Node, apply, number
from sympatry.model.events import Event
from sympatry.problem import Problem
from sympatry.process.timing import Course, courses_in, is_linear, is_season, timed_parts

#: Even looks over the horizon and over two seasons, and the most numbers held at once.
_LOOKS, _LOOKS_IN_SEASONS, _HELD = 20_000, 1000, 2_000_000
#: As shares of the horizon: the narrowest pulse, and the distances of the looks from a zero.
_NARROWEST, _RUNGS = 1e-9, 1e-4 * 0.7 ** np.arange(44)
_SHAPING = ("sin", "cos", "exp", "inv", "min", "max", "^")


def longest_step(events: Sequence[Event], problem: Problem) -> float:
    """Call this with NumPy's warnings off."""
    step, onsets = math.inf, []
    plain = [_plain_seasons(event) for event in events]
    for speed, ranges in {each for seasons in plain for each in seasons or ()}:
        step = min(step, *map(_step_for, _values(speed, dict(ranges), problem)))
    for event in (event for event, seasons in zip(events, plain, strict=True) if seasons is None):
        courses = courses_in(event, problem)
        # One event may begin a pulse, and another end it.
        onsets += [gap.zeros() for each in courses if (gap := _onset(each))]
        step = min(step, _step_within(courses, problem.t_end))
    return min(step, _shortest(np.concatenate(onsets), problem.t_end) / 2) if onsets else step


@lru_cache(maxsize=256)
def _plain_seasons(event: Event) -> list[tuple[Node, tuple[tuple[str, str], ...]]] | None:
    """Each season's speed and its indices' axes; None if the rate has any other shape in time."""
    parts = timed_parts(event)
    if any(node.op in (*_SHAPING, *COMPARISONS) and not is_season(node) for node, _ in parts):
        return None
    return [(_speed(node.args[0]), ranges) for node, ranges in parts if is_season(node)]


def _speed(line: Node) -> Node:
    """The b of a + bt."""
    if line.op == "time":
        return number(1)
    parts = [arg for arg in line.args if arg.timed or line.op == "*"]
    speeds = [_speed(arg) if arg.timed else arg for arg in parts]
    factors = [each for each in speeds if line.op != "*" or each != number(1)]
    return factors[0] if line.op in ("*", "+") and len(factors) == 1 else line.with_args(speeds)


def _values(node: Node, ranges: dict[str, str], problem: Problem) -> list[np.ndarray]:
    if node.op == "parameter" and len(node.free) == len(node.indices):
        return [problem.values[node.name]]
    scopes = Scope(problem.values, problem.lengths, {}).spread(node, ranges)
    return [scope.value(node) for scope in scopes]


def _step_for(speeds: np.ndarray) -> float:
    # An entry that no rate reads, such as a period of 0 on a diagonal, may give an infinite speed.
    return float(1 / np.max(abs(speeds), initial=0.0, where=np.isfinite(speeds)))


def _onset(course: Course) -> Course | None:
    """For a switch, a ramp or a sigmoid: the line in time that is zero where it acts."""
    node = course.node
    if not all(map(is_linear, node.args)):
        return None
    if node.op in (*COMPARISONS, "min", "max") and len(node.args) == 2:
        return course.gap()
    return course.of(node.args[0]) if node.op == "exp" else None


def _step_within(courses: list[Course], t_end: float) -> float:
    speeds = [abs(each.of(each.node.args[0]).line()[1]) for each in courses if is_season(each.node)]
    speed = np.concatenate([np.empty(0), *speeds])
    speed = speed[(speed > 0) & (speed < np.inf)]
    step = _step_for(speed)
    shapes = [each for each in courses if each.node.op in _SHAPING and not is_season(each.node)]
    switches = [each for each in courses if each.node.op in COMPARISONS]
    if not shapes and all(map(_onset, switches)):
        return step
    room = max(200, _HELD // max(each.cases for each in courses))
    periods = 2 * np.pi / np.array([speed.min(), speed.max()] if len(speed) else [])
    times = _looks(courses, t_end, periods, room)
    middles = (times[1:] + times[:-1]) / 2
    for shape in shapes:
        step = min(step, _shortest_spell(shape.at(times), middles, t_end) / 2)
    turns = [middles[np.diff(each.at(times), axis=0).any(axis=1)] for each in switches]
    return min(step, _shortest(np.concatenate([np.empty(0), *turns]), t_end) / 2)


def _looks(courses: list[Course], t_end: float, periods: np.ndarray, room: int) -> np.ndarray:
    def evenly(span: float, count: int) -> np.ndarray:
        # Off the round times at which switches sit, lest rounding put one on both sides of a look.
        return span * (np.arange(count) + 1 / np.pi) / count

    seasons = [evenly(min(2 * each, t_end), min(_LOOKS_IN_SEASONS, room // 8)) for each in periods]
    even = np.unique(np.concatenate([evenly(t_end, min(_LOOKS, room // 2)), *seasons]))
    parts = [each.gap() if each.node.op in COMPARISONS else each for each in courses]
    parts += [each.of(_slope_of(each.node)) for each in courses if is_season(each.node)]
    zeros = np.unique(np.concatenate([each.zeros(even)[:8] for each in parts]))
    zeros = zeros[np.diff(zeros, prepend=-np.inf) > _NARROWEST * t_end]
    near = zeros[: max(1, room // 400), None] + t_end * np.concatenate([-_RUNGS, _RUNGS])
    return np.union1d(even, near[(near > 0) & (near < t_end)])


def _slope_of(season: Node) -> Node:
    return apply("cos" if season.op == "sin" else "sin", *season.args)


def _shortest_spell(paths: np.ndarray, middles: np.ndarray, t_end: float) -> float:
    """The least time for which any of the paths stays above or below the middle of its range."""
    finite = np.where(np.isfinite(paths), paths, np.nan)
    low, high = np.fmin.reduce(finite), np.fmax.reduce(finite)
    above = (paths > (low + high) / 2) & (high - low > 1e-9 * abs(high))
    which, look = np.nonzero(np.diff(above, axis=0).T)
    spells = np.diff(middles[look])[np.diff(which) == 0]
    return float(spells[spells > _NARROWEST * t_end].min(initial=math.inf))


def _shortest(times: np.ndarray, t_end: float) -> float:
    gaps = np.diff(np.unique(times[(times > 0) & (times < t_end)]))
    return float(gaps[gaps > _NARROWEST * t_end].min(initial=math.inf))

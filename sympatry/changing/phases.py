"""Cuts a run into phases at its interventions, and a phase into intervals of constant parameters.

A phase's intervals take the axis of places that cells otherwise have, so that it is laid out once.
Going on to the next interval then copies a few rows of numbers.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from sympatry.changing.applying import (
    NoValueError,
    Values,
    changed_parameters,
    changed_populations,
    with_populations,
)
from sympatry.changing.drivers import Driver
from sympatry.changing.schedule import Intervention
from sympatry.problem import Problem

#: About the most numbers that one phase may hold. A longer one is cut in several.
_ROOM = 4_000_000
#: Times this close, as a share of the horizon, differ only by rounding.
_SAME = 1e-12
PROCESS_ROWS = ("coefficient", "constants", "sum_constants")
Arrays = TypeVar("Arrays")
_Course = tuple[Driver, np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Phase:
    #: Its values have `width` places for each interval. Its times run from the phase's start to
    #: its end, by way of every sample and every interval's start.
    problem: Problem
    width: int
    #: Where each interval starts among those times, and then where the last one ends.
    edges: np.ndarray
    #: The run's samples that fall in this phase, and where they are among its times.
    samples: np.ndarray
    sampled: np.ndarray
    #: What happens at its start, and what the expressions in that read.
    intervention: Intervention | None
    seen: Values
    #: Why the intervention's parameters cannot be set, if so.
    failure: str | None

    @property
    def start(self) -> float:
        return float(self.problem.times[0])

    @property
    def lasts(self) -> bool:
        return len(self.problem.times) > 1

    @property
    def starts(self) -> np.ndarray:
        return self.problem.times[self.edges[:-1]]

    @property
    def intervals(self) -> int:
        return len(self.edges) - 1

    def values_in(self, interval: int) -> dict[str, np.ndarray]:
        rows = slice(interval * self.width, (interval + 1) * self.width)
        values = self.problem.values.items()
        return {name: array[rows].copy() if len(array) > 1 else array for name, array in values}

    def intervene(
        self,
        amounts: np.ndarray,
        unit: float = 1.0,
        whole: Callable[[np.ndarray], np.ndarray] = np.asarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`changed_populations`, for the phase's start. It may raise `NoValueError`."""
        if self.failure:
            raise NoValueError(self.failure)
        if self.intervention is None:
            return amounts, np.zeros(amounts.shape, bool)
        seen = self.seen
        if self.intervention.living:
            seen = with_populations(self.problem, seen, amounts / unit)
        return changed_populations(self.problem, self.intervention, seen, amounts, unit, whole)

    def one_interval(
        self, arrays: Arrays, names: Sequence[str] = PROCESS_ROWS
    ) -> tuple[Arrays, Callable[[int], None]]:
        """A named tuple's copy for the first interval, and a function that moves it to another."""
        whole: Any = arrays
        rows = {
            name: array.reshape(self.intervals, self.width, *array.shape[1:])
            for name in names
            if len(array := getattr(whole, name)) > 1
        }
        own = {name: array[0].copy() for name, array in rows.items()}
        pairs = [(own[name], rows[name]) for name in rows]

        def move(interval: int) -> None:
            for target, source in pairs:
                target[:] = source[interval]

        return whole._replace(**own), move


class Timeline:
    """The phases of one run, in order. Each intervention opens one, which may have no length."""

    def __init__(self, problem: Problem, run: tuple[int, ...] = (0,)) -> None:
        assert problem.schedule is not None
        interventions, known = problem.schedule.interventions, problem.times
        moments = _snapped(np.array([each.at for each in interventions]), known).tolist()
        known = np.union1d(known, moments)
        self.problem, self.values = problem, problem.values
        self.courses: list[_Course] = []
        for driver in problem.schedule.drivers:
            times, values = driver.course(problem.t_end, problem.seed, run)
            self.courses.append((driver, _snapped(times, known), values))
            known = np.union1d(known, self.courses[-1][1][times <= problem.t_end])
        self._switches = np.unique(np.concatenate([[0.0], *(each[1] for each in self.courses)]))
        spans = [0.0, *moments], [*moments, problem.t_end], [None, *interventions]
        self._ahead = deque(zip(*spans, strict=True))

    def __bool__(self) -> bool:
        """Whether a phase is left."""
        return bool(self._ahead)

    def next_phase(self, densities: np.ndarray) -> Phase:
        """`densities`, as populations × cells, are those at which the last one ended."""
        problem, (start, end, intervention) = self.problem, self._ahead.popleft()
        seen, failure = self.values, None
        if intervention is not None:
            seen = _stacked(problem, seen, self.courses, np.array([np.nextafter(start, 0)]))[0]
            named = with_populations(problem, seen, densities) if intervention.living else seen
            try:
                self.values = changed_parameters(problem, intervention, self.values, named)
            except NoValueError as reason:
                failure = str(reason)
        starts = np.append(start, self._switches[(start < self._switches) & (self._switches < end)])
        each = problem.initial.size + len(problem.populations) ** 2
        each += _width(self.values) * sum(array[0].size for array in self.values.values())
        if (most := max(1, _ROOM // each)) < len(starts):
            self._ahead.appendleft((float(starts[most]), end, None))
            starts, end = starts[:most], float(starts[most])
        samples = np.flatnonzero((start <= problem.times) & (problem.times <= end))
        edges = np.append(starts, end)
        times = np.union1d(edges, problem.times[samples])
        stacked, width = _stacked(problem, self.values, self.courses, starts)
        steady = replace(problem, values=stacked, times=times, schedule=None)
        edges, sampled = (np.searchsorted(times, at) for at in (edges, problem.times[samples]))
        return Phase(steady, width, edges, samples, sampled, intervention, seen, failure)


def _snapped(times: np.ndarray, known: np.ndarray) -> np.ndarray:
    """So that 3 × 0.1, 0.3 and the sample at 0.3 are one time."""
    close = _SAME * known[-1]
    nearest = known[np.minimum(np.searchsorted(known, times - close), len(known) - 1)]
    return np.where(np.abs(nearest - times) <= close, nearest, times)


def _width(values: Values) -> int:
    return max(map(len, values.values()), default=1)


def _stacked(
    problem: Problem, values: Values, courses: list[_Course], starts: np.ndarray
) -> tuple[dict[str, np.ndarray], int]:
    """The parameters from each of these times on; and the number of places that each time has."""
    width, count = _width(values), len(starts)
    driven = {driver.parameter for driver, _, _ in courses}
    arrays = {
        name: np.broadcast_to(array, (count, width, *array.shape[1:])).copy()
        for name, array in values.items()
        if name in driven or len(array) > 1
    }
    for driver, times, course in courses:
        held = course[np.searchsorted(times, starts, "right") - 1]
        np.copyto(arrays[driver.parameter], held[:, None], where=driver.governs)
    stacked = {**values, **{n: array.reshape(-1, *array.shape[2:]) for n, array in arrays.items()}}
    for name, derive in problem.model.derived.items():
        rows = range(count * width if arrays else 1)
        stacked[name] = np.array(
            [derive({n: array[row % len(array)] for n, array in stacked.items()}) for row in rows]
        )
    return stacked, width

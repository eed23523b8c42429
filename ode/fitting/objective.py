"""The cost of a choice of unknowns, with its derivatives.

For `squares` and `log` it is a sum of squared residuals. For `noise` it is −2 log L, where each
observation is normal, with the mean and variance that the filter forecast from those before it.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ode.fitting.bundle.following import BLOWN_UP, Course, Errors, follow
from ode.fitting.descent import Point
from ode.fitting.plan import Plan
from ode.fitting.taping import write_tape
from ode.fitting.unknowns import Coordinates, Unknown
from sympatry.changing.applying import NoValueError
from sympatry.process import arithmetic
from sympatry.scenario.scenario import problem_of

_SMALLEST = 1e-300
#: A run's cost; and residuals r and a table by lane, whose slopes J give its gradient 2Jᵀr.
Terms = tuple[float, np.ndarray, np.ndarray]


class Effort(NamedTuple):
    #: The relative error of one step, and the most steps for one series.
    tolerance: float
    budget: int


class _Lanes(NamedTuple):
    """For one run: lane 0 has the unknowns' values, and each other lane has one of them nudged."""

    unknowns: np.ndarray
    nudged: np.ndarray
    #: The unknowns that are its starts, and their populations.
    starts: np.ndarray
    started: np.ndarray
    #: The flat positions of the data that count, and their values.
    counted: np.ndarray
    observed: np.ndarray


class Objective:
    #: The share of each observation that the fitted rates use up; see `restriction.py`.
    absorbed = 0.0

    def __init__(self, plan: Plan, unknowns: Sequence[Unknown] | None = None) -> None:
        """`unknowns` may be the plan's on other scales."""
        self.plan, self.problem = plan, problem_of(plan.scenario)
        self.unknowns = tuple(unknowns or plan.unknowns)
        self.coordinates, self.points = Coordinates(self.unknowns), plan.points
        self._parameters, self._errors = self.of_kind("parameter"), self.of_kind("error")
        self._size, self._relative = self.of_kind("size"), self.of_kind("relative")
        self.variances = np.array([u.kind not in ("parameter", "start") for u in self.unknowns])
        self._erring = [self.unknowns[k].index[0] for k in self._errors]
        self.tape = write_tape(self.problem, plan.world.entries)
        # Steps find the moment of a switch only to their tolerance, which a nudge must exceed.
        switches = np.isin(self.tape.steps[:, 0], (arithmetic.LESS, arithmetic.AT_MOST)).any()
        self._nudge = 1e-3 if switches else 3e-7
        self._lanes = [self._lanes_of(number) for number in range(len(plan.runs))]
        data = np.vstack([run.series.values for run in plan.runs])
        self._least = np.array([_least_variance(column) for column in data.T])[:, None]
        scale = np.nanmean(data**2) if plan.loss == "squares" else 1.0
        #: A sum of squares below this is the solver's own error.
        self.least_cost = 0.0 if plan.loss == "noise" else 1e-14 * self.points * scale + _SMALLEST
        self._no_errors = Errors(np.empty((0, 0)), np.empty(0), np.empty(0))
        #: What `follow` last returned.
        self.outcome = 0

    def of_kind(self, kind: str) -> np.ndarray:
        return np.array([k for k, each in enumerate(self.unknowns) if each.kind == kind], int)

    def _lanes_of(self, number: int) -> _Lanes:
        own = [k for k, each in enumerate(self.unknowns) if each.series in (None, number)]
        starts = [k for k in own if self.unknowns[k].kind == "start"]
        data = self.plan.runs[number].course.data.ravel()
        counted = np.flatnonzero(np.isfinite(data))
        return _Lanes(
            np.array(own, int),
            np.arange(len(self.unknowns))[:, None] == [-1, *own],
            np.array(starts, int),
            np.array([self.unknowns[k].index[0] for k in starts], int),
            counted,
            data[counted, None],
        )

    def point(self, z: np.ndarray, effort: Effort, pull: float = 0.0) -> Point | None:
        """None if the solution does not reach the last observation. Call it with warnings off.

        With `pull`, each observation draws the solution that share of the way to itself, and the
        loss is in logarithms. That cost has few false minima, and is good for finding a start.
        """
        terms = partial(self._terms, effort=effort, pull=pull)
        return self.assemble(z, terms, own_loss=not pull)

    def assemble(
        self, z: np.ndarray, terms_of: Callable[..., Terms | None], own_loss: bool
    ) -> Point | None:
        """`terms_of` takes a run's number and unknowns × lanes.

        Unless they are those of the fit's `own_loss`, the terms are squares of relative errors.
        """
        coordinates = self.coordinates
        nudge = self._nudge * np.minimum(np.abs(z) + 1e-3, 1.0)
        nudge[z + nudge > coordinates.upper] *= -1
        values, nudged = coordinates.values(np.array([z, z + nudge]))[:, :, None]
        cost = self.least_cost if own_loss else 1e-14 * self.points
        gradient, curvature = np.zeros(len(z)), np.zeros((len(z), len(z)))
        for number, lanes in enumerate(self._lanes):
            terms = terms_of(number, np.where(lanes.nudged, nudged, values))
            if terms is None:
                return None
            part, residuals, table = terms
            slopes = (table[:, 1:] - table[:, :1]) / nudge[lanes.unknowns]
            cost += part
            gradient[lanes.unknowns] += residuals @ slopes
            curvature[lanes.unknowns[:, None], lanes.unknowns] += slopes.T @ slopes
        if not np.isfinite(cost + curvature.sum() + gradient.sum()):
            return None
        unit = 1.0 if own_loss and self.plan.loss == "noise" else (cost + _SMALLEST) / self.points
        return Point(z, cost, gradient, curvature, unit)

    def cost(self, z: np.ndarray, effort: Effort) -> float:
        """Without derivatives; infinite where there is none."""
        values, cost = self.coordinates.values(z)[:, None], self.least_cost
        for number in range(len(self._lanes)):
            terms = self._terms(number, values, effort, 0.0)
            cost += np.inf if terms is None else terms[0]
        return cost if cost == cost else np.inf

    def deviance(self, cost: float, best: float) -> float:
        """Twice the logarithm of the ratio of the likelihoods."""
        return cost - best if self.plan.loss == "noise" else self.points * np.log(cost / best)

    def confirms(self, z: np.ndarray, effort: Effort) -> bool:
        """Whether a lower cost at `z` can be believed. Here it is exact."""
        return True

    def _terms(self, number: int, values: np.ndarray, effort: Effort, pull: float) -> Terms | None:
        lanes, filtered = self._lanes[number], self.plan.loss == "noise" and not pull
        forecasts = self.forecasts(number, values, effort, pull=pull, filtered=filtered)
        if forecasts is None:
            return None
        flat = forecasts.reshape(2, -1, values.shape[1])
        means, observed = flat[0, lanes.counted], lanes.observed
        if filtered:
            # These terms make JᵀJ Fisher's information.
            variances = flat[1, lanes.counted]
            logs, spread = np.log(variances), np.sqrt(variances[:, :1])
            scores = ((means[:, :1] - observed) / spread)[:, 0]
            kept = 1 - self.absorbed
            cost = scores @ scores + kept * logs[:, 0].sum() + len(scores) * np.log(2 * np.pi)
            residuals = np.concatenate([scores, (kept - scores**2) * 0.5**0.5])
            return cost, residuals, np.vstack([means / spread, logs * 0.5**0.5])
        if pull or self.plan.loss == "log":
            table = np.log(np.maximum(means, _SMALLEST) / observed)[observed[:, 0] > 0]
        else:
            table = means - observed
        return table[:, 0] @ table[:, 0], table[:, 0], table

    def forecasts(
        self,
        number: int,
        values: np.ndarray,
        effort: Effort,
        *,
        pull: float = 0.0,
        filtered: bool = False,
        course: Course | None = None,
    ) -> np.ndarray | None:
        """Means and variances as 2 × times × populations × lanes, from unknowns × lanes."""
        run, width = self.plan.runs[number], values.shape[1]
        course, count, errors = course or run.course, len(run.start), self._no_errors
        state = np.zeros((count + count * count * filtered, width))
        state[:count] = self.start(number, values)
        if filtered:
            errors = self.errors(values)
            spread = errors.constant + errors.relative * state[:count] ** 2
            state[count :: count + 1] = run.anchored[:, None] * spread
        forecasts = np.zeros((2, *course.data.shape, width))
        forecasts[0, 0] = state[:count]
        options = errors, pull, *effort
        if len(self.plan.world.moments):
            self.outcome = self._follow_changes(course, values, state, options, forecasts)
        else:
            self.outcome = follow(
                self.tape, course, self.inputs(values), state, *options, forecasts
            )
        return None if self.outcome < 0 else forecasts

    def _follow_changes(
        self,
        course: Course,
        values: np.ndarray,
        state: np.ndarray,
        options: tuple[Any, ...],
        forecasts: np.ndarray,
    ) -> int:
        """`follow`, from each change to the next. An observation at a change comes after it."""
        world, width = self.plan.world, values.shape[1]
        parameters, blank = world.first_values(values[self._parameters]), course.data[:1]
        time, row, steps = course.times[0], 1, 0
        for moment in [*world.moments[world.moments <= course.times[-1]], np.inf]:
            if moment > time:
                stop, until = (
                    int(np.searchsorted(course.times, moment)),
                    min(moment, course.times[-1]),
                )
                times = np.concatenate([[time], course.times[row:stop], [until]])
                part = Course(
                    times, np.vstack([blank, course.data[row:stop], blank]), course.floors
                )
                found, inputs = (
                    np.zeros((2, *part.data.shape, width)),
                    world.inputs(parameters, width),
                )
                if (outcome := follow(self.tape, part, inputs, state, *options, found)) < 0:
                    return outcome
                forecasts[:, row:stop] = found[:, 1:-1]
                time, row, steps = until, stop, steps + outcome
            try:
                parameters = world.change(moment, parameters, state, begun=moment >= time)
            except NoValueError:
                return BLOWN_UP
        return steps

    def solution(
        self, number: int, times: np.ndarray, values: np.ndarray, effort: Effort
    ) -> np.ndarray:
        """Of one run at these `times` on the model's clock, as times × populations; or NaN."""
        course = self.plan.runs[number].course
        times = np.append(course.times[0], times)
        blank = np.full((len(times), course.data.shape[1]), np.nan)
        effort = effort._replace(budget=effort.budget + 2 * len(times))
        course = course._replace(times=times, data=blank)
        forecasts = self.forecasts(number, values[:, None], effort, course=course)
        return blank[1:] if forecasts is None else forecasts[0, 1:, :, 0]

    def start(self, number: int, values: np.ndarray) -> np.ndarray:
        lanes = self._lanes[number]
        start = self.plan.runs[number].start[:, None].repeat(values.shape[1], axis=1)
        start[lanes.started] = values[lanes.starts]
        return start

    def errors(self, values: np.ndarray) -> Errors:
        constant = self._least.repeat(values.shape[1], axis=1)
        constant[self._erring] += values[self._errors]
        size = values[self._size[0]] if len(self._size) else self.problem.size
        return Errors(constant, values[self._relative[0]], np.ones(values.shape[1]) / size)

    def inputs(self, values: np.ndarray) -> np.ndarray:
        """The tape's before any change, from unknowns × lanes."""
        return self.plan.world.first_inputs(values[self._parameters])


def _least_variance(column: np.ndarray) -> float:
    """Far below what the data resolve. It keeps a certain observation's likelihood finite."""
    distinct = np.unique([0.0, *column[np.isfinite(column)]])
    if len(distinct) < 2:
        return 1e-12
    return float(max(0.01 * np.diff(distinct).min(), 1e-7 * np.abs(distinct).max())) ** 2

"""Settles what is compared with what: each series' clock and start, and every unknown."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ode.fitting.bundle.following import Course
from ode.fitting.taping import ways_in
from ode.fitting.unknowns import Bounds, Unknown, named_unknowns
from ode.fitting.world import World
from sympatry import limits
from sympatry.errors import InputError, check_name
from sympatry.problem import check_sized
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.series import Series

LOSSES = ("squares", "log", "noise")
_MOST_UNKNOWNS = 500


@dataclass(frozen=True, eq=False)
class Run:
    """One series, as the model meets it."""

    series: Series
    #: On the model's clock, with a first row for the start. Its data are those that count.
    course: Course
    #: The densities at the start, where no unknown gives them.
    start: np.ndarray
    #: The populations that are taken to be absent throughout.
    absent: np.ndarray
    #: Under `noise`, those that start from their first observation, with its error.
    anchored: np.ndarray


@dataclass(frozen=True, eq=False)
class Plan:
    #: Its horizon covers the data.
    scenario: Scenario
    world: World
    loss: str
    #: The time on the data's clock at which the model's is 0.
    t0: float
    runs: tuple[Run, ...]
    unknowns: tuple[Unknown, ...]
    #: Starts that the user named, but that `noise` takes from the first observation.
    anchors: tuple[Unknown, ...]

    @property
    def points(self) -> int:
        return sum(int(np.isfinite(run.course.data).sum()) for run in self.runs)


def make_plan(
    scenario: Scenario,
    series: Sequence[Series],
    free: Sequence[str],
    loss: str,
    bounds: Bounds,
    fixed_start: bool,
    t0: float | None,
) -> Plan:
    first, last = min(s.times[0] for s in series), max(s.times[-1] for s in series)
    if t0 is not None and t0 > first:
        raise InputError(f"t0: {t0:g} is after the first observation, at {first:g}. Lower it.")
    origin = float(first if t0 is None else t0)
    if scenario.model.generations:
        _check_generations(series, origin)
    scenario = derived(scenario, {"t_end": max(scenario.t_end, float(last - origin))})
    _check_scenario(scenario, loss)
    named = named_unknowns(scenario, free, bounds)
    if loss != "noise" and any(each.kind == "size" for each in named):
        raise InputError("free: the equation does not depend on size. Use the loss `noise` for it.")
    if loss == "noise" and all(each.kind != "size" for each in named):
        check_sized(problem_of(scenario))
    planner = _Planner(scenario, series, named, loss, fixed_start)
    runs = [planner.run(k, origin, from_origin=t0 is not None) for k in range(len(series))]
    unknowns = [each for each in named if each.kind != "start"] + planner.starts
    if loss == "noise":
        errors = _errors(scenario, runs)
        unknowns = [_sized(u, errors, runs) if u.kind == "size" else u for u in unknowns] + errors
    plan = Plan(
        scenario, planner.world, loss, origin, tuple(runs), tuple(unknowns), tuple(planner.anchors)
    )
    _check_enough(plan)
    return plan


def _check_scenario(scenario: Scenario, loss: str) -> None:
    check_name("loss", loss, LOSSES)
    if scenario.habitat.spatial:
        raise InputError("habitat: a fit is for well-mixed scenarios. Remove [habitat].")
    if loss == "noise" and scenario.model.generations:
        raise InputError(
            f"loss: `noise` is for continuous time, and {scenario.model.name} runs by "
            "generations. Use `log` or `squares`."
        )
    schedule = problem_of(scenario).schedule
    if schedule and schedule.random:
        raise InputError(
            f"parameters: the scenario has {schedule.what}, and a fit cannot know those draws. "
            "Give it one value, or a table of the values that it had."
        )
    if schedule and schedule.responsive and loss == "noise":
        raise InputError(
            "loss: `noise` cannot follow a parameter that an intervention sets from the "
            "populations. Use `log` or `squares`."
        )


def _check_generations(series: Sequence[Series], origin: float) -> None:
    for each in series:
        if len(between := each.times[(each.times - origin) % 1 != 0]):
            raise InputError(
                f"data: the model runs by generations, and the time {between[0]:g} is not a whole "
                f"number of them after {origin:g}. Count the time in generations."
            )


class _Planner:
    def __init__(
        self,
        scenario: Scenario,
        series: Sequence[Series],
        named: Sequence[Unknown],
        loss: str,
        fixed_start: bool,
    ) -> None:
        self.scenario, self.series, self.loss, self.fixed = scenario, series, loss, fixed_start
        self.named = {each.index[0]: each for each in named if each.kind == "start"}
        self.starts: list[Unknown] = []
        self.anchors: list[Unknown] = []
        everything = np.abs(np.vstack([each.values for each in series]))
        self.seen = np.isfinite(everything).any(axis=0)
        self.given = scenario.initial[:, 0]
        largest = np.fmax(np.fmax.reduce(everything), np.where(self.seen, 0, self.given))
        self.typical = np.where(largest > 0, largest, largest.max() or 1.0)
        free = [(each.parameter, each.index) for each in named if each.kind == "parameter"]
        self.world = World(problem_of(scenario), free)
        self.entries = ways_in(problem_of(scenario), self.world.entries)

    def run(self, number: int, origin: float, from_origin: bool) -> Run:
        series = self.series[number]
        times = series.times - origin
        times = np.append(0.0 if from_origin else times[0], times)
        data = np.vstack([np.full(len(self.given), np.nan), series.values])
        seen, alive = np.isfinite(data).any(axis=0), (data > 0).any(axis=0)
        # A species that other series count, and this one does not, was not put into it.
        missing = self.seen & ~seen & (np.arange(len(seen)) < len(self.scenario.species))
        missing[list(self.named)] = False
        empty = missing | (seen & ~(np.nan_to_num(data) != 0).any(axis=0))
        start = np.where(empty, 0.0, self.given)
        wanted = (seen & (not self.fixed)) | np.isin(np.arange(len(seen)), list(self.named))
        arrivals = self.world.arrivals
        awaited = (self.given == 0) & (times[0] <= arrivals) & (arrivals < np.inf)
        awaited &= ~((data > 0) & (times[:, None] < arrivals)).any(axis=0)
        wanted &= ~empty & ~awaited
        absent = self._stay_empty((start == 0) & ~wanted & (arrivals == np.inf)) & ~alive
        early = self._stay_empty((start == 0) & ~wanted) & (times[:, None] < arrivals.min())
        data[absent | (early & (data == 0))] = np.nan
        if self.loss == "noise" and (wanted & (arrivals == times[0])).any():
            raise InputError(
                "interventions: one changes a population at its first observation, from which "
                "`noise` starts. Remove it, since that observation already shows its effect."
            )
        anchored = np.zeros(len(seen), bool)
        for i in range(len(seen)):
            rows = np.flatnonzero(np.isfinite(data[:, i]) & (times == times[0]))
            if self.loss == "noise" and len(rows):
                anchored[i] = wanted[i]
                start[i] = max(data[rows[0], i], 0) if wanted[i] else start[i]
                data[rows[0], i] = np.nan
            if wanted[i] and not anchored[i]:
                self.starts.append(self._start(number, i, data[:, i]))
            elif anchored[i] and i in self.named:
                self.anchors.append(replace(self._start(number, i, data[:, i]), guess=start[i]))
        if self.loss == "log":
            self._check_positive(series, data[1:])
        # Errors cannot be relative where a density leaves zero or reaches it.
        floors = np.where((start > 0) | (wanted & ~anchored), 1e-30, 1e-6)
        floors[[i for i, needs in self.entries if i not in needs]] = 1e-4
        return Run(series, Course(times, data, floors * self.typical), start, absent, anchored)

    def _stay_empty(self, empty: np.ndarray) -> np.ndarray:
        """Of the populations that start empty, those that nothing can enter."""
        while True:
            entered = [i for i, needs in self.entries if empty[i] and not empty[needs].any()]
            if not entered:
                return empty
            empty[entered] = False

    def _start(self, number: int, i: int, data: np.ndarray) -> Unknown:
        unknown = self.named.get(i) or Unknown(
            f"initial[{self.scenario.populations[i]}]", "start", 0.0, index=(i,)
        )
        guess = next(iter(data[data > 0]), unknown.guess or 0.01 * self.typical[i])
        guess = min(max(guess, unknown.lowest), unknown.highest)
        where = f" in {self.series[number].name}" if len(self.series) > 1 else ""
        return replace(
            unknown, name=unknown.name + where, guess=guess, scale=1e-4 * guess, series=number
        )

    def _check_positive(self, series: Series, data: np.ndarray) -> None:
        if len(wrong := np.argwhere(data <= 0)):
            row, i = wrong[0]
            where = f" in {series.name}" if len(self.series) > 1 else ""
            others = f" (and {len(wrong) - 1} more values are 0 or less)" if len(wrong) > 1 else ""
            raise InputError(
                f"loss: {self.scenario.populations[i]} is {data[row, i]:g} at time "
                f"{series.times[row]:g}{where}{others}, and only a value above zero has a "
                "logarithm. Use the loss `noise` or `squares`, or empty the cell if nothing was "
                "counted then."
            )


def _errors(scenario: Scenario, runs: Sequence[Run]) -> list[Unknown]:
    """A constant variance for each observed population, and one in proportion to its square."""
    errors = [Unknown("relative error", "relative", 0.05**2, highest=100.0, scale=1e-5)]
    for i, name in enumerate(scenario.populations):
        columns = [run.course.data[:, i] for run in runs]
        if len(values := np.concatenate([column[np.isfinite(column)] for column in columns])):
            jump = np.median(np.abs(np.diff(values))) if len(values) > 1 else 0.0
            guess = (0.3 * jump or 0.01 * np.abs(values).max() or 1 / scenario.size) ** 2
            errors.append(Unknown(f"error[{name}]", "error", guess, scale=guess / 300, index=(i,)))
    return errors


def _sized(size: Unknown, errors: Sequence[Unknown], runs: Sequence[Run]) -> Unknown:
    """With the scale above which chance births and deaths would be lost in the data's scatter."""
    data = np.abs(np.vstack([run.course.data for run in runs]))
    ratios = [np.nanmean(data[:, u.index[0]]) / u.guess for u in errors if u.kind == "error"]
    return replace(size, scale=30 * min(filter(None, ratios), default=size.guess))


def _check_enough(plan: Plan) -> None:
    count, points = len(plan.unknowns), plan.points
    limits.check_limit("values to fit", count, _MOST_UNKNOWNS, "Free fewer, or fit fewer series.")
    if not count:
        raise InputError("free: name at least one parameter to fit.")
    if points <= count:
        kinds = [each.kind for each in plan.unknowns]
        starts, errors = kinds.count("start"), kinds.count("error") + kinds.count("relative")
        parts = {"parameters": count - starts - errors, "starts": starts, "errors": errors}
        listed = ", ".join(f"{name}: {number}" for name, number in parts.items() if number)
        raise InputError(
            f"data: too few points. There are {points} usable observations for {count} unknowns "
            f"({listed}), and a fit needs at least {count + 1}. Add observations, or free fewer "
            "parameters."
        )

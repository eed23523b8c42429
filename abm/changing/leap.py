"""The `leap` engine's way through one phase. No leap crosses a change."""

import numpy as np

from abm.changing.fast import FastStepper
from abm.changing.lives import Life, Report, Stepper
from abm.leap.banded import make_banded
from abm.leap.kernel import advance
from abm.leap.layout import (
    EXPLODED,
    FINISHED,
    PARTS,
    RUN,
    RUNNING,
    UNDEFINED,
    Output,
    Plan,
    make_work,
)
from abm.start import Budget
from sympatry.changing.phases import Phase
from sympatry.process.arrays import NONE, Process
from sympatry.trajectories import Stop, undefined


def leap_stepper(phase: Phase, whole: Process, budget: Budget, horizon: float) -> Stepper:
    kind = FastStepper if phase.problem.model.generations else _LeapStepper
    return kind(phase, whole, budget, horizon)


class _LeapStepper:
    def __init__(self, phase: Phase, whole: Process, budget: Budget, horizon: float) -> None:
        self.phase, self.budget = phase, budget
        problem, times = phase.problem, phase.problem.times
        self.process, self.move = phase.one_interval(whole)
        self.work = make_work(problem, self.process, budget)
        # Errors are shared out over the whole run.
        self.work.run["t_end"] = horizon
        self.banded = make_banded(self.work)
        parts = np.linspace(0, horizon, PARTS + 1)
        parts = parts[(times[0] < parts) & (parts < times[-1])]
        after = np.searchsorted(times, parts)
        apart = np.minimum(times[after] - parts, parts - times[after - 1]) > 1e-9 * horizon
        stops = np.union1d(times, parts[apart])
        samples, places = np.full(len(stops), NONE), np.searchsorted(stops, times)
        samples[places] = np.arange(len(times))
        # The key and the founders would start a run. Here every run is under way.
        plan = Plan(np.zeros(8, np.uint64), np.zeros((0, 0)), stops, samples)
        self.plans = [plan._replace(stops=stops[: end + 1]) for end in places[phase.edges[1:]]]
        counts = np.zeros((1, len(times), *problem.initial.shape), np.int64)
        self.out = Output(counts, np.zeros((1, len(problem.populations))), np.zeros(1, RUN))

    def __call__(self, life: Life, report: Report) -> np.ndarray:
        work, out, run, in_use = self.work, self.out, self.work.run[0], None
        out.counts[:], out.extinction_times[0] = 0, life.extinction_times
        work.sites["count"], work.sites["probe"] = life.counts.T.ravel(), 0.0
        work.generators[:2], run["hazard"] = life.words(2), life.random.exponential()
        run["time"], run["events"], run["work"] = self.phase.start, life.events, life.work
        run["stop"], run["step"], run["trusted"] = 0, 0.0, run["t_end"]
        run["rough_at"] = -np.inf
        for interval, plan in enumerate(self.plans):
            self.move(interval)
            run["replicate"], run["ending"], run["stiffness"] = 0, RUNNING, 0.0
            while not run["replicate"]:
                report(run["time"])
                run["started"] = True
                if advance(self.process, plan, work, in_use, out, 0):
                    in_use = self.banded
            if run["ending"] != FINISHED:
                life.stop = Stop(float(run["time"]), self._reason(run["ending"], run["culprit"]))
                break
        life.events, life.work = float(run["events"]), float(run["work"])
        life.extinction_times[:] = out.extinction_times[0]
        return out.counts[0]

    def _reason(self, ending: int, culprit: int) -> str:
        if ending == UNDEFINED:
            return undefined(
                self.phase.problem.model.events[self.process.channels[culprit]["event"]]
            )
        return self.budget.exploded if ending == EXPLODED else self.budget.exhausted

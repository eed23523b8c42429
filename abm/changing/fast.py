"""The `fast` engine's way through one phase.

Waiting has no memory, so a loop that stops at an interval's end and goes on with new bounds is
still exact.
"""

from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from abm.changing.lives import Life, Report
from abm.fast.engine import stop_of
from abm.fast.generations import breed
from abm.fast.kernel import advance
from abm.fast.layout import Output, Plan, Work, make_plan, make_run, make_work
from abm.fast.sparse import advance_sparse
from abm.fast.sparse_layout import sparse_plan, sparse_work
from abm.start import Budget
from sympatry.changing.phases import Phase
from sympatry.process.arrays import Process

#: The loops take a key, from which they would start a run. Here every run is under way.
_NO_KEY = np.zeros(4, np.uint64)


class FastStepper:
    def __init__(self, phase: Phase, whole: Process, budget: Budget, horizon: float) -> None:
        self.phase, self.whole, self.budget = phase, whole, budget
        problem = phase.problem
        counts = np.zeros((1, len(problem.times), *problem.initial.shape), budget.counts)
        ending, culprit, events = np.zeros((3, 1), np.int64)
        lost = np.zeros((1, len(problem.populations)))
        self.out = Output(counts, ending, np.zeros(1), culprit, events, lost)
        self.run = make_run(problem, budget)
        self.process, self.move = phase.one_interval(whole)
        # The loop for sparse cells takes too long to plan for it to serve short intervals.
        few = problem.habitat.spatial and phase.intervals == 1
        plan = sparse_plan(problem, self.process, self.run) if few else None
        self.sparse = None if plan is None else (plan, sparse_work(plan))

    @cached_property
    def general(self) -> tuple[Plan, Work]:
        plan = make_plan(self.phase.problem, self.whole, self.run)
        return plan, make_work(self.process, plan)

    def __call__(self, life: Life, report: Report) -> np.ndarray:
        out, phase, problem = self.out, self.phase, self.phase.problem
        out.counts[:], out.ending[:], out.events[:] = 0, 0, life.events
        out.extinction_times[0] = life.extinction_times
        if problem.model.generations:
            counts = life.counts[:, 0].astype(float)
            breed(
                problem, self.whole, phase.starts, self.budget, life.random, counts, out, 0, report
            )
        elif self.sparse:
            self._sparsely(life, report, *self.sparse)
        else:
            self._by_intervals(life, report)
        life.events, life.extinction_times[:] = int(out.events[0]), out.extinction_times[0]
        life.stop = stop_of(problem, self.whole, self.budget, out, 0) if out.ending[0] else None
        return out.counts[0]

    def _sparsely(self, life: Life, report: Report, plan: Any, few: Any) -> None:
        _place(few, life)
        self._drive(advance_sparse, plan, few, self.phase.start, report)
        if not few.progress[0]["replicate"]:
            plan, work = self.general
            work.progress[:], work.generator[:] = few.progress, few.generator
            work.counts[:], work.totals[:] = few.counts, few.totals
            self._drive(advance, plan, work, few.progress[0]["time"], report)

    def _by_intervals(self, life: Life, report: Report) -> None:
        (plan, work), times = self.general, self.run.times
        _place(work, life)
        for interval, (start, end) in enumerate(pairwise(self.phase.edges.tolist())):
            self.move(interval)
            part = plan._replace(run=self.run._replace(times=times[: end + 1]))
            self._drive(advance, part, work, times[start], report)
            if self.out.ending[0]:
                break

    def _drive(self, loop: Any, plan: Any, work: Any, time: float, report: Report) -> None:
        progress = work.progress[0]
        progress["replicate"], progress["time"], progress["overflowed"] = 0, time, False
        progress["started"] = progress["stale"] = True
        while not (progress["replicate"] or progress["overflowed"]):
            report(progress["time"])
            loop(self.process, plan, work, self.out, _NO_KEY, 0)


def _place(work: Any, life: Life) -> None:
    work.progress[:] = np.zeros(1, work.progress.dtype)
    work.counts[:, :-1], work.totals[:] = life.counts.T, life.counts.sum(axis=1)
    work.generator[:] = life.words()

"""Runs a batch of replicates on the compiled engine."""

from functools import cache
from typing import Any

import numpy as np

from abm.fast.generations import run_generations
from abm.fast.kernel import advance
from abm.fast.layout import (
    EXHAUSTED,
    EXPLODED,
    FINISHED,
    UNDEFINED,
    Output,
    Plan,
    Run,
    Work,
    make_plan,
    make_run,
    make_work,
)
from abm.fast.sparse import advance_sparse
from abm.fast.sparse_layout import sparse_plan, sparse_work
from abm.generator import stream_key
from abm.start import Batch, Budget, empty_batch, lost_at_start, overspent
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.runner import checkpoint
from sympatry.trajectories import Stop, undefined


def run_fast(problem: Problem, budget: Budget, replicates: range) -> Batch:
    process = build_process(problem, counts=True)
    count = len(replicates)
    runs = empty_batch(problem, count, budget.counts)
    runs.extinction_times[:, lost_at_start(problem, process)] = 0.0
    ending, culprit = np.full((2, count), FINISHED, np.int64)
    out = Output(runs.amounts, ending, np.zeros(count), culprit, runs.events, runs.extinction_times)
    if problem.model.generations:
        run_generations(problem, process, budget, replicates, out)
    else:
        _run_events(problem, process, make_run(problem, budget), out, replicates.start)
    for run in np.flatnonzero(ending).tolist():
        runs.stops[run] = stop_of(problem, process, budget, out, run)
    return runs


def stop_of(problem: Problem, process: Process, budget: Budget, out: Output, run: int) -> Stop:
    ending = out.ending[run]
    if ending in (EXPLODED, EXHAUSTED):
        reason = budget.exploded if ending == EXPLODED else budget.exhausted
    else:
        event = problem.model.events[process.channels[out.culprit[run]]["event"]]
        reason = undefined(event) if ending == UNDEFINED else overspent(event)
    return Stop(float(out.end_time[run]), reason)


def _run_events(problem: Problem, process: Process, run: Run, out: Output, first: int) -> None:
    """On the quicker of two exact loops. A run whose sparse cells fill up moves to the other."""
    key, count = stream_key(problem.seed, "fast"), len(out.ending)

    def drive(loop: Any, plan: Any, work: Any, until: int) -> None:
        progress, part = work.progress[0], Output(*(rows[:until] for rows in out))
        while progress["replicate"] < until and not progress["overflowed"]:
            under_way = progress["started"] * min(progress["time"] / problem.t_end, 1)
            checkpoint((progress["replicate"] + under_way) / count)
            loop(process, plan, work, part, key, first)

    @cache
    def general() -> tuple[Plan, Work]:
        plan = make_plan(problem, process, run)
        return plan, make_work(process, plan)

    sparse = sparse_plan(problem, process, run) if problem.habitat.spatial else None
    if sparse is None:
        return drive(advance, *general(), count)
    few = sparse_work(sparse)
    drive(advance_sparse, sparse, few, count)
    while few.progress[0]["replicate"] < count:
        plan, work = general()
        few.progress["overflowed"] = False
        if few.progress[0]["started"]:
            work.progress[:], work.generator[:] = few.progress, few.generator
            work.counts[:], work.totals[:] = few.counts, few.totals
            drive(advance, plan, work, few.progress[0]["replicate"] + 1)
            few.progress[:] = work.progress
        drive(advance_sparse, sparse, few, count)

"""Runs a batch of replicates on the compiled engine."""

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
    Run,
    make_plan,
    make_run,
    make_work,
)
from abm.fast.sparse import advance_sparse
from abm.fast.sparse_layout import sparse_plan, sparse_work
from abm.generator import stream_key
from abm.start import Batch, Budget, empty_batch, lost_at_start, overspent, undefined
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.runner import checkpoint
from sympatry.trajectories import Stop


def run_fast(problem: Problem, budget: Budget, replicates: range) -> Batch:
    process = build_process(problem, counts=True)
    count = len(replicates)
    runs = empty_batch(problem, count)
    runs.extinction_times[:, lost_at_start(problem, process)] = 0.0
    ending, culprit = np.full((2, count), FINISHED, np.int64)
    out = Output(runs.amounts, ending, np.zeros(count), culprit, runs.events, runs.extinction_times)
    if problem.model.generations:
        run_generations(problem, process, budget, replicates, out)
    else:
        loop, plan, work = _event_loop(problem, process, make_run(problem, budget))
        key = stream_key(problem.seed, "fast")
        progress = work.progress[0]
        while progress["replicate"] < count:
            under_way = progress["started"] * progress["time"] / problem.t_end
            checkpoint((progress["replicate"] + under_way) / count)
            loop(process, plan, work, out, key, replicates.start)
    for run in np.flatnonzero(ending).tolist():
        if ending[run] in (EXPLODED, EXHAUSTED):
            reason = budget.exploded if ending[run] == EXPLODED else budget.exhausted
        else:
            event = problem.model.events[process.channels[culprit[run]]["event"]]
            reason = undefined(event) if ending[run] == UNDEFINED else overspent(event)
        runs.stops[run] = Stop(float(out.end_time[run]), reason)
    return runs


def _event_loop(problem: Problem, process: Process, run: Run) -> tuple[Any, Any, Any]:
    """The quicker of two exact loops, with its plan and its working memory."""
    if problem.habitat.spatial and (sparse := sparse_plan(problem, process, run)):
        return advance_sparse, sparse, sparse_work(sparse)
    plan = make_plan(problem, process, run)
    return advance, plan, make_work(process, plan)

"""Runs a batch of replicates by leaping."""

import numpy as np

from abm.generator import stream_key
from abm.leap.banded import make_banded
from abm.leap.kernel import advance
from abm.leap.layout import EXPLODED, FINISHED, RUN, UNDEFINED, Output, make_plan, make_work
from abm.start import Batch, Budget, empty_batch, lost_at_start
from sympatry.problem import Problem
from sympatry.process.building import build_process
from sympatry.runner import checkpoint
from sympatry.trajectories import Stop, undefined


def run_leap(problem: Problem, budget: Budget, replicates: range) -> Batch:
    if problem.model.generations:
        # A generation is one exact draw, whatever its size.
        from abm.fast.engine import run_fast

        return run_fast(problem, budget, replicates)
    process, count = build_process(problem, counts=True), len(replicates)
    runs = empty_batch(problem, count, np.int64)
    runs.extinction_times[:, lost_at_start(problem, process)] = 0.0
    key = np.concatenate([stream_key(problem.seed, "leap", name) for name in ("jumps", "noise")])
    plan, work = make_plan(problem, key), make_work(problem, process, budget)
    out = Output(runs.amounts, runs.extinction_times, np.zeros(count, RUN))
    run, banded, in_use = work.run[0], make_banded(work), None
    while run["replicate"] < count:
        checkpoint((run["replicate"] + run["started"] * run["time"] / problem.t_end) / count)
        if advance(process, plan, work, in_use, out, replicates.start):
            in_use = banded
    runs.events[:] = np.clip(out.runs["events"], 0, 9e18)
    for position in np.flatnonzero(out.runs["ending"] != FINISHED).tolist():
        ended = out.runs[position]
        reason = budget.exploded if ended["ending"] == EXPLODED else budget.exhausted
        if ended["ending"] == UNDEFINED:
            reason = undefined(problem.model.events[process.channels[ended["culprit"]]["event"]])
        runs.stops[position] = Stop(float(ended["time"]), reason)
    return runs

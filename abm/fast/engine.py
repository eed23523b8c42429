"""Runs a batch of replicates on the compiled engine."""

import numpy as np

from abm.fast.generations import run_generations
from abm.fast.kernel import advance
from abm.fast.layout import EXPLODED, FINISHED, Output, make_plan, make_work
from abm.generator import stream_key
from abm.start import Budget, empty_trajectories
from sympatry.process.channels import build_process
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Stop, Trajectories


def run_fast(scenario: Scenario, budget: Budget, replicates: range) -> Trajectories:
    process = build_process(scenario, counts=True)
    runs = empty_trajectories(scenario, "fast", len(replicates))
    ending, end_time = np.full(len(runs), FINISHED, np.int64), np.zeros(len(runs))
    out = Output(runs.amounts, ending, end_time, runs.events, runs.extinction_times)
    if scenario.model.generations:
        run_generations(scenario, process, budget, replicates, out)
    else:
        plan = make_plan(scenario, process, budget)
        work = make_work(process, plan)
        key = stream_key(scenario.seed, "fast")
        progress = work.progress[0]
        while progress["replicate"] < len(replicates):
            under_way = progress["started"] * progress["time"] / scenario.t_end
            checkpoint((progress["replicate"] + under_way) / len(replicates))
            advance(process, plan, work, out, key, replicates.start)
    for run in np.flatnonzero(ending).tolist():
        reason = budget.exploded if ending[run] == EXPLODED else budget.exhausted
        runs.stops[run] = Stop(float(end_time[run]), reason)
    return runs

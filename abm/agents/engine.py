"""Runs a batch of replicates as Mesa models."""

from abm.agents.community import Community
from abm.agents.individual import Individual
from abm.agents.world import world_of
from abm.start import Batch, Budget, empty_batch
from sympatry.problem import Problem
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario


def run_mesa(
    problem: Problem,
    budget: Budget,
    replicates: range,
    *,
    setup: Scenario,
    agent: type[Individual] | None,
) -> Batch:
    runs = empty_batch(problem, len(replicates))
    samples = len(problem.times)
    for run, replicate in enumerate(replicates):
        community = Community(setup, replicate=replicate, agent=agent or Individual)
        world_of(community).budget = budget
        for sample in range(samples):
            if sample:
                community.step()
            if community.stop is not None:
                runs.stops[run] = community.stop
                break
            runs.amounts[run, sample] = community.counts()
            checkpoint((run + sample / samples) / len(replicates))
        runs.events[run] = community.events
        runs.extinction_times[run] = world_of(community).extinction_times
    return runs

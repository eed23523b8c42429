"""The compiled engine's clock for models that run by whole generations."""

from collections.abc import Callable

import numpy as np

from abm.fast.layout import EXPLODED, TOO_MANY_SURVIVE, UNDEFINED, Output
from abm.start import Budget
from sympatry.compiled import compiled
from sympatry.problem import Problem
from sympatry.process.arithmetic import times
from sympatry.process.arrays import Process
from sympatry.process.rates import actors, fill_rates_per_actor
from sympatry.runner import checkpoint
from sympatry.seeds import stream


def run_generations(
    problem: Problem, process: Process, budget: Budget, replicates: range, out: Output
) -> None:
    for run, replicate in enumerate(replicates):
        random = np.random.default_rng(stream(problem.seed, "fast", replicate))

        def report(time: float, run: int = run) -> None:
            checkpoint((run + time / problem.t_end) / len(replicates))

        counts, starts = problem.starting_totals, np.zeros(1)
        breed(problem, process, starts, budget, random, counts, out, run, report)


def breed(
    problem: Problem,
    process: Process,
    starts: np.ndarray,
    budget: Budget,
    random: np.random.Generator,
    counts: np.ndarray,
    out: Output,
    run: int,
    report: Callable[[float], None],
) -> None:
    """One run through the problem's times. The process has a place for each of the `starts`."""
    stretch, last = max(1, 2_000_000 // len(counts) ** 2), int(problem.t_end)
    sampled, most = problem.times.copy(), budget.individuals
    for start in range(int(sampled[0]), last + 1, stretch):
        report(start)
        stop = min(start + stretch, last + 1)
        _breed(process, starts, sampled, most, random, counts, out, run, start, stop)
        if out.ending[run]:
            break


@compiled
def _breed(
    process: Process,
    starts: np.ndarray,
    sampled: np.ndarray,
    most_individuals: int,
    random: np.random.Generator,
    counts: np.ndarray,
    out: Output,
    run: int,
    start: int,
    stop: int,
) -> None:
    """Poisson broods thinned by hazards, plus Poisson arrivals, make one Poisson draw."""
    channels, rows = np.arange(len(process.actor)), np.arange(len(process.sums))
    rates, work = np.empty(len(channels)), np.empty((6, len(counts)))
    broods, hazard, arrivals, survivors, undecided, unspent = work
    sample, interval = np.searchsorted(sampled, start), 0
    for generation in range(start, stop):
        for population in range(len(counts) * (sampled[sample] == generation)):
            out.counts[run, sample, population, 0] = counts[population]
        sample += sampled[sample] == generation
        if sample == len(sampled):
            return
        while interval + 1 < len(starts) and starts[interval + 1] <= generation:
            interval += 1
        fill_rates_per_actor(process, channels, rows, interval, counts, float(generation), rates)
        for population in range(len(counts)):
            broods[population] = hazard[population] = 0.0
            arrivals[population] = survivors[population] = 0.0
            undecided[population] = unspent[population] = counts[population]
        for channel in channels:
            target, subject = process.changed[channel], process.channels[channel].subject
            mean = times(actors(process, channel, counts), rates[channel])
            if not abs(mean) < np.inf:
                out.ending[run], out.culprit[run] = UNDEFINED, channel
            elif process.by[channel] < 0:
                hazard[target] += rates[channel] if counts[target] else 0.0
            elif not process.channels[channel].survives:
                (broods if subject >= 0 else arrivals)[target] += mean
            elif mean > unspent[subject] + 1e-9 * counts[subject]:
                out.ending[run], out.culprit[run] = TOO_MANY_SURVIVE, channel
            elif mean > 0 and undecided[subject]:
                kept = random.binomial(int(undecided[subject]), min(1.0, mean / unspent[subject]))
                survivors[target] += kept
                undecided[subject] -= kept
                unspent[subject] = max(unspent[subject] - mean, 0.0)
        expected = 0.0
        for population in range(len(counts)):
            offspring = broods[population] * np.exp(-hazard[population])
            broods[population] = max(offspring + arrivals[population], 0.0)
            expected += broods[population] + survivors[population]
        if out.ending[run] or expected > most_individuals:
            out.ending[run], out.end_time[run] = out.ending[run] or EXPLODED, generation
            return
        for population in range(len(counts)):
            born = random.poisson(broods[population]) + survivors[population]
            if counts[population] and not born:
                lost = out.extinction_times[run, population]
                out.extinction_times[run, population] = min(lost, generation + 1)
            counts[population] = born
            out.events[run] += int(born)

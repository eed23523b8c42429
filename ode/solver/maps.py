"""The mean field of a model that runs by generations."""

import numpy as np

from ode.solver.stepping import BLOW_UP
from sympatry import limits
from sympatry.compiled import compiled
from sympatry.problem import Problem
from sympatry.process.arrays import NONE, Process
from sympatry.process.rates import fill_rates_per_actor
from sympatry.runner import checkpoint
from sympatry.trajectories import Stop, undefined


def iterate(
    problem: Problem, process: Process, starts: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, Stop | None]:
    """The logarithms of the densities, as times × populations, from those at the `start`.

    The process has a place for each of the `starts`, whose numbers hold from that generation on.
    """
    logs, times = start.copy(), problem.times.copy()
    samples, rates = np.full((len(times), len(logs)), -np.inf), np.zeros(len(process.actor))
    last, stretch = int(problem.t_end), max(1, 2_000_000 // len(logs) ** 2)
    for first in range(int(times[0]), last + 1, stretch):
        checkpoint(first / last)
        stop = min(first + stretch, last + 1)
        if (ended := _iterate(process, starts, times, logs, samples, rates, first, stop)) >= 0:
            events = process.channels["event"][np.isnan(rates)]
            reason = undefined(problem.model.events[events[0]]) if len(events) else BLOW_UP
            return samples, Stop(float(ended), reason)
    return samples, None


@compiled
def _iterate(
    process: Process,
    starts: np.ndarray,
    times: np.ndarray,
    logs: np.ndarray,
    samples: np.ndarray,
    rates: np.ndarray,
    start: int,
    stop: int,
) -> int:
    """In logarithms, since a chaotic orbit can dip below the smallest float and come back."""
    sample, interval = np.searchsorted(times, start), 0
    channels, rows = np.arange(len(process.actor)), np.arange(len(process.sums))
    sizes = np.empty(len(channels))
    densities, hazards, largest, totals = np.empty((4, len(logs)))
    for generation in range(start, stop):
        for i in range(len(logs)):
            densities[i] = np.exp(logs[i])
            if not densities[i] <= limits.DENSITY:
                return generation - 1
            samples[sample, i] = logs[i]
        sample += times[sample] == generation
        if sample == len(times):
            break
        while interval + 1 < len(starts) and starts[interval + 1] <= generation:
            interval += 1
        fill_rates_per_actor(process, channels, rows, interval, densities, float(generation), rates)
        for i in range(len(logs)):
            hazards[i], largest[i], totals[i] = 0.0, -np.inf, 0.0
        for channel in channels:
            if process.by[channel] < 0:
                hazards[process.changed[channel]] += rates[channel]
        # Each population is a sum of terms, whose logarithms are `sizes`.
        for channel in channels:
            target, actor = process.changed[channel], process.actor[channel]
            sizes[channel] = 0.0 if actor == NONE else logs[actor] - hazards[target]
            if process.by[channel] > 0 and sizes[channel] != -np.inf:
                sizes[channel] += np.log(abs(rates[channel]))
                largest[target] = max(largest[target], sizes[channel])
        for channel in channels:
            target = process.changed[channel]
            if process.by[channel] > 0 and sizes[channel] != -np.inf:
                totals[target] += np.sign(rates[channel]) * np.exp(sizes[channel] - largest[target])
        for i in range(len(logs)):
            logs[i] = -np.inf if totals[i] <= 0 else largest[i] + np.log(totals[i])
    return -1

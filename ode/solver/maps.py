"""The mean field of a model that runs by generations."""

import numpy as np

from sympatry import limits
from sympatry.compiled import compiled
from sympatry.model.events import Event
from sympatry.process.arrays import NONE, Process
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates, fill_rates_per_actor
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario, problem_of


def iterate(scenario: Scenario) -> tuple[np.ndarray, float | None]:
    """Densities as times × populations, and the last generation before a blow-up, if any."""
    process = build_process(problem_of(scenario))
    samples = np.zeros((len(scenario.times), len(scenario.populations)))
    with np.errstate(divide="ignore"):
        logs = np.log(scenario.initial[:, 0])
    last, stretch = int(scenario.t_end), max(1, 2_000_000 // len(logs) ** 2)
    blown_up = -1
    for start in range(0, last + 1, stretch):
        checkpoint(start / last)
        stop = min(start + stretch, last + 1)
        blown_up = _iterate(process, scenario.times, logs, samples, start, stop)
        if blown_up >= 0:
            break
    samples[0] = scenario.initial[:, 0]
    return samples, None if blown_up < 0 else float(blown_up)


def event_without_value(scenario: Scenario, generation: float) -> Event | None:
    """One whose rate is not a number at this generation, which the map has reached."""
    problem = problem_of(scenario)
    process, state = build_process(problem), np.zeros((2, len(scenario.populations)))
    with np.errstate(divide="ignore"):
        logs = np.log(scenario.initial[:, 0])
    _iterate(process, np.array([generation, np.inf]), logs, state, 0, int(generation) + 1)
    channels = process.channels[np.isnan(channel_rates(process, state[:1], generation)[0])]
    return problem.model.events[channels["event"][0]] if len(channels) else None


@compiled
def _iterate(
    process: Process,
    times: np.ndarray,
    logs: np.ndarray,
    samples: np.ndarray,
    start: int,
    stop: int,
) -> int:
    """In logarithms, since a chaotic orbit can dip below the smallest float and come back."""
    sample = np.searchsorted(times, start)
    channels, rows = np.arange(len(process.actor)), np.arange(len(process.sums))
    rates, sizes = np.empty(len(channels)), np.empty(len(channels))
    densities, hazards, largest, totals = np.empty((4, len(logs)))
    for generation in range(start, stop):
        for i in range(len(logs)):
            densities[i] = np.exp(logs[i])
            if not densities[i] <= limits.DENSITY:
                return generation - 1
            samples[sample, i] = densities[i]
        sample += times[sample] == generation
        fill_rates_per_actor(process, channels, rows, 0, densities, float(generation), rates)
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

"""The mean field of a model that runs by generations."""

import numpy as np

from sympatry import limits
from sympatry.compiled import compiled
from sympatry.process.channels import Process, build_process
from sympatry.process.rates import generation_rates
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario


def iterate(scenario: Scenario) -> tuple[np.ndarray, float | None]:
    """Densities as times × populations, and the last generation before a blow-up, if any."""
    process = build_process(scenario)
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
    densities = np.empty_like(logs)
    for generation in range(start, stop):
        for i in range(len(logs)):
            densities[i] = np.exp(logs[i])
            if densities[i] > limits.DENSITY:
                return generation - 1
            samples[sample, i] = densities[i]
        sample += times[sample] == generation
        for i in range(len(logs)):
            offspring, hazard, arrivals = generation_rates(process, i, densities, 0.0)
            logs[i] += np.log(offspring) - hazard
            if arrivals > 0:
                logs[i] = np.logaddexp(logs[i], np.log(arrivals))
    return -1

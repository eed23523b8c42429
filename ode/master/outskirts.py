"""What lies beyond the ceilings. A long stay there can rule a mean time, however rare it is."""

from typing import NamedTuple

import numpy as np

from ode.stability.search import find_equilibria
from sympatry import limits
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.scenario.scenario import Scenario, problem_of

#: Standard deviations of a Poisson count between a stationary point and a ceiling.
_MARGIN = 7.0


class Outskirts(NamedTuple):
    #: For each population and then their sum, a count past every place where runs may linger.
    ceilings: np.ndarray
    #: For each population, whether alone it grows however many there are.
    unbounded: np.ndarray


def survey(scenario: Scenario, present: np.ndarray) -> Outskirts:
    """From the stationary points of the populations `present`, and from the drift of each alone."""
    count = len(scenario.populations)
    process = build_process(problem_of(scenario), counts=True)
    levels = np.unique(np.geomspace(1, limits.DENSITY * max(scenario.size, 1), 5000).round())
    places, unbounded = [np.zeros(count)], np.zeros(count, bool)
    for population in np.flatnonzero(present):
        alone = np.outer(levels, np.arange(count) == population)
        rates, change = channel_rates(process, alone, 0.0), process.changes(count)
        rising = rates @ change[:, population] > 1e-12 * (rates @ np.abs(change[:, population]))
        unbounded[population] = rising[-1]
        places += list(alone[1:][rising[:-1] != rising[1:]])
    if present.sum() > 1:
        points = [p for p in find_equilibria(scenario).points if p.isolated]
        places += [scenario.size * p.state for p in points if not p.present[~present].any()]
    peaks = np.column_stack([places, np.sum(places, axis=1)]).max(axis=0)
    return Outskirts(np.ceil(peaks + _MARGIN * np.sqrt(peaks)), unbounded)

"""Which populations invade together, as the stages of one species or its linked chambers do.

This is found by trying the rates, so it holds for any kind of event.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ode.solver.field import MeanField
from sympatry.scenario.scenario import Scenario, problem_of


class Lineage(NamedTuple):
    """Masks over the populations. Both hold the population that was asked about."""

    #: Those that give rise to it, directly or not. It stays absent only while they all are.
    sources: np.ndarray
    #: Those of them to which it gives rise in turn.
    members: np.ndarray
    #: Whether any of the sources is fed from outside, as by immigration.
    supplied: bool


def find_lineage(scenario: Scenario, mean_field: MeanField, population: int) -> Lineage:
    count, peaks = len(scenario.populations), scenario.initial.max(axis=1)
    usual = np.where(peaks > 0, peaks, peaks.max() or 1.0)
    rows = scenario.habitat.cell_count if problem_of(scenario).varies_by_cell else 1
    times = scenario.t_end * np.array([0.0, 0.382, 0.854])

    def gains(state: np.ndarray) -> np.ndarray:
        return np.max([mean_field.rhs(np.tile(state, (rows, 1)), t) for t in times], axis=(0, 1))

    alone, supplies = np.arange(count) == population, gains(np.zeros(count)) > 0
    if not gains(usual * ~alone)[population] > 0:
        return Lineage(alone, alone, bool(supplies[population]))

    def filled(present: np.ndarray) -> np.ndarray:
        while (more := (gains(usual * present) > 0) & ~present).any():
            present = present | more
        return present

    present = filled(supplies)
    if present[population]:
        return Lineage(alone, alone, True)
    # Where a birth needs a parent and food, the food is the one that may be present.
    offspring = filled(present | alone)
    for other in np.lexsort((-peaks, offspring, np.arange(count) < len(scenario.species))):
        wider = filled(present | (np.arange(count) == other))
        present = present if wider[population] else wider
    sources = ~present
    rare = 1e-30 * np.diag(usual)[sources]
    links = np.array([gains(usual * present + trace)[sources] > 0 for trace in rare])
    groups = np.full(count, -1)
    groups[sources] = connected_components(links, connection="strong")[1]
    return Lineage(sources, groups == groups[population], False)

"""Would a finer mesh change the PDE's answer?"""

from typing import Any

import numpy as np

from ode.solver.solution import solve
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario, derived, source_of
from sympatry.trajectories import Trajectories

#: Roughly nanoseconds of solving, and numbers stored.
_MOST_WORK = 5e9
_MOST_VALUES = 20_000_000


def mesh_error(solution: Trajectories) -> float | None:
    """The largest change in the profiles on a mesh twice as fine, as a share of a species' peak.

    None if the scenario has no mesh, if either solution stops early, or if it costs too much.
    """
    scenario = solution.scenario
    habitat = scenario.habitat
    if not habitat.length or solution.stops or not _affordable(scenario):
        return None
    source = source_of(scenario)
    # Listing a changing parameter's values by cell would hold it constant.
    if any(source.arrays[each.parameter].ndim > each.governs.ndim for each in source.drivers):
        return None
    try:
        fine = solve(refined(scenario), tolerance=1e-5)
    except InputError:
        return None
    if fine.stops:
        return None
    species = len(scenario.species)
    coarse = solution.amounts[0, :, :species]
    halves = [count for cells in habitat.cells for count in (cells, 2)]
    split = fine.amounts[0, :, :species].reshape(*coarse.shape[:2], *halves)
    averaged = split.mean(axis=tuple(range(3, split.ndim, 2))).reshape(coarse.shape)
    peaks = np.maximum(coarse.max(axis=(0, 2)), max(scenario.cutoff, 1e-300))
    return float((np.abs(averaged - coarse).max(axis=(0, 2)) / peaks).max())


def refined(scenario: Scenario) -> Scenario:
    """The scenario with each cell halved along each axis.

    Named shapes are evaluated afresh. Listed and random values carry over to a cell's parts.
    """
    cells = scenario.habitat.cells
    changes: dict[str, Any] = {"habitat.cells": [2 * count for count in cells]}
    for name, values in source_of(scenario).arrays.items():
        axes = len(source_of(scenario).axes[name])
        field = "initial" if name == "initial" else f"parameters.{name}"
        given = source_of(scenario).given.parameters.get(name, source_of(scenario).given.initial)
        if values.ndim > axes and _numbers_in(given) >= scenario.habitat.cell_count:
            values = values.reshape(*values.shape[:axes], *cells)
            for axis in range(axes, values.ndim):
                values = values.repeat(2, axis)
            changes[field] = values.reshape(*values.shape[:axes], -1)
    return derived(scenario, changes)


def _numbers_in(given: Any) -> float:
    """How many separate numbers a field holds: enough for every cell means a list over cells."""
    if isinstance(given, list):
        return sum(map(_numbers_in, given))
    shape = given.get("shape") if isinstance(given, dict) else given
    return np.inf if shape == "random" else type(given) in (int, float)


def _affordable(scenario: Scenario) -> bool:
    habitat, populations = scenario.habitat, len(scenario.populations)
    variables = populations * habitat.cell_count * 2 ** len(habitat.cells)
    explicit = scenario.t_end * scenario.diffusion.max() * sum(5 / h**2 for h in habitat.spacing)
    band = populations * (2 * min(habitat.cells) if len(habitat.cells) == 2 else 1)
    implicit = 5000 + 5 * band**2 / (populations + 20)
    steps = 300 + len(scenario.times) + min(explicit, implicit)
    return bool(
        variables * (populations + 20) * steps <= _MOST_WORK
        and variables * len(scenario.times) <= _MOST_VALUES
    )

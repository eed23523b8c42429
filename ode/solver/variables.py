"""The variables that are integrated: logarithms where they can be, densities otherwise.

In logarithms a density cannot turn negative, and a species that falls to 1e-40 and returns does
so at the right time. They do not suit a density that starts at zero, or one that diffuses.
"""

import math

import numpy as np

from ode.solver.field import Field, diffuse, react
from sympatry.compiled import compiled
from sympatry.process.channels import NONE, Process
from sympatry.scenario.scenario import Scenario

#: ABSENT marks a zero that nothing can reach, which rounding error must not seed.
LINEAR, LOGARITHM, ABSENT = range(3)
# Rates per head have long reached their limits here, and products do not yet underflow.
_LOWEST_LOG = -200.0
# Past any real density. A trial step that overshoots must give a large error, and not NaN.
_HIGHEST_LOG = 40.0


def choose_variables(scenario: Scenario, process: Process) -> tuple[np.ndarray, np.ndarray]:
    """The kind and the starting value of each variable, as cells × populations."""
    start = np.ascontiguousarray(scenario.initial.T)
    moves = scenario.diffusion > 0
    reached = start > 0
    inflow = (process.gains != NONE) & (process.gains != process.actor)
    while not reached.all():
        grown = reached | (moves & reached.any(axis=0))
        sources = np.append(grown.any(axis=0), True)[process.actor]
        grown[:, process.gains[inflow & sources]] = True
        if (grown == reached).all():
            break
        reached = grown
    kinds = np.where((start > 0) & ~moves, LOGARITHM, np.where(reached, LINEAR, ABSENT))
    values = np.log(start, out=start.copy(), where=kinds == LOGARITHM)
    return kinds.astype(np.int8), values


def to_densities(kinds: np.ndarray, values: np.ndarray) -> np.ndarray:
    densities = np.maximum(values, 0) * (kinds != ABSENT)
    return np.exp(values, out=densities, where=kinds == LOGARITHM)


@compiled(allocates=False)
def slope(
    process: Process,
    field: Field,
    kinds: np.ndarray,
    values: np.ndarray,
    time: float,
    densities: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Fill `slopes` with the variables' derivatives, and `densities` with what they stand for."""
    cells, populations = values.shape
    for cell in range(cells):
        kind, value, u, change = kinds[cell], values[cell], densities[cell], slopes[cell]
        logarithms = 0
        for i in range(populations):
            u[i] = max(value[i], 0.0) if kind[i] == LINEAR else 0.0
            logarithms += kind[i] == LOGARITHM
        for i in range(populations if logarithms else 0):
            if kind[i] == LOGARITHM:
                u[i] = math.exp(min(max(value[i], _LOWEST_LOG), _HIGHEST_LOG))
        react(process, field, cell, u, time, change)
        diffuse(field, cell, values, change)
        for i in range(populations):
            change[i] = 0.0 if kind[i] == ABSENT else change[i]
        for i in range(populations if logarithms else 0):
            change[i] /= u[i] if kind[i] == LOGARITHM else 1.0

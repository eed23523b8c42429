"""The variables that are integrated: logarithms where they can be, densities otherwise.

In logarithms a density cannot turn negative, and a species that falls to 1e-40 and returns does
so at the right time. They do not suit a density that starts at zero, or one that diffuses.
"""

import numpy as np

from ode.solver.field import Field, diffuse, react
from sympatry.compiled import compiled, inlined
from sympatry.process.channels import NONE, Process
from sympatry.scenario.scenario import Scenario

#: ABSENT marks a zero that nothing can reach, which rounding error must not seed.
LINEAR, LOGARITHM, ABSENT = range(3)
# Rates per head have long reached their limits here, and products do not yet underflow.
_LOWEST_LOG = -200.0
# Past any real density. A trial step that overshoots must give a large error, and not NaN.
_HIGHEST_LOG = 40.0
_LOG_2 = float(np.log(2))
# Taylor's series, highest power first. It is exact to rounding within ±ln 2 / 2.
_SERIES = tuple(1 / np.cumprod(np.maximum(np.arange(13.0), 1))[::-1])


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


@inlined
def density(logarithm: float) -> float:
    """The exponential, written out: unlike the library's, a loop over it is vectorised."""
    x = min(max(logarithm, _LOWEST_LOG), _HIGHEST_LOG)
    power = np.floor(x * (1 / _LOG_2) + 0.5)
    rest, total = x - power * _LOG_2, 0.0
    for term in _SERIES:
        total = total * rest + term
    return total * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)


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
            u[i] = density(value[i]) if kind[i] == LOGARITHM else u[i]
        react(process, field, cell, u, time, change)
        diffuse(field, cell, values, change)
        for i in range(populations):
            change[i] = 0.0 if kind[i] == ABSENT else change[i]
        for i in range(populations if logarithms else 0):
            change[i] /= u[i] if kind[i] == LOGARITHM else 1.0

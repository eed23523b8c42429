"""When a variable changes from a density to its logarithm, and back.

The error of a LINEAR variable is held to a share of its population's peak. That suits the tail
ahead of a front, which the inflow is about to swamp, but not a trough from which a species returns.
"""

import math

import numpy as np

from ode.solver.field import diffuse
from ode.solver.folding import Field
from ode.solver.variables import LINEAR, LOGARITHM, RESIDUE, Variables
from sympatry.compiled import compiled

#: A diffusing density is in a trough below this share of its population's peak.
_TROUGH = 1e-5
_ALWAYS_A_TROUGH = 1e-60
#: Near the tip of a tail, where residues are dropped, the profile is ragged.
_RAGGED = 1e30 * RESIDUE


@compiled(allocates=False, loose=True)
def switch_kinds(
    field: Field,
    variables: Variables,
    values: np.ndarray,
    slopes: np.ndarray,
    troughs: np.ndarray,
    step: float,
) -> None:
    """Change the kinds that no longer suit, with their `values` and `slopes`.

    `step` is the next one, or 0 at the start. `slope` must last have been called on these values.
    `troughs` is room for one row of them.
    """
    kinds, densities, gains = variables.kinds, variables.densities, variables.spare
    for i in range(len(troughs)):
        troughs[i] = _ALWAYS_A_TROUGH if field.diffusion[i] else np.inf
    for cell in range(len(values)):
        for i in range(len(troughs)):
            troughs[i] = max(troughs[i], _TROUGH * densities[cell, i])
    for cell in range(len(values)):
        due = 0
        for i in range(len(troughs)):
            gains[i] = 0.0
            due += (kinds[cell, i] == LOGARITHM) | (densities[cell, i] < troughs[i])
        if not due:
            continue
        diffuse(field, cell, densities, gains)
        for i in range(len(troughs)):
            u, change, gain, trough = densities[cell, i], slopes[cell, i], gains[i], troughs[i]
            if kinds[cell, i] == LINEAR and (_RAGGED if step else 0.0) < u < trough:
                by_itself = change < 0 or gain <= 0.5 * abs(change - gain)
                if by_itself and abs(gain) * step < 0.25 * u and change * step < u:
                    kinds[cell, i] = LOGARITHM
                    values[cell, i], slopes[cell, i] = math.log(u), change / u
            elif kinds[cell, i] == LOGARITHM:
                swamped = gain * step > 0.01 * u and gain > 4 * abs(change * u - gain)
                swamped |= -gain * step > u
                if (swamped or u > 10 * trough) and values[cell, i] > math.log(RESIDUE):
                    u = math.exp(values[cell, i])
                    kinds[cell, i], values[cell, i], slopes[cell, i] = LINEAR, u, change * u


@compiled(allocates=False, loose=True)
def leave_abrupt_logarithms(
    kinds: np.ndarray, values: np.ndarray, slopes: np.ndarray, instant: float
) -> bool:
    """Make LINEAR each logarithm that moves by much in an `instant`, and say if there was one.

    Its population is running out, or is as nothing beside an inflow that has just begun.
    """
    found = False
    for cell in range(len(values)):
        for i in range(values.shape[1]):
            if kinds[cell, i] == LOGARITHM and abs(slopes[cell, i]) * instant > 1:
                kinds[cell, i], values[cell, i], found = LINEAR, math.exp(values[cell, i]), True
    return found

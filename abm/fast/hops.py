"""Where a hop leads."""

import numpy as np

from sympatry.compiled import inlined

#: Among more directions than this, as at the hub of a network, a hop is found by bisection.
_FEW = 8


@inlined
def neighbour_at(neighbours: np.ndarray, hop_sums: np.ndarray, cell: int, fraction: float) -> int:
    """The neighbour that lies at this `fraction` of the cell's running sums of hop rates."""
    sums = hop_sums[cell]
    direction, last, level = 0, len(sums) - 1, fraction * sums[-1]
    if last < _FEW:
        for earlier in range(last):
            direction += level >= sums[earlier]
        return neighbours[cell, direction]
    while direction < last:
        middle = (direction + last) // 2
        direction, last = (middle + 1, last) if level >= sums[middle] else (direction, middle)
    return neighbours[cell, direction]

"""Which populations can ever be in which patches of a network."""

import numpy as np

from sympatry.network import Network
from sympatry.process.arrays import Process
from sympatry.process.reach import Reach


def reachable_patches(
    reached: np.ndarray, moves: np.ndarray, process: Process, network: Network
) -> np.ndarray:
    """From those `reached` at the start, as patches × populations, by links and by events."""
    from scipy.sparse.csgraph import dijkstra

    reached, count = reached.copy(), reached.shape[1]
    firing = np.broadcast_to(process.coefficient != 0, (len(reached), len(process.actor)))
    known = -1
    while known < (known := reached.sum()) < reached.size:
        for population in np.flatnonzero(moves & reached.any(axis=0)):
            starts = np.flatnonzero(reached[:, population])
            steps = dijkstra(network.weights, indices=starts, unweighted=True, min_only=True)
            reached[:, population] = np.isfinite(steps)
        cases, case = np.unique(np.hstack([reached, firing]), axis=0, return_inverse=True)
        for row in cases:
            here = process._replace(by=process.by * row[count:][process.changers])
            row[:count] = Reach(here).closure(row[:count])
        reached = cases[case.ravel(), :count]
    return reached

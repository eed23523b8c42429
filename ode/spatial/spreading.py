"""The linear speed of a front: the least at which a tail e^(−λx) can run through what lies ahead.

A tail grows at the leading eigenvalue of J + D(λ² + ∇²), where J couples the populations that
invade together and ∇² acts across the front (Weinberger, Lewis and Li 2002).
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.optimize import minimize_scalar
from scipy.sparse.csgraph import connected_components

from ode.stability.invasion import smooth_mean

#: The largest matrix whose growth is followed through time, and that is solved at all.
_MOST_IN_TIME, _MOST_AT_REST = 30, 600


class Medium(NamedTuple):
    """What the rare populations meet, over a cross-section of the front's way."""

    #: Times × cells × populations × populations, at even intervals. One cell stands for all alike.
    jacobians: np.ndarray
    interval: float
    diffusion: np.ndarray
    #: ∇² across the way, as cells × cells.
    across: np.ndarray


def linear_speed(medium: Medium, population: int, spacing: float = 0.0) -> float:
    """On cells that are `spacing` long, or without a mesh. NaN if nothing spreads.

    A population that others feed has a tail no steeper than theirs, which can make it faster than
    any of them alone (Weinberger, Lewis and Li 2007).
    """
    links = (medium.jacobians != 0).any(axis=(0, 1))
    groups = connected_components(links, connection="strong")[1]
    pace, moving = np.abs(medium.jacobians).max(), medium.diffusion[medium.diffusion > 0]
    if not 0 < pace < math.inf or not len(moving):
        return math.nan
    steepest = min(1e3 * math.sqrt(pace / moving.min()), 100 / spacing if spacing else math.inf)
    bounds = math.log(1e-6 * min(math.sqrt(pace / moving.max()), steepest)), math.log(steepest)

    @cache
    def slowest(group: int) -> tuple[Callable[[float], float], float]:
        """A group's speed by the logarithm of its tail's steepness, and where that is least."""
        inside = groups == group
        feeding = [slowest(g) for g in np.unique(groups[links[inside].any(axis=0) & ~inside])]
        growth = _growth(medium, inside)

        def speed(log_decay: float) -> float:
            decay = math.exp(log_decay)
            square = (2 / spacing * math.sinh(decay * spacing / 2) if spacing else decay) ** 2
            fed = [theirs(max(log_decay, best)) for theirs, best in feeding]
            return float(np.max([growth(square) / decay, *fed]))

        # A flat stretch, where a feeder sets the speed, could mislead the search from afar.
        tried = np.linspace(*bounds, 25)
        at = int(np.argmin([speed(x) for x in tried]))
        near = tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)]
        return speed, minimize_scalar(speed, bounds=near, options={"xatol": 1e-8}).x

    speed, best = slowest(groups[population])
    return speed(best) if speed(best) > 0 and speed(bounds[0]) > 0 else math.nan


def _growth(medium: Medium, inside: np.ndarray) -> Callable[[float], float]:
    """How fast the group's tail grows, by the eigenvalue of d²/dx² that the tail has."""
    blocks = medium.jacobians[:, :, inside][..., inside]
    times, cells, count, _ = blocks.shape
    diffusion = np.diag(medium.diffusion[inside])
    steady = cells * count == 1 or np.ptp(blocks, axis=0).max() <= 1e-4 * np.abs(blocks).max()
    if cells * count > (_MOST_AT_REST if steady else _MOST_IN_TIME):
        return lambda _: math.nan
    if steady:
        blocks = smooth_mean(blocks)[None]
    local = np.einsum("tcij,cd->tcidj", blocks, np.eye(cells)).reshape(
        len(blocks), cells * count, -1
    )
    matrices, along = local + np.kron(medium.across, diffusion), np.kron(np.eye(cells), diffusion)

    def growth(square: float) -> float:
        operators = matrices + square * along
        leading = np.linalg.eigvals(operators).real.max(axis=1)
        if steady:
            return float(leading[0])
        steps = expm(medium.interval * (operators - leading[:, None, None] * np.eye(len(along))))
        tail, gains = np.ones(len(along)) / len(along), np.empty(times)
        for time, step in enumerate(steps):
            tail = np.abs(step @ tail)
            gains[time] = tail.sum()
            tail /= gains[time]
        return float(smooth_mean(leading + np.log(gains) / medium.interval))

    return growth

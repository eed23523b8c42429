"""Levenberg and Marquardt's method, within bounds.

SciPy's takes longer over each step than the model does, and cannot minimise a likelihood.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from sympatry.runner import checkpoint

#: The furthest that one step may move a coordinate.
_STRIDE = 2.5


class Point(NamedTuple):
    """Nearby, the cost is `cost` + 2 `gradient`·d + d·`curvature`·d."""

    z: np.ndarray
    cost: float
    gradient: np.ndarray
    curvature: np.ndarray
    #: The rise in cost that one standard error makes.
    unit: float
    converged: bool = False

    def covariance(self) -> np.ndarray:
        """Of the coordinates. Where the data say nothing, the standard error comes out as 30."""
        sizes, directions = np.linalg.eigh(self.curvature / self.unit)
        return (directions / (np.maximum(sizes, 0) + 1e-3)) @ directions.T


def descend(
    evaluate: Callable[[np.ndarray], Point | None],
    z: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    precision: float,
    steps: int = 100,
) -> Point | None:
    """The minimum below `z`, to `precision` units of cost; None if `z` itself has no cost."""
    checkpoint()
    here = evaluate(z)
    if here is None:
        return None
    damping, growth, identity = 0.1, 2.0, np.eye(len(z))
    for _ in range(steps):
        z, gradient, curvature = here.z, here.gradient / here.unit, here.curvature / here.unit
        held = ((z <= lower) & (gradient >= 0)) | ((z >= upper) & (gradient <= 0))
        if held.any():
            gradient, curvature = gradient * ~held, curvature * np.outer(~held, ~held)
        while True:
            _, step, failed = dposv(curvature + damping * identity, -gradient)
            if not failed and np.abs(step).max() <= _STRIDE:
                break
            if (damping := 4 * damping) == np.inf:
                return here
        if -gradient @ step < precision:
            # A short step may only be heavily damped.
            _, bolder, failed = dposv(curvature + 1e-4 * identity, -gradient)
            if growth > 8 or (not failed and -gradient @ bolder < precision):
                return here._replace(converged=True)
        target = np.minimum(np.maximum(z + step, lower), upper)
        step = target - z
        hoped = -step @ (2 * gradient + curvature @ step)
        there = evaluate(target) if hoped > 0 else None
        if there is not None and there.cost < here.cost:
            share = (here.cost - there.cost) / here.unit / hoped
            damping = max(damping * max(0.1, 1 - (2 * min(share, 1) - 1) ** 3), 1e-7)
            here, growth = there, 2.0
        else:
            # Enough to shorten the step, however little the damping has mattered so far.
            bend = step @ curvature @ step / (step @ step) if step.any() else 0.0
            damping, growth = max(damping * growth, 0.15 * growth * bend), 2 * growth
    return here

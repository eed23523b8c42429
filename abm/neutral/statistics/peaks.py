"""The highest point of a curve, found without a starting value."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.signal import find_peaks

from sympatry.runner import checkpoint


def highest(
    curve: Callable[[float], float], grid: np.ndarray, noise: float = 1e-9
) -> tuple[float, float, np.ndarray]:
    """Its place and height, and the heights on the grid. Every peak on the grid is climbed.

    An end of the grid is returned as it is, unless a peak beats it by more than `noise`.
    """
    heights = np.empty(len(grid))
    for at, place in enumerate(grid):
        heights[at] = curve(place)
        checkpoint()
    end = 0 if heights[0] > heights[-1] else -1
    best, height, bar = float(grid[end]), float(heights[end]), heights[end] + noise
    for top in {int(heights.argmax()), *find_peaks(heights, prominence=noise)[0]}:
        place, reached = climb(curve, grid[max(top - 1, 0)], grid[min(top + 1, len(grid) - 1)])
        if reached > bar:
            best, height, bar = place, reached, reached
    return best, height, heights


def climb(curve: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The place and height of a single peak between these bounds."""
    found = minimize_scalar(lambda at: -curve(at), bounds=(low, high), options={"xatol": 1e-7})
    return float(found.x), -float(found.fun)

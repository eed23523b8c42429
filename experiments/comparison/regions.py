"""Pools a habitat's cells into regions that hold enough individuals to be judged."""

import math

import numpy as np

#: Cells are alike if the equation has them in the same tenth of its peak.
_LEVELS = 10


def region_starts(cells: int, peak_in_cell: float, tolerance: float) -> np.ndarray:
    """Where each region starts among the ordered cells.

    At the peak density a region holds 1/(2 tolerance²) individuals or more. Their Poisson noise is
    then about the tolerance, which one or two hundred runs can resolve.
    """
    each = math.ceil(1 / (2 * tolerance**2 * peak_in_cell))
    regions = max(cells // each, 1)
    return np.arange(regions) * cells // regions


def neighbourly_order(shape: tuple[int, ...]) -> np.ndarray:
    """The cells along Morton's curve, so that a stretch of a grid's is a block and not a stripe."""
    axes = np.indices(shape).reshape(len(shape), -1)
    bits = [axis >> bit & 1 for bit in range(max(shape).bit_length()) for axis in axes]
    return np.lexsort(bits)


def like_with_like(shares: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Cells in order of the equation's density, as `shares` of its peak, and then as `neighbours`.

    A pattern's crests are thus pooled with crests and its troughs with troughs, so that it does not
    average out. The runs have no say in the order, which would bias the bounds.
    """
    return neighbours[np.argsort(np.round(_LEVELS * shares[neighbours]), kind="stable")]

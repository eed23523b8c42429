"""Concentration and survival. Entities lie along the last axis; other axes are kept."""

import numpy as np
from numpy.typing import ArrayLike

from sympatry.errors import InputError
from sympatry.limits import whole_number


def shares(volumes: ArrayLike) -> np.ndarray:
    """Each entity's share of the total; NaN throughout where the total is zero."""
    values = np.asarray(volumes, dtype=float)
    if (values < 0).any():
        raise InputError("volumes: a volume is negative. Correct it or leave it out.")
    with np.errstate(invalid="ignore"):
        return values / values.sum(axis=-1, keepdims=True)


def cr(volumes: ArrayLike, n: int = 3) -> np.ndarray:
    """CRₙ, the sum of the n largest shares."""
    n = whole_number("n", n, 1, 2**31)
    return np.minimum(np.sort(shares(volumes), axis=-1)[..., -n:].sum(axis=-1), 1.0)


def hhi(volumes: ArrayLike) -> np.ndarray:
    """The Herfindahl-Hirschman index Σs², from 0 to 1."""
    return np.square(shares(volumes)).sum(axis=-1)


def survivors(volumes: ArrayLike, cutoff: float = 0.001) -> np.ndarray:
    """How many entities lie above `cutoff`."""
    return (np.asarray(volumes, dtype=float) > cutoff).sum(axis=-1)

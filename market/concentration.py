"""Concentration and survival. Entities lie along the last axis; other axes are kept."""

import numpy as np
from numpy.typing import ArrayLike

from sympatry.arguments import whole_number
from sympatry.errors import InputError

#: The lowest moderate and the lowest high value of each index.
CR3_BANDS = (0.45, 0.7)
HHI_BANDS = (0.1, 0.2)
BANDS = ("low", "moderate", "high")
#: Keeps a value that lies on a boundary from being rounded to its wrong side.
ROUNDING = 1e-12


def checked(volumes: ArrayLike) -> np.ndarray:
    """Volumes as floats, NaN where missing."""
    try:
        if hasattr(volumes, "columns"):
            volumes = volumes.to_numpy(float, na_value=np.nan)  # type: ignore[union-attr]
        values = np.atleast_1d(np.asarray(volumes, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            "volumes: give numbers only, with one column for each entity. "
            "A long table goes to experiments.analyse_market."
        ) from None
    if not values.shape[-1]:
        raise InputError("volumes: there are no entities. Give at least one.")
    if (values < 0).any():
        raise InputError("volumes: a volume is negative. Correct it or leave it out.")
    return values


def shares(volumes: ArrayLike) -> np.ndarray:
    """Each entity's share of the known total; NaN throughout where that total is zero."""
    values = checked(volumes)
    total = values.sum(axis=-1, keepdims=True)
    if np.isnan(total).any():
        values = np.where(np.isnan(values), 0.0, values)
        total = values.sum(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return values / total


def ranked(volumes: ArrayLike) -> np.ndarray:
    """Shares, largest first."""
    return np.sort(shares(volumes), axis=-1)[..., ::-1]


def band(values: ArrayLike, bounds: tuple[float, float]) -> np.ndarray:
    """The word for each value of an index; None for NaN."""
    index = np.asarray(values, dtype=float)
    level = np.where(np.isnan(index), 3, np.digitize(index + ROUNDING, bounds))
    return np.array([*BANDS, None], object)[level]


def cr(volumes: ArrayLike, n: int = 3) -> np.ndarray:
    """The concentration ratio CRₙ: the share of the total that the n largest entities hold.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        n: How many of the largest to count.

    Examples:
        >>> print(sy.cr([50, 25, 15, 10], n=2))
        0.75
    """
    n = whole_number("n", n, 1, 2**31)
    return np.minimum(np.sort(shares(volumes), axis=-1)[..., -n:].sum(axis=-1), 1.0)


def hhi(volumes: ArrayLike) -> np.ndarray:
    """The Herfindahl-Hirschman index: the sum of the squared shares, from 0 to 1.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.

    Examples:
        >>> print(sy.hhi([10, 10, 10, 10]))
        0.25
    """
    return np.square(shares(volumes)).sum(axis=-1)


def survivors(volumes: ArrayLike, cutoff: float = 0.001) -> np.ndarray:
    """How many entities lie above a cutoff.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        cutoff: The volume or density that an entity must exceed.

    Examples:
        >>> print(sy.survivors([0.5, 0.2, 0.0001]))
        2
    """
    return (np.asarray(volumes, dtype=float) > cutoff).sum(axis=-1)


def core(volumes: ArrayLike, share: float = 0.8) -> np.ndarray:
    """The fewest entities that together hold `share` of the total; 0 where the total is zero.

    Args:
        volumes: Each entity's volume, such as a firm's sales or a species' density. With several
            rows, each row gets its own answer. Missing values are left out.
        share: The fraction of the total that they must reach.

    Examples:
        >>> print(sy.core([50, 25, 15, 10]))
        3
    """
    if not 0 < share <= 1:
        raise InputError(f"share: give a fraction above 0 and at most 1, not {share}.")
    order = ranked(volumes)
    return (order.cumsum(axis=-1) - order < share - ROUNDING).sum(axis=-1)

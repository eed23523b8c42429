"""Weighted sums of the populations that the equation never changes.

They are found by trying the rates. That finds those which every event conserves, and also those
which only the equation does, because separate events cancel.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr


class Totals(NamedTuple):
    #: Totals × populations, and the value of each total at the start.
    weights: np.ndarray
    values: np.ndarray

    def reduced(self, jacobian: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The populations left free, and their Jacobian while the largest make up the totals."""
        if not len(self.values):
            return np.arange(len(sizes)), jacobian
        order = qr(self.weights * sizes, pivoting=True, mode="r")[1]
        bound, free = order[: len(self.values)], np.sort(order[len(self.values) :])
        follow = -np.linalg.solve(self.weights[:, bound], self.weights[:, free])
        return free, jacobian[np.ix_(free, free)] + jacobian[np.ix_(free, bound)] @ follow


def conserved_weights(
    flows: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], typical: np.ndarray, clipped: bool
) -> np.ndarray:
    """In reduced row echelon form. If `clipped`, a gain of 0 may stand for a negative one."""
    count, random = len(typical), np.random.default_rng(0)
    samples = 2 * count + 60
    decades = random.uniform(-5, 5, (samples, 1)) + random.uniform(-1.5, 1.5, (samples, count))
    with np.errstate(all="ignore"):
        gains, losses = flows(typical * 10**decades)
        gross = gains + losses
    usable = (
        np.isfinite(gross).all(axis=1)
        & gross.any(axis=1)
        & (gains.all(axis=1) | ~np.bool_(clipped))
    )
    if usable.sum() < count + 5:
        return np.empty((0, count))
    change, gross = gains[usable] - losses[usable], gross[usable]
    units = np.array([np.median(each[each > 0]) if each.any() else 1.0 for each in gross.T])
    scaled = change / units / (gross / units).max(axis=1, keepdims=True)
    _, sizes, directions = np.linalg.svd(scaled, full_matrices=False)
    weights = _echelon(directions[sizes < 1e-12]) / units
    # Where nothing changes at all, no total says more than the others.
    if len(weights) == count:
        return weights[:0]
    leading = weights[np.arange(len(weights)), (weights != 0).argmax(axis=1)]
    weights = weights / leading[:, None]
    return np.where(abs(weights - weights.round()) < 1e-10 * abs(weights), weights.round(), weights)


def _echelon(rows: np.ndarray) -> np.ndarray:
    done = 0
    for column in range(rows.shape[1]):
        if done == len(rows):
            break
        best = done + np.abs(rows[done:, column]).argmax()
        if abs(rows[best, column]) > 1e-9:
            rows[[done, best]] = rows[[best, done]]
            pivot = rows[done] / rows[done, column]
            rows -= np.outer(rows[:, column], pivot)
            rows[done], done = pivot, done + 1
    return np.where(abs(rows) > 1e-9, rows, 0.0)

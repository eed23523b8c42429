"""The restricted likelihood (Patterson and Thompson 1971), for the loss `noise`.

Fitted rates absorb part of the noise, so the plain likelihood finds too little of it and is too
sure. The remedy adds log det I to the cost, where I is the information on the p rates and starts.
Here that term is −p log(c + Σ aₖvₖ) in the variances v, with its slopes matched at the optimum.
"""

import numpy as np

from ode.fitting.descent import Point
from ode.fitting.objective import Effort, Objective
from ode.fitting.search import polish

_ROUNDS, _STEP = 4, 0.1


class Restricted(Objective):
    def __init__(self, plain: Objective, z: np.ndarray, effort: Effort) -> None:
        """Matched near `z`, which then moves to the restricted optimum, `self.z`."""
        vars(self).update(vars(plain))
        self.z, self._rates = z, np.flatnonzero(~plain.variances)
        self._weights, self._rest = np.zeros(len(z)), 1.0
        for _ in range(_ROUNDS * (len(self._rates) > 0)):
            self._match(plain, effort)
            if (best := polish(self, self.z, effort, 1e-3)) is None:
                break
            moved, self.z = np.abs(best.z - self.z).max(), best.z
            if moved < _STEP:
                break

    def _match(self, plain: Objective, effort: Effort) -> None:
        def log_information(z: np.ndarray) -> float:
            if (point := plain.point(z, effort)) is None:
                return np.nan
            information = point.curvature[np.ix_(self._rates, self._rates)]
            return np.linalg.slogdet(information + 1e-3 * np.eye(len(self._rates)))[1]

        z, here = self.z, log_information(self.z)
        for k in np.flatnonzero(plain.variances):
            fall = (here - log_information(z + _STEP * (np.arange(len(z)) == k))) / len(self._rates)
            self._weights[k] = np.fmax(np.expm1(fall), 0) / (np.sinh(z[k] + _STEP) - np.sinh(z[k]))
        self._rest = max(1 - self._weights @ np.sinh(z), 1e-6)

    def point(self, z: np.ndarray, effort: Effort, pull: float = 0.0) -> Point | None:
        if (point := super().point(z, effort, pull)) is None:
            return None
        count, total = len(self._rates), self._rest + self._weights @ np.sinh(z)
        slopes = self._weights * np.cosh(z) / total
        return point._replace(
            cost=point.cost - count * np.log(total),
            gradient=point.gradient - count / 2 * slopes,
            curvature=point.curvature + count / 2 * np.outer(slopes, slopes),
        )

"""The restricted likelihood (Patterson and Thompson 1971), for the loss `noise`.

Fitted rates absorb part of the noise, so the plain likelihood finds too little of it and is too
sure. The remedy adds log det I to the cost, where I is the information on the p rates and starts.
Here that term has two parts. The first is −p times the mean logarithm of the forecasts' variances,
which is exact if all noise grows alike. The second, −p log[(c + Σ aₖvₖ) / (d + Σ bₖvₖ)] in the
variances v, says which kind of noise is absorbed most, and makes the slopes right at the optimum.
It is bounded, so that a fit gains nothing from a tiny size with tiny rates.
"""

import numpy as np

from ode.fitting.descent import Point
from ode.fitting.objective import Effort, Objective
from ode.fitting.search import polish

_ROUNDS, _STEP = 4, 0.1
_SIGNS = np.array([1, -1])


class Restricted(Objective):
    def __init__(self, plain: Objective, z: np.ndarray, effort: Effort) -> None:
        """Matched near `z`, which then moves to the restricted optimum, `self.z`."""
        vars(self).update(vars(plain))
        self.z, self._rates = z, np.flatnonzero(~plain.variances)
        self._plain, self._least_plain = plain, plain.cost(z, effort)
        self.absorbed = len(self._rates) / self.points
        self._weights, self._rest = np.zeros((2, len(z))), np.ones(2)
        for _ in range(_ROUNDS * (len(self._rates) > 0)):
            self._match(plain, effort)
            if (best := polish(self, self.z, effort, 1e-3)) is None:
                break
            moved, self.z = np.abs(best.z - self.z).max(), best.z
            if moved < _STEP:
                break

    def _match(self, plain: Objective, effort: Effort) -> None:
        def terms(z: np.ndarray) -> np.ndarray:
            """The whole of log det I, and its first part."""
            if (point := plain.point(z, effort)) is None:
                return np.full(2, np.nan)
            information = point.curvature[np.ix_(self._rates, self._rates)]
            whole = np.linalg.slogdet(information + 1e-3 * np.eye(len(self._rates)))[1]
            return np.array([whole, self.cost(z, effort) - plain.cost(z, effort)])

        z, here = self.z, terms(self.z)
        for k in np.flatnonzero(plain.variances):
            fall = (here - terms(z + _STEP * (np.arange(len(z)) == k))) / len(self._rates)
            rise = np.sinh(z[k] + _STEP) - np.sinh(z[k])
            self._weights[:, k] = np.fmax(np.expm1(fall), 0) / rise
        self._rest = np.maximum(1 - self._weights @ np.sinh(z), 1e-6)

    def confirms(self, z: np.ndarray, effort: Effort) -> bool:
        """Far from where it was matched the term is rough, so the plain likelihood must agree."""
        return self._plain.cost(z, effort) < self._least_plain

    def point(self, z: np.ndarray, effort: Effort, pull: float = 0.0) -> Point | None:
        if (point := super().point(z, effort, pull)) is None:
            return None
        count, totals = len(self._rates), self._rest + self._weights @ np.sinh(z)
        slopes = self._weights * np.cosh(z) / totals[:, None]
        return point._replace(
            cost=point.cost - count * _SIGNS @ np.log(totals),
            gradient=point.gradient - count / 2 * _SIGNS @ slopes,
        )

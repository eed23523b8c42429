"""Fisher's α, and the likeliest θ and m, with 95% intervals.

Etienne's surface is a bent ridge. At one end m = 1 and at the other θ is infinite, and both ends
are the Ewens fit. The whole ridge is walked, so that no peak on it is missed.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.signal import find_peaks

from abm.neutral.statistics.likelihood import (
    Surface,
    etienne_loglik,
    ewens_loglik,
    highest_on_line,
    surface_of,
)
from abm.neutral.theory import ewens_theta

_Z = 1.959963984540054
#: The fall in log-likelihood that bounds a 95% interval.
DROP = _Z**2 / 2
# ln(I/θ) along the ridge, and how far a parameter's logarithm goes before it counts as endless.
_TILTS = np.linspace(-24, 24, 193)
_FAR = 40
# A rise smaller than this is rounding.
_NOISE = 1e-6

Interval = tuple[float, float]


@dataclass(frozen=True)
class Peak:
    """A maximum of the likelihood. `rivals` is Etienne's I, infinite when m is 1."""

    theta: float
    rivals: float
    loglik: float


def immigration(rivals: float, individuals: int) -> float:
    """m = I/(I + J − 1)."""
    return 1.0 if math.isinf(rivals) else rivals / (rivals + individuals - 1)


def fisher_alpha(individuals: int, species: int) -> tuple[float, Interval]:
    """The root of S = α ln(1 + J/α), and an interval from Anscombe's (1950) variance."""
    if species == individuals:
        return math.inf, (math.nan, math.inf)

    def excess(log_alpha: float) -> float:
        return math.exp(log_alpha) * math.log1p(individuals * math.exp(-log_alpha)) - species

    alpha = math.exp(brentq(excess, -10, _FAR, xtol=1e-13))
    information = species - alpha * individuals / (alpha + individuals)
    factor = math.exp(_Z / math.sqrt(information))
    return alpha, (alpha / factor, alpha * factor)


def fit_ewens(abundances: np.ndarray) -> Peak:
    theta = ewens_theta(int(abundances.sum()), len(abundances))
    return Peak(theta, math.inf, ewens_loglik(abundances, theta) if 0 < theta < math.inf else 0.0)


def ewens_interval(abundances: np.ndarray, best: Peak) -> Interval:
    def margin(log_theta: float) -> float:
        return ewens_loglik(abundances, math.exp(log_theta)) - best.loglik + DROP

    inside = math.log(np.clip(best.theta, math.exp(-_FAR), math.exp(_FAR)))
    return interval_end(margin, inside, -1), interval_end(margin, inside, 1)


def interval_end(margin: Callable[[float], float], inside: float, direction: int) -> float:
    """Going outward from the logarithm `inside`, the value at which `margin` falls to zero."""
    while direction * inside < _FAR:
        outside = inside + direction
        if margin(outside) < 0:
            return math.exp(brentq(margin, inside, outside, xtol=1e-9))
        inside = outside
    return math.inf if direction > 0 else 0.0


def _gap(
    margin: Callable[[float], float], left: float, right: float, hints: np.ndarray
) -> list[float]:
    """Between two logarithms that `margin` allows, the ends of the values that it does not."""
    trials = np.union1d(np.linspace(left, right, 13), hints[(left < hints) & (hints < right)])
    margins = [margin(trial) for trial in trials]
    at = int(np.argmin(margins))
    if not (0 < at < len(trials) - 1 and min(margins[0], margins[-1]) > 0):
        return []
    lowest = trials[at]
    if margins[at] >= 0:
        lowest = minimize_scalar(margin, bounds=(trials[at - 1], trials[at + 1])).x
        if margin(lowest) >= 0:
            return []
    return [math.exp(brentq(margin, lowest, end, xtol=1e-9)) for end in (left, right)]


def span(pieces: Sequence[Interval]) -> Interval:
    return pieces[0][0], pieces[-1][1]


class Ridge:
    """Etienne's likelihood along its ridge, for a sample with 1 < S < J.

    `points` holds ln θ, ln I and the log-likelihood. `peaks` starts with the highest, which is
    the Ewens fit where nothing beats it.
    """

    def __init__(self, abundances: np.ndarray, ewens: Peak) -> None:
        self._surface: Surface = surface_of(abundances)
        self._end = math.log(ewens.theta)
        self.points = np.array([self._crest(tilt) for tilt in _TILTS])
        tops = find_peaks(self.points[:, 2], prominence=_NOISE)[0]
        peaks = sorted((self._climb(top) for top in tops), key=lambda peak: -peak.loglik)
        beaten = peaks and peaks[0].loglik > ewens.loglik + _NOISE
        self.peaks: list[Peak] = peaks if beaten else [ewens, *peaks]
        # The end at m = 1 is a peak too, if a valley parts it from the last one.
        if beaten and self.points[tops[-1] :, 2].min() < ewens.loglik - _NOISE:
            self.peaks = sorted([*peaks, ewens], key=lambda peak: -peak.loglik)

    def pieces(self) -> tuple[list[Interval], list[Interval]]:
        """The values of θ, and of I, that the data allow: one profile interval or several."""
        floor = self.peaks[0].loglik - DROP
        tops = [[math.log(p.theta), math.log(p.rivals), p.loglik] for p in self.peaks]
        allowed, summits = (
            points[(points[:, 2] > floor) & np.isfinite(points[:, 1])]
            for points in (np.vstack([self.points, tops]), np.vstack([self.points[[0, -1]], tops]))
        )

        def theta_margin(log_theta: float) -> float:
            return highest_on_line(self._surface, log_theta, 20.0, 0.0, 1.0, 30)[1] - floor

        def rivals_margin(log_rivals: float) -> float:
            return highest_on_line(self._surface, 20.0, log_rivals, 1.0, 0.0, 30)[1] - floor

        valleys = self.points[find_peaks(-self.points[:, 2], prominence=_NOISE)[0]]
        found = []
        for axis, margin in enumerate((theta_margin, rivals_margin)):
            ends = [interval_end(margin, allowed[:, axis].min(), -1)]
            for left, right in pairwise(np.sort(summits[:, axis])):
                ends += _gap(margin, left, right, valleys[:, axis])
            ends.append(interval_end(margin, allowed[:, axis].max(), 1))
            found.append(list(zip(ends[::2], ends[1::2], strict=True)))
        return found[0], found[1]

    def intervals(self) -> tuple[Interval, Interval]:
        """For θ and for I, the span of all values that the data allow."""
        thetas, rivals = self.pieces()
        return span(thetas), span(rivals)

    def _crest(self, tilt: float) -> tuple[float, float, float]:
        x, y = self._end + max(-tilt, 0.0), self._end + max(tilt, 0.0)
        shift, height = highest_on_line(self._surface, x + 2, y + 2, 1.0, 1.0, 3)
        return x + 2 + shift, y + 2 + shift, height

    def _climb(self, top: int) -> Peak:
        bounds = _TILTS[top - 1], _TILTS[top + 1]
        tilt = minimize_scalar(lambda tilt: -self._crest(tilt)[2], bounds=bounds).x
        x, y = self._polished(*self._crest(tilt)[:2])
        return Peak(math.exp(x), math.exp(y), etienne_loglik(self._surface, x, y))

    def _polished(self, x: float, y: float) -> tuple[float, float]:
        """One Newton step: comparing heights near a peak gives only half the digits."""
        h = 3e-4
        near = np.array(
            [[etienne_loglik(self._surface, x + i, y + j) for j in (-h, 0, h)] for i in (-h, 0, h)]
        )
        first, second, middle = np.array([[-0.5, 0, 0.5], [1, -2, 1], [0, 1, 0]])
        cross = first @ near @ first
        curvature = np.array([[second @ near @ middle, cross], [cross, middle @ near @ second]])
        slope = np.array([first @ near @ middle, middle @ near @ first])
        step = -h * np.linalg.lstsq(curvature, slope)[0]
        return (x + step[0], y + step[1]) if np.abs(step).max() < h else (x, y)

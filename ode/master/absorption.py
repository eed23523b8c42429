"""The chain in the long run: where and when it is absorbed, and its law until then.

A mean time to extinction grows like exp(size), and ordinary elimination loses every digit of it
by size 40. This one never subtracts (Grassmann, Taksar and Heyman 1985), and so loses none.
"""

import numpy as np
from scipy import sparse

from ode.master.chain import Chain
from sympatry import limits
from sympatry.compiled import compiled
from sympatry.runner import checkpoint

#: Every state is left at this rate too, which keeps all times finite.
_ESCAPE = 1e-280


class Absorption:
    """A chain that ends in the marked states, and for which a ceiling is a wall."""

    def __init__(self, chain: Chain, absorbing: np.ndarray) -> None:
        self.open = ~absorbing
        self._start = (np.arange(len(absorbing)) == chain.start)[self.open].astype(float)
        rates = chain.rates[np.flatnonzero(self.open)]
        self._rates = rates[:, :-1]
        self._at_wall = rates[:, [-1]].sum(axis=1) > 0
        inner = sparse.coo_array(self._rates[:, np.flatnonzero(self.open)])
        width = int(abs(inner.row - inner.col).max(initial=0))
        states = len(self._start)
        limits.check_limit(
            "numbers to store for the long run",
            states * (2 * width + 1),
            limits.MASTER_STORED,
            "Lower size.",
        )
        self._band = np.zeros((states, 2 * width + 1))
        self._band[inner.row, inner.col - inner.row + width] = inner.data
        exits = self._rates @ absorbing + _ESCAPE
        stretch = max(1, 100_000_000 // (width + 1) ** 2)
        for first in range(0, states, stretch):
            checkpoint()
            _eliminate(self._band, exits, first, min(first + stretch, states))
        #: The mean time spent in each open state.
        self._stays = _occupancy(self._band, self._start)

    def chance_of_ending_in(self, states: np.ndarray) -> float:
        return min(float(self._stays @ (self._rates @ (states & ~self.open))), 1.0)

    @property
    def mean_time(self) -> float:
        """Infinite where absorption is not certain, or takes longer than a float can say."""
        time = float(self._stays.sum())
        return time if time * _ESCAPE < 1e-9 else np.inf

    def quasi_stationary(self) -> tuple[np.ndarray, float] | None:
        """The limiting law of runs not yet absorbed, and the rate at which they then are.

        None if it does not settle, or if it leans on the ceilings and so is their artefact.
        """
        law = self._start
        for _ in range(2000 if law.any() else 0):
            checkpoint()
            stays = _occupancy(self._band, law)
            time = stays.sum()
            law, before = stays / time, law
            if np.abs(law - before).sum() < 1e-11:
                if law[self._at_wall].sum() > 1e-6:
                    return None
                everywhere = np.zeros(len(self.open))
                everywhere[self.open] = law
                return everywhere, float(law @ (self._rates @ ~self.open))
        return None


@compiled
def _eliminate(band: np.ndarray, exits: np.ndarray, first: int, last: int) -> None:
    """Remove states in turn, sending what would enter one to wherever it would go next."""
    width = band.shape[1] // 2
    for state in range(first, last):
        onward = band[state, width + 1 :]
        leaving = exits[state]
        for k in range(width):
            leaving += onward[k]
        band[state, width] = leaving
        for gap in range(1, min(width + 1, len(band) - state)):
            inflow = band[state + gap, width - gap]
            if inflow > 0:
                exits[state + gap] += inflow * (exits[state] / leaving)
                share, row = inflow / leaving, band[state + gap, width - gap + 1 :]
                for k in range(width):
                    row[k] += share * onward[k]


@compiled
def _occupancy(band: np.ndarray, law: np.ndarray) -> np.ndarray:
    """The row vector x with −xQ = law."""
    width = band.shape[1] // 2
    stays = law.copy()
    for state in range(len(band)):
        stays[state] /= band[state, width]
        for gap in range(1, min(width + 1, len(band) - state)):
            stays[state + gap] += stays[state] * band[state, width + gap]
    for state in range(len(band) - 1, 0, -1):
        for gap in range(1, min(width, state) + 1):
            earlier = state - gap
            stays[earlier] += stays[state] * (band[state, width - gap] / band[earlier, width])
    return stays

"""The chain in the long run: where and when it is absorbed, and its law until then.

A mean time to extinction grows like exp(size), and ordinary elimination loses every digit of it
by size 40. This one never subtracts (Grassmann, Taksar and Heyman 1985), and so loses none.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order

from ode.master.chain import Chain
from sympatry import limits
from sympatry.compiled import compiled
from sympatry.runner import checkpoint

#: Every state is left at this rate too, which keeps all times finite.
_ESCAPE = 1e-280
#: A longer time than this counts as infinite.
_LONGEST = 1e270


def reachable(rates: sparse.csr_array, start: int) -> np.ndarray:
    """Marks the states that can be reached from `start`."""
    found = np.zeros(rates.shape[0], bool)
    found[breadth_first_order(rates > 0, start, return_predecessors=False)] = True
    return found


class Absorption:
    """A chain that ends in the marked states, and for which a ceiling is a wall."""

    #: The relative error that `_ESCAPE` may cause in a finite mean time.
    PRECISION = _ESCAPE * _LONGEST

    def __init__(self, chain: Chain, absorbing: np.ndarray) -> None:
        # Where a total is conserved, most states cannot be reached.
        self.open = ~absorbing & reachable(chain.rates, chain.start)[:-1]
        self._start = (np.arange(len(absorbing)) == chain.start)[self.open].astype(float)
        rates = chain.rates[np.flatnonzero(self.open)]
        self._rates = rates[:, :-1]
        self._to_wall = rates[:, [-1]].sum(axis=1)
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
        self._inner, self._exits = inner.tocsr(), self._rates @ absorbing
        exits = self._exits + _ESCAPE
        stretch = max(1, 100_000_000 // (width + 1) ** 2)
        for first in range(0, states, stretch):
            checkpoint()
            _eliminate(self._band, exits, first, min(first + stretch, states))
        #: The mean time spent in each open state.
        self._stays = _occupancy(self._band, self._start)

    def chance_of_ending_in(self, states: np.ndarray) -> float:
        return min(float(self._stays @ (self._rates @ (states & ~self.open))), 1.0)

    def outcome(self) -> tuple[float, float]:
        """The mean time, and how often a run is turned back by a ceiling before then.

        The time is infinite where absorption is not certain, or takes longer than a float can say.
        It is NaN where it rests on a chance too small, and a stay too long, for a float.
        """
        time, turned_back = float(self._stays.sum()), float(self._stays @ self._to_wall)
        if not self._start.any() or time > _LONGEST:
            return time and np.inf, turned_back
        visited = reachable(self._inner, int(self._start.argmax()))
        if _occupancy(self._band, visited.astype(float)).sum() < _LONGEST:
            return time, turned_back
        count = len(visited)
        exits = sparse.csr_array(self._exits[None])
        backwards = sparse.block_array(
            [[self._inner.T, sparse.csr_array((count, 1))], [exits, None]]
        )
        if not reachable(sparse.csr_array(backwards), count)[:-1][visited].all():
            return np.inf, turned_back
        return self._outcome_in_logarithms(visited)

    def _outcome_in_logarithms(self, visited: np.ndarray) -> tuple[float, float]:
        """For a ladder that is left from its lowest rung, by the time to descend each."""
        if self._band.shape[1] != 3 or self._exits[visited][1:].any():
            return np.nan, np.nan
        ladder, start = self._inner[visited][:, visited], self._start[visited].argmax()
        with np.errstate(divide="ignore"):
            births = np.log(np.append(ladder.diagonal(1), 0))
            deaths = np.log(np.append(self._exits[visited][0], ladder.diagonal(-1)))
            costs = np.log(np.column_stack([np.ones(len(births)), self._to_wall[visited]]))
        descent = total = np.full(2, -np.inf)
        for rung in reversed(range(len(births))):
            descent = np.logaddexp(costs[rung], births[rung] + descent) - deaths[rung]
            total = np.logaddexp(total, descent) if rung <= start else total
        time, turned_back = np.exp(np.minimum(total, 700))
        return time if time < _LONGEST else np.inf, turned_back

    def quasi_stationary(self) -> tuple[np.ndarray, float] | None:
        """The limiting law of runs not yet absorbed, and the rate at which they then are.

        None if it does not settle, or if it leans on the ceilings and so is their artefact.
        """
        if not self._start.any():
            return None
        # From the start alone, a state that is seldom reached but long held would go unnoticed.
        visited = reachable(self._inner, int(self._start.argmax()))
        near, far = self._law_from(self._start), self._law_from(visited / visited.sum())
        return far if far is None or near is None or far[1] < 0.999 * near[1] else near

    def _law_from(self, law: np.ndarray) -> tuple[np.ndarray, float] | None:
        for _ in range(2000):
            checkpoint()
            stays = _occupancy(self._band, law)
            time = stays.sum()
            law, before = stays / time, law
            if np.abs(law - before).sum() < 1e-11:
                if law[self._to_wall > 0].sum() > 1e-6:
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

"""Finds where half the runs show the event, spending runs where they are informative.

A coarse scan brackets each crossing. Batches then gather ever closer round it, and a bent
logistic curve is fitted to the nearby runs alone, so the shape elsewhere does not matter.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from scipy.special import bdtr

from experiments.inference.findings import Finding
from experiments.inference.logistic import Fit, fit_middle
from experiments.thresholds.crossings import Crossing, Crossings
from experiments.thresholds.question import Span

#: Takes the runs wanted at each position; gives the events seen and the runs completed at each.
Sample = Callable[[dict[float, int]], list[tuple[int, int]]]

SCAN_POINTS = 11
FEWEST_SCAN_RUNS = 16
#: The chance that one look puts a point whose share is one half on a given side of it.
_WRONG_SIDE = 5e-4
#: Runs after which a point is left undecided: at an end of the span, and inside it.
_MOST_AT_END, _MOST_INSIDE = 1000, 120
#: With fewer runs near the crossing, stopping on a narrow interval favours those that miss.
_FEWEST_NEAR = 800


@dataclass
class Search:
    span: Span
    sample: Sample
    #: The half-width wanted of each interval; None for `share` of the span.
    precision: float | None
    budget: int
    share: float = 0.01
    #: Values are whole multiples of this, if it is not 0.
    grain: float = 0.0
    #: For each position, the events seen and the runs completed.
    tally: dict[float, tuple[int, int]] = field(default_factory=dict)
    spent: int = 0

    def run(self, scan_runs: int = FEWEST_SCAN_RUNS) -> Crossings:
        grid = sorted({self._snapped(p) for p in np.linspace(0, 1, SCAN_POINTS).tolist()})
        scan_runs = max(FEWEST_SCAN_RUNS, min(scan_runs, self.budget // (4 * SCAN_POINTS)))
        self._draw(dict.fromkeys(grid, scan_runs))
        while (wanted := self._doubtful(grid)) and self.spent + sum(wanted.values()) <= self.budget:
            self._draw(wanted)
        decided = [position for position in grid if self._side(position)]
        brackets = [(a, b) for a, b in pairwise(decided) if self._side(a) != self._side(b)]
        result = Crossings()
        for done, bracket in enumerate(brackets):
            allowed = self.spent + (self.budget - self.spent) // (len(brackets) - done)
            self._refine(bracket, allowed, result)
        open_ends = [end for end in (grid[0], grid[-1]) if end not in decided]
        if decided and not brackets and not open_ends:
            result.throughout = self._side(decided[0]) > 0
        for end in dict.fromkeys(open_ends):
            hits, runs = self.tally[end]
            if runs:
                value = self.span.value(end)
                result.caveats.append(Finding("open end", value=value, hits=hits, runs=runs))
        return result

    def _snapped(self, position: float, rounding: Callable[[float], int] = round) -> float:
        position = min(max(position, 0.0), 1.0)
        if not self.grain:
            return position
        value = rounding(self.span.value(position) / self.grain) * self.grain
        return min(max(self.span.position(value), 0.0), 1.0)

    def _draw(self, wanted: dict[float, int]) -> None:
        self.spent += sum(wanted.values())
        for position, (hits, runs) in zip(wanted, self.sample(wanted), strict=True):
            before = self.tally.get(position, (0, 0))
            self.tally[position] = (before[0] + hits, before[1] + runs)

    def _side(self, position: float) -> int:
        """1 or −1 where the share is surely above or below one half; otherwise 0."""
        hits, runs = self.tally[position]
        if not runs or bdtr(min(hits, runs - hits), runs, 0.5) > _WRONG_SIDE:
            return 0
        return 1 if 2 * hits > runs else -1

    def _doubtful(self, grid: list[float]) -> dict[float, int]:
        """Undecided points that could hide a crossing, each with as many runs again."""
        sides = [self._side(position) for position in grid]
        wanted = {}
        for index, position in enumerate(grid):
            before = next((side for side in sides[index::-1] if side), 0)
            after = next((side for side in sides[index:] if side), 0)
            runs = self.tally[position][1]
            most = _MOST_AT_END if index in (0, len(grid) - 1) else _MOST_INSIDE
            if not sides[index] and before * after >= 0 and FEWEST_SCAN_RUNS <= runs < most:
                wanted[position] = runs
        return wanted

    def _refine(self, bracket: tuple[float, float], allowed: int, result: Crossings) -> None:
        rising = self._side(bracket[1]) > 0
        window, near = bracket, 0
        while True:
            fit = self._fit(window, bracket, rising)
            excess = self._excess(fit)
            if (excess <= 1 and near >= _FEWEST_NEAR) or self.spent + 4 > allowed:
                break
            batch = int(np.clip(near * (1.1 * excess**2 - 1), 40 + near / 5, max(near, 40)))
            batch = min(batch, allowed - self.spent)
            near += batch
            # Closing in at this rate keeps the bias from curvature a small part of the error.
            offset = max(min(1.0, 3 * near**-0.25) / fit.slope, (fit.high - fit.low) / 6)
            self._draw(self._design(fit.middle, offset, bracket, batch))
            reach = max(3 * offset, fit.high - fit.low, 1.5 / fit.slope)
            window = (fit.middle - reach, fit.middle + reach)
        self._draw_shoulders(fit, bracket, allowed)
        middle, low, high = map(self.span.value, fit[:3])
        result.found.append(Crossing(middle, rising, "runs", low, high))
        if excess > 1:
            result.caveats.append(Finding("wide interval", value=middle, runs=self.spent))

    def _draw_shoulders(self, fit: Fit, bracket: tuple[float, float], allowed: int) -> None:
        """A steep curve falls between the scan's points. These runs only show its shape."""
        places = [fit.middle + logit / fit.slope for logit in (-4, -2, 2, 4)]
        wanted = {self._snapped(p): 25 for p in places if bracket[0] < p < bracket[1]}
        if wanted and self.spent + sum(wanted.values()) <= allowed:
            self._draw(wanted)

    def _design(
        self, middle: float, offset: float, bracket: tuple[float, float], batch: int
    ) -> dict[float, int]:
        wanted: dict[float, int] = {}
        for shift, rounding in (
            (-offset, math.floor),
            (0, math.floor),
            (0, math.ceil),
            (offset, math.ceil),
        ):
            position = self._snapped(min(max(middle + shift, bracket[0]), bracket[1]), rounding)
            wanted[position] = wanted.get(position, 0) + batch // 4
        return wanted

    def _fit(self, window: tuple[float, float], bracket: tuple[float, float], rising: bool) -> Fit:
        x = np.array(sorted(p for p in self.tally if bracket[0] <= p <= bracket[1]))
        hits, runs = np.array([self.tally[position] for position in x]).T
        hits = hits if rising else runs - hits
        near = (x >= window[0]) & (x <= window[1])
        if near.sum() < 3:
            # Whole counts may lie farther apart than the window is wide.
            near[np.argsort(abs(x - sum(window) / 2))[:3]] = True
        return fit_middle(x[near], hits[near], runs[near], bracket)

    def _excess(self, fit: Fit) -> float:
        """How many times farther than was asked the interval reaches from the estimate."""
        middle, low, high = map(self.span.value, fit[:3])
        if self.precision is None:
            excess = max(fit.middle - fit.low, fit.high - fit.middle) / self.share
        else:
            excess = max(middle - low, high - middle) / self.precision
        # Nothing lies between two whole counts.
        return min(excess, 1.0) if high - low < 1.05 * self.grain else excess

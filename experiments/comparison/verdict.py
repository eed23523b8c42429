"""The three-way verdict: equivalence tests with simultaneous bounds. See docs/verdict.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import stdtrit

from experiments.comparison.regions import like_with_like, neighbourly_order, region_starts
from experiments.inference.intervals import ALPHA, Bounds, share_bounds
from experiments.runs.outcomes import has_cr3
from market.concentration import cr
from sympatry import limits
from sympatry.arguments import number_between
from sympatry.network import same_cells
from sympatry.scenario.scenario import problem_of
from sympatry.trajectories import Trajectories

AGREES, INCONCLUSIVE, DIVERGES = "agrees", "inconclusive", "diverges"
NOT_APPLICABLE = "not applicable"


@dataclass
class Measure:
    """Gaps (individuals minus equation) in units in which `tolerance` applies.

    Arrays are times × populations × cells, with a single entry on axes that do not apply.
    `bounds_at(n)` gives the bounds that n replicates would yield for the same estimates.
    """

    name: str
    gap: np.ndarray
    tolerance: float
    replicates: int
    bounds_at: Callable[[int], Bounds]
    #: Entries too noisy to prove small, which count only when they show a gap: single cells.
    screened: np.ndarray | None = None
    #: The most cells that are pooled in one entry.
    region: int = 1

    def __post_init__(self) -> None:
        self.low, self.high = self.bounds_at(self.replicates)
        self.verdict = self.verdict_of(self.low, self.high)

    def verdict_of(self, low: np.ndarray, high: np.ndarray) -> str:
        if np.maximum(low, -high).max() > self.tolerance:
            return DIVERGES
        return AGREES if self._farthest(low, high).max() <= self.tolerance else INCONCLUSIVE

    def _farthest(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The largest gap that the bounds allow, where it stands in the way of agreement."""
        farthest = np.maximum(high, -low)
        if self.screened is None:
            return farthest
        shows = ((low > 0) | (high < 0)) & (np.abs(low + high) / 2 > self.tolerance)
        return np.where(self.screened & ~shows, 0, farthest)

    @property
    def doubtful(self) -> np.ndarray:
        """Where the bounds do not lie inside the tolerance."""
        return self._farthest(self.low, self.high) > self.tolerance

    @property
    def worst(self) -> tuple[int, ...]:
        """The entry that decides the verdict."""
        nearest, farthest = np.maximum(self.low, -self.high), self._farthest(self.low, self.high)
        deciding = nearest if self.verdict == DIVERGES else farthest
        return tuple(map(int, np.unravel_index(deciding.argmax(), deciding.shape)))

    def decision(self) -> tuple[float, str]:
        """About how many replicates would decide, and how, if the gaps that show are real."""
        replicates, verdict = self.replicates, self.verdict
        only_noise = self.name != "survival" and self.low.max() <= 0 <= self.high.min()
        while verdict == INCONCLUSIVE:
            replicates = math.ceil(1.4 * replicates)
            if replicates > limits.REPLICATES:
                return math.inf, INCONCLUSIVE
            low, high = self.bounds_at(replicates)
            if only_noise:
                # The largest of many gaps that are noise is about 0.7 of a bound's width.
                low, high = 1.7 * (low - self.gap), 1.7 * (high - self.gap)
            elif self.screened is not None:
                # Noise in a single cell would pass for a real gap once the bounds are narrow.
                quiet = self.screened & ~self.doubtful
                low, high = np.where(quiet, 0, low), np.where(quiet, 0, high)
            verdict = self.verdict_of(low, high)
        return replicates, verdict


@dataclass
class Judgement:
    measures: dict[str, Measure]
    #: The chance that any of one measure's bounds misses.
    alpha: float = ALPHA

    @property
    def verdict(self) -> str:
        """The worst of the measures' verdicts."""
        verdicts = {measure.verdict for measure in self.measures.values()}
        return next(verdict for verdict in (DIVERGES, INCONCLUSIVE, AGREES) if verdict in verdicts)

    def replicates_needed(self) -> int | None:
        """For an inconclusive verdict; None where a gap lies on the very edge of the tolerance."""
        decisions = [measure.decision() for measure in self.measures.values()]
        diverging = [needed for needed, verdict in decisions if verdict == DIVERGES]
        needed = min(diverging) if diverging else max(needed for needed, _ in decisions)
        if math.isinf(needed):
            return None
        step = 10 ** max(int(math.log10(needed)) - 1, 0)
        return math.ceil(needed / step) * step


def read_tolerance(given: float) -> float:
    return number_between("tolerance (0.05 is 5%)", given, 0, 1, ends=False)


def judge(
    equation: Trajectories, runs: Trajectories, tolerance: float = 0.05, alpha: float = ALPHA
) -> Judgement:
    """Judge two or more complete runs against an equation that has the same times and species.

    The equation has one solution, or one for each run, in that run's environment.
    """
    scenario = runs.scenario
    species = len(scenario.species)
    same_populations = len(equation.scenario.populations) == len(scenario.populations)
    shared = slice(None) if same_populations else slice(species)
    predicted, observed = equation.densities[:, :, shared], runs.densities[:, :, shared]
    measures = [
        _density(predicted[..., None], observed[..., None], runs, tolerance, alpha),
        _survival(
            predicted[:, :, :species], observed[:, :, :species], scenario.cutoff, tolerance, alpha
        ),
    ]
    if has_cr3(scenario):
        pair = predicted[:, :, :species], observed[:, :, :species]
        measures.append(_concentration(*pair, scenario.cutoff, tolerance, alpha))
    if scenario.habitat.spatial and same_cells(equation.scenario.habitat, scenario.habitat):
        profile, counts = equation.amounts[:, :, shared], runs.amounts[:, :, shared]
        measures.append(_profile(profile, counts, runs, tolerance, alpha))
    return Judgement({measure.name: measure for measure in measures}, alpha)


def peaks(predicted: np.ndarray, runs: Trajectories) -> np.ndarray:
    """Each population's highest density in the equation, the scale of its tolerance."""
    return np.maximum(predicted.max(axis=(0, 2), keepdims=True), max(runs.scenario.cutoff, 1e-12))


def _density(
    predicted: np.ndarray, observed: np.ndarray, runs: Trajectories, tolerance: float, alpha: float
) -> Measure:
    scale, gaps = peaks(predicted.mean(axis=0), runs), observed - predicted
    gap, variance = gaps.mean(axis=0) / scale, gaps.var(axis=0, ddof=1)
    return mean_measure("density", gap, variance / scale**2, len(observed), tolerance, alpha)


def _profile(
    predicted: np.ndarray, counts: np.ndarray, runs: Trajectories, tolerance: float, alpha: float
) -> Measure:
    """Regions must agree, and no single cell show a gap. The last axis has cells, then regions."""
    per_cell = problem_of(runs.scenario).per_cell
    mean = predicted.mean(axis=0)
    expected, scales = mean * per_cell, peaks(mean, runs).ravel() * per_cell
    times, populations, cells = expected.shape
    starts = [region_starts(cells, scale, tolerance) for scale in scales]
    pooled = [p for p in range(populations) if len(starts[p]) < cells]
    regions = max((len(starts[p]) for p in pooled), default=0)
    gap, variance = np.zeros((2, times, populations, cells + regions))
    screened = np.zeros((populations, cells + regions), bool)
    screened[pooled, :cells] = True
    neighbours = neighbourly_order(runs.scenario.habitat.cells)
    # One time after another, since profiles as floats can be several times the memory in use.
    for t in range(times):
        # What a run's environment adds to the equation is no noise of its individuals.
        seen = counts[:, t]
        seen = seen - (predicted[:, t] - mean[t]) * per_cell if len(predicted) > 1 else seen
        gap[t, :, :cells], variance[t, :, :cells] = _count_gaps(seen, expected[t])
        for p in pooled:
            order = like_with_like(expected[t, p] / scales[p], neighbours)
            sums = np.add.reduceat(seen[:, p][:, order], starts[p], axis=1, dtype=float)
            gaps, variances = _count_gaps(sums, np.add.reduceat(expected[t, p, order], starts[p]))
            sizes = np.diff(starts[p], append=cells)
            here = t, p, slice(cells, cells + len(sizes))
            gap[here], variance[here] = gaps / sizes, variances / sizes**2
    gap, variance = gap / scales[:, None], variance / scales[:, None] ** 2
    # Populations with fewer regions leave entries empty, and those take none of the error rate.
    alpha *= screened.size / (populations * cells + sum(len(starts[p]) for p in pooled))
    measure = mean_measure("profile", gap, variance, len(counts), tolerance, alpha)
    region = math.ceil(cells / min(map(len, starts)))
    return replace(measure, screened=screened, region=region) if pooled else measure


def _count_gaps(counts: np.ndarray, expected: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The variance is at least Poisson's, or a sparse cell that is empty by luck would diverge."""
    return counts.mean(axis=0) - expected, np.maximum(counts.var(axis=0, ddof=1), expected)


def mean_measure(
    name: str,
    gap: np.ndarray,
    variance: np.ndarray,
    replicates: int,
    tolerance: float,
    alpha: float = ALPHA,
) -> Measure:
    """Student's bounds with Bonferroni's correction."""
    bounds_at = partial(_mean_bounds, gap, variance, alpha)
    return Measure(name, gap, tolerance, replicates, bounds_at)


def _mean_bounds(gap: np.ndarray, variance: np.ndarray, alpha: float, n: int) -> Bounds:
    # As if one more run had matched the equation: a few equal runs prove no variance of zero.
    error = np.sqrt((variance + gap**2 / n) / n)
    width = -stdtrit(n - 1, alpha / (2 * gap.size)) * error
    return gap - width, gap + width


def _survival(
    predicted: np.ndarray, observed: np.ndarray, cutoff: float, tolerance: float, alpha: float
) -> Measure:
    """At the horizon only: when a density crosses the cutoff, half the runs are on each side."""
    expected, seen = (each[:, -1:, :, None] > cutoff for each in (predicted, observed))
    alive, share = expected.mean(axis=0), seen.mean(axis=0)
    # A species that was never there leaves nothing to doubt.
    present = (predicted.max(axis=(0, 1)) + observed.max(axis=(0, 1)) > 0)[None, :, None]
    bounds_at = partial(_unpaired_bounds, share, alive, present, alpha)
    if len(predicted) > 1:
        gained, lost = (seen & ~expected).mean(axis=0), (expected & ~seen).mean(axis=0)
        bounds_at = partial(_paired_bounds, gained, lost, present, alpha)
    return Measure("survival", share - alive, tolerance, len(observed), bounds_at)


def _unpaired_bounds(
    share: np.ndarray, alive: np.ndarray, present: np.ndarray, alpha: float, n: int
) -> Bounds:
    low, high = share_bounds(share, n, alpha / share.size)
    return low - alive, (high - alive) * present


def _paired_bounds(
    gained: np.ndarray, lost: np.ndarray, present: np.ndarray, alpha: float, n: int
) -> Bounds:
    """The gap is the difference of two shares, of runs that part either way."""
    more, fewer = (share_bounds(each, n, alpha / lost.size / 2) for each in (gained, lost))
    return (more[0] - fewer[1]) * present, (more[1] - fewer[0]) * present


def _concentration(
    predicted: np.ndarray, observed: np.ndarray, cutoff: float, tolerance: float, alpha: float
) -> Measure:
    """An empty community has no CR3; whether it is empty is the business of survival."""
    gaps = np.ma.masked_invalid(cr(observed) - cr(predicted))
    counted = gaps.count(axis=0)
    judged = (counted > 1) & (predicted > cutoff).any(axis=(0, 2))
    gap = np.where(judged, gaps.mean(axis=0).filled(0), 0)
    variance = np.where(judged, gaps.var(axis=0, ddof=1).filled(0), 0)
    variance *= len(observed) / np.maximum(counted, 1)
    return mean_measure(
        "cr3", gap[:, None, None], variance[:, None, None], len(observed), tolerance, alpha
    )

"""The three-way verdict: equivalence tests with simultaneous bounds. See docs/verdict.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from experiments.inference.intervals import ALPHA, Bounds, share_bounds
from experiments.runs.outcomes import has_cr3
from market.concentration import cr
from sympatry import limits
from sympatry.arguments import number_between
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

    def __post_init__(self) -> None:
        self.low, self.high = self.bounds_at(self.replicates)
        self.verdict = self.verdict_of(self.low, self.high)

    def verdict_of(self, low: np.ndarray, high: np.ndarray) -> str:
        if np.maximum(low, -high).max() > self.tolerance:
            return DIVERGES
        return AGREES if np.maximum(high, -low).max() <= self.tolerance else INCONCLUSIVE

    @property
    def doubtful(self) -> np.ndarray:
        """Where the bounds do not lie inside the tolerance."""
        return np.maximum(self.high, -self.low) > self.tolerance

    @property
    def worst(self) -> tuple[int, ...]:
        """The entry that decides the verdict."""
        nearest, farthest = np.maximum(self.low, -self.high), np.maximum(self.high, -self.low)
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
            verdict = self.verdict_of(low, high)
        return replicates, verdict


@dataclass
class Judgement:
    measures: dict[str, Measure]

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


def judge(equation: Trajectories, runs: Trajectories, tolerance: float = 0.05) -> Judgement:
    """Judge two or more complete runs against an equation that has the same times and species."""
    scenario = runs.scenario
    species = len(scenario.species)
    same_populations = len(equation.scenario.populations) == len(scenario.populations)
    shared = slice(None) if same_populations else slice(species)
    predicted, observed = equation.densities[0, :, shared], runs.densities[:, :, shared]
    measures = [
        density_measure("density", predicted[..., None], observed[..., None], runs, tolerance),
        _survival(predicted[:, :species], observed[:, :, :species], scenario.cutoff, tolerance),
    ]
    if has_cr3(scenario):
        pair = predicted[:, :species], observed[:, :, :species]
        measures.append(_concentration(*pair, scenario.cutoff, tolerance))
    if scenario.habitat.spatial and equation.scenario.habitat.cells == scenario.habitat.cells:
        profile, counts = equation.amounts[0, :, shared], runs.amounts[:, :, shared]
        unit = 1 / problem_of(scenario).per_cell
        measures.append(density_measure("profile", profile, counts, runs, tolerance, unit))
    return Judgement({measure.name: measure for measure in measures})


def peaks(predicted: np.ndarray, runs: Trajectories) -> np.ndarray:
    """Each population's highest density in the equation, the scale of its tolerance."""
    return np.maximum(predicted.max(axis=(0, 2), keepdims=True), max(runs.scenario.cutoff, 1e-12))


def density_measure(
    name: str,
    predicted: np.ndarray,
    observed: np.ndarray,
    runs: Trajectories,
    tolerance: float,
    unit: float = 1.0,
) -> Measure:
    scale = peaks(predicted, runs)
    # One time after another, since profiles as floats can be several times the memory in use.
    variance = np.array([at_time.var(axis=0, ddof=1) for at_time in observed.swapaxes(0, 1)])
    gap = (observed.mean(axis=0) * unit - predicted) / scale
    return mean_measure(name, gap, variance * (unit / scale) ** 2, len(observed), tolerance)


def mean_measure(
    name: str, gap: np.ndarray, variance: np.ndarray, replicates: int, tolerance: float
) -> Measure:
    """Student's bounds with Bonferroni's correction."""

    def bounds_at(n: int) -> Bounds:
        # As if one more run had matched the equation: a few equal runs prove no variance of zero.
        error = np.sqrt((variance + gap**2 / n) / n)
        width = -stdtrit(n - 1, ALPHA / (2 * gap.size)) * error
        return gap - width, gap + width

    return Measure(name, gap, tolerance, replicates, bounds_at)


def _survival(
    predicted: np.ndarray, observed: np.ndarray, cutoff: float, tolerance: float
) -> Measure:
    """At the horizon only: when a density crosses the cutoff, half the runs are on each side."""
    alive = (predicted[-1] > cutoff)[None, :, None]
    share = (observed[:, -1] > cutoff).mean(axis=0)[None, :, None]
    # A species that was never there leaves nothing to doubt.
    present = (predicted.max(axis=0) + observed.max(axis=(0, 1)) > 0)[None, :, None]

    def bounds_at(n: int) -> Bounds:
        low, high = share_bounds(share, n, ALPHA / share.size)
        return low - alive, (high - alive) * present

    return Measure("survival", share - alive, tolerance, len(observed), bounds_at)


def _concentration(
    predicted: np.ndarray, observed: np.ndarray, cutoff: float, tolerance: float
) -> Measure:
    """An empty community has no CR3; whether it is empty is the business of survival."""
    gaps = np.ma.masked_invalid(cr(observed) - cr(predicted))
    counted = gaps.count(axis=0)
    judged = (counted > 1) & (predicted > cutoff).any(axis=1)
    gap = np.where(judged, gaps.mean(axis=0).filled(0), 0)
    variance = np.where(judged, gaps.var(axis=0, ddof=1).filled(0), 0)
    variance *= len(observed) / np.maximum(counted, 1)
    return mean_measure(
        "cr3", gap[:, None, None], variance[:, None, None], len(observed), tolerance
    )

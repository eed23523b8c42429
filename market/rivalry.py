"""Lotka-Volterra competition among a market's leaders: its fit to their shares, and its futures.

From one year to the next, leader i's share sᵢ is multiplied by exp(rᵢ − b·sᵢ + shock), and the
shares are then scaled to add up to 1. What holds all entities back alike cancels in that scaling,
so b is by how much more an entity's sales hold back its own growth than its rivals'.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from market.series import TooShortError

#: An entity leads with this share or more, and has left the leaders below it.
LEADING_SHARE = 0.01
#: Markets change, so only this many of the latest years are fitted.
WINDOW = 20
_FEWEST_LEADERS, _MOST_LEADERS = 5, 30
# A fall to nothing has no logarithm, so no share moves by more than a factor of ten in a year.
_LARGEST_STEP = np.log(10)
# Shocks scale as share^−power: from the same for all sizes, to those of independent customers.
_POWERS = (0, 0.125, 0.25, 0.375, 0.5)
_SMALLEST_SIZE = 0.001
# The rest are many, so they may be steadier than one entity of their size; newcomers unsettle them.
_REST_FACTORS = (0.125, 0.25, 0.5, 1, 2)
# Standard deviations before the data are seen, in shocks: those tried for the rᵢ, and a wide one.
_SPREADS = (0.03, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 10)
_WIDE = 100
_FEWEST_MOVES = 10
# The columns that come before the entities' own.
_CROWDING, _START, _REST, _SHARED = range(4)


class TooFewError(TooShortError):
    """A market with too few entities to have shares that move."""


def leaders_of(shares: np.ndarray) -> np.ndarray:
    """The positions of one year's leaders, largest first."""
    count = np.clip((shares >= LEADING_SHARE).sum(), _FEWEST_LEADERS, _MOST_LEADERS)
    return np.argsort(-shares, kind="stable")[: min(count, np.count_nonzero(shares))]


@dataclass(frozen=True)
class Futures:
    """Simulated futures. `shares` is years by paths by leaders; `advantage` paths by leaders."""

    leaders: np.ndarray
    shares: np.ndarray
    crowding: np.ndarray
    advantage: np.ndarray

    @property
    def cr3(self) -> np.ndarray:
        return np.minimum(np.sort(self.shares, axis=-1)[..., -3:].sum(axis=-1), 1.0)


@dataclass(frozen=True)
class _Year:
    """One year's leaders, then all the rest as one if there are any, as rows of a regression."""

    members: list[np.ndarray]
    shares: np.ndarray
    design: np.ndarray

    @property
    def leading(self) -> np.ndarray:
        return self.design[:, _REST] == 0


@dataclass(frozen=True)
class _Shocks:
    """How the size of a shock depends on whom it hits. It is 1 for a leader of `typical` share."""

    typical: float
    power: float
    rest: float

    def size(self, shares: np.ndarray, leading: np.ndarray) -> np.ndarray:
        by_share = (np.maximum(shares, _SMALLEST_SIZE) / self.typical) ** -self.power
        return by_share * np.where(leading, 1, self.rest)


@dataclass(frozen=True)
class _Fit:
    """The coefficients have covariance shock² × (root·rootᵀ)⁻¹."""

    evidence: float
    shocks: _Shocks
    mean: np.ndarray
    root: np.ndarray
    squares: float
    residuals: np.ndarray


def simulate_futures(
    shares: np.ndarray, horizon: int, paths: int, random: np.random.Generator
) -> Futures:
    """Fit the model to `shares` (consecutive years by entities), and run it on from the last year.

    Each path has its own parameters, drawn from their uncertainty, and its own shocks, drawn from
    the fit's residuals.
    """
    shares = shares[-WINDOW:]
    typical = float(np.square(shares).sum(axis=1).mean())
    *past, now = _years(shares, typical)
    freedom = sum(len(year.shares) - 1 for year in past)
    if freedom < _FEWEST_MOVES:
        raise TooFewError("volumes: too few entities have traded to fit a competition model.")
    steps = [_steps(year, after) for year, after in zip(past, shares[1:], strict=True)]

    def likeliest(tried: Iterable[_Shocks]) -> _Fit:
        fits = (fit for shocks in tried for fit in _fits(past, steps, shocks, freedom))
        return max(fits, key=lambda fit: fit.evidence)

    rest = likeliest(_Shocks(typical, 0.25, factor) for factor in _REST_FACTORS).shocks.rest
    power = likeliest(_Shocks(typical, power, rest) for power in _POWERS).shocks.power
    fit = likeliest(_Shocks(typical, power, factor) for factor in _REST_FACTORS)
    shock = np.sqrt(fit.squares / random.chisquare(freedom, (paths, 1)))
    noise = random.standard_normal((len(fit.mean), paths))
    drawn = fit.mean + shock * solve_triangular(fit.root, noise, trans="T", lower=True).T
    crowding = drawn[:, _CROWDING] / typical
    advantage = drawn[:, _START:] @ now.design[:, _START:].T
    pool = fit.residuals / (np.sqrt(np.mean(fit.residuals**2)) or 1)
    leaders, leading = leaders_of(shares[-1]), now.leading
    state, future = np.tile(now.shares, (paths, 1)), []
    for _ in range(horizon):
        shocks = shock * fit.shocks.size(state, leading) * random.choice(pool, state.shape)
        growth = advantage - crowding[:, None] * state * leading + shocks
        growth -= (growth * state).sum(axis=1, keepdims=True)
        state = state * np.exp(np.clip(growth, -_LARGEST_STEP, _LARGEST_STEP))
        state /= state.sum(axis=1, keepdims=True)
        future.append(state[:, leading])
    advantage = advantage[:, leading]
    return Futures(leaders, np.array(future), crowding, advantage - advantage.mean(1)[:, None])


def _years(shares: np.ndarray, typical: float) -> list[_Year]:
    # Each year has its own leaders: today's alone would be those that happened to grow.
    leaders = [leaders_of(year) for year in shares]
    first_share: dict[int, float] = {}
    for year, chosen in zip(shares, leaders, strict=True):
        for entity in chosen:
            first_share.setdefault(entity, year[entity])
    column = {entity: _SHARED + number for number, entity in enumerate(first_share)}
    years = []
    for year, chosen in zip(shares, leaders, strict=True):
        rest = np.setdiff1d(np.arange(len(year)), chosen, assume_unique=True)
        members = [*chosen[:, None], *([rest] if year[rest].any() else [])]
        design = np.zeros((len(members), _SHARED + len(column)))
        for row, entity in zip(design, chosen, strict=False):
            row[column[entity]] = 1
            row[_CROWDING] = -year[entity] / typical
            # Entities that start large tend to have a large rᵢ; to ignore that would hide b.
            row[_START] = first_share[entity] / typical
        design[len(chosen) :, _REST] = 1
        years.append(_Year(members, np.array([year[each].sum() for each in members]), design))
    return years


def _steps(year: _Year, after: np.ndarray) -> np.ndarray:
    reached = np.array([after[each].sum() for each in year.members])
    with np.errstate(divide="ignore"):
        return np.clip(np.log(reached) - np.log(year.shares), -_LARGEST_STEP, _LARGEST_STEP)


def _fits(years: list[_Year], steps: list[np.ndarray], shocks: _Shocks, freedom: int) -> list[_Fit]:
    """A weighted ridge regression for each spread of the rᵢ, with its restricted likelihood."""
    blocks, weighting = [], 0.0
    for year, step in zip(years, steps, strict=True):
        weight = 1 / shocks.size(year.shares, year.leading)
        block = np.column_stack([year.design, step])
        # Taking out the year's mean takes out the scaling of the shares.
        blocks.append(weight[:, None] * (block - weight**2 @ block / (weight @ weight)))
        weighting += np.log(weight).sum() - np.log(weight @ weight) / 2
    rows = np.vstack(blocks)
    design, target = rows[:, :-1], rows[:, -1]
    gram, fits = design.T @ design, []
    for spread in _SPREADS:
        prior = np.where(np.arange(len(gram)) < _SHARED, _WIDE, spread) ** -2.0
        root = np.linalg.cholesky(gram + np.diag(prior))
        mean = cho_solve((root, True), design.T @ target, check_finite=False)
        residuals = target - design @ mean
        squares = residuals @ residuals + prior @ mean**2
        evidence = weighting + np.log(prior).sum() / 2 - np.log(root.diagonal()).sum()
        evidence -= freedom / 2 * np.log(max(squares, 1e-300))
        fits.append(_Fit(evidence, shocks, mean, root, squares, residuals))
    return fits

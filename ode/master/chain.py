"""The Markov chain of the counts, cut off at a ceiling for each population and for their sum."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ode.noise.linear import check_mixed_and_continuous, linear_noise_variances
from ode.solver.solution import solve
from sympatry import limits
from sympatry.errors import InputError
from sympatry.process.channels import build_process
from sympatry.process.rates import channel_rates
from sympatry.scenario.scenario import Scenario

_REMEDY = "Lower size or species, or use the fast engine."
#: Standard deviations between the equation's path and a first ceiling.
_MARGIN = 7.0


@dataclass(frozen=True)
class Chain:
    """States in lexical order, then one more for having passed a ceiling, which is never left."""

    #: States × populations.
    counts: np.ndarray
    start: int
    #: For each season (amplitude, frequency, phase): the rates from row to column, unscaled.
    moves: dict[tuple[float, ...], sparse.csr_array]

    @property
    def seasonal(self) -> bool:
        return any(amplitude for amplitude, *_ in self.moves)

    @property
    def rates(self) -> sparse.csr_array:
        """The rates from row to column, with every season at its height."""
        return sum(self.moves.values(), sparse.csr_array((len(self.counts) + 1,) * 2))

    def stopped_in(self, states: np.ndarray) -> "Chain":
        """The chain that never leaves the marked `states`."""
        moving = sparse.diags_array(np.append(~states, False).astype(float))
        return replace(self, moves={key: moving @ part for key, part in self.moves.items()})

    def can_leave(self, states: np.ndarray) -> bool:
        return bool((self.rates @ np.append(~states, False))[:-1][states].any())


def first_ceilings(scenario: Scenario) -> np.ndarray:
    """A guess from the equation and its noise: a count for each population, then for the sum."""
    check_mixed_and_continuous(scenario, "the master equation")
    limits.check_limit(
        "populations for the master equation",
        len(scenario.populations),
        limits.MASTER_POPULATIONS,
        _REMEDY,
    )
    dense = scenario.replace(samples=201)
    paths = [solve(dense, tolerance=1e-6)]
    if paths[0].stops:
        raise InputError(
            f"{paths[0]._failure()} The master equation needs bounded counts: lower t_end."
        )
    # A species does best when chance removes a rival, which the equation never shows.
    for name in scenario.species if len(scenario.species) > 1 else ():
        paths.append(solve(dense.replace({f"initial[{name}]": 0.0}), tolerance=1e-6))
    means = scenario.size * np.concatenate([p.densities[0] for p in paths if not p.stops])
    peaks = np.append(means.max(axis=0), means.sum(axis=1).max())
    # Drift makes linear noise grow without bound, so it may widen a Poisson spread only so far.
    spread = np.nanmax(linear_noise_variances(dense), axis=0) * scenario.size**2 / (peaks[:-1] + 1)
    excess = np.clip(spread.min(), 1, 1 + scenario.parameters["turnover"].max())
    return np.ceil(peaks + _MARGIN * np.sqrt(excess * (peaks + 1)) + 5)


def raised(ceilings: np.ndarray, by: float) -> np.ndarray:
    return np.ceil(ceilings + np.maximum(by * ceilings, 5))


def build_chain(scenario: Scenario, ceilings: np.ndarray) -> Chain:
    box = math.prod(ceilings[:-1] + 1)
    limits.check_limit("states in the master equation", box, limits.MASTER_STATES, _REMEDY)
    shape = tuple(int(ceiling) + 1 for ceiling in ceilings[:-1])
    counts = np.indices(shape).reshape(len(shape), -1).T
    counts = counts[counts.sum(axis=1) <= ceilings[-1]]
    beyond = len(counts)
    # The margin of one catches every step over a ceiling.
    numbers = np.full([side + 1 for side in shape], beyond)
    numbers[tuple(counts.T)] = np.arange(beyond)

    process = build_process(scenario, counts=True)
    steady = process._replace(season=np.zeros_like(process.season))
    rates = channel_rates(steady, np.ascontiguousarray(counts, float), 0.0, 1.0)
    moves: dict[tuple[float, ...], sparse.csr_array] = {}
    for rate, change, season in zip(
        rates.T, process.changes(len(shape)), process.season[0], strict=True
    ):
        source = np.flatnonzero(rate > 0)
        target = numbers[tuple((counts[source] + change).T)]
        part = sparse.csr_array((rate[source], (source, target)), shape=(beyond + 1,) * 2)
        key = tuple(season.tolist()) if season[0] else (0.0, 0.0, 0.0)
        moves[key] = moves[key] + part if key in moves else part
    start = scenario._starting_totals.astype(int)
    return Chain(counts, int(numbers[tuple(start)]), moves)

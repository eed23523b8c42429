"""The Markov chain of the counts, cut off at a ceiling for each population and for their sum."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ode.master.history import History
from ode.noise.linear import check_mixed_and_continuous, linear_noise_variances
from ode.solver.solution import solve
from sympatry import limits
from sympatry.errors import InputError
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.process.reach import Reach
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import failure_of

_REMEDY = "Lower size or species, or use the fast engine."
#: Standard deviations between the equation's path and a first ceiling.
_MARGIN = 7.0


@dataclass(frozen=True)
class Chain:
    """States in lexical order, then one more for having passed a ceiling, which is never left."""

    #: States × populations.
    counts: np.ndarray
    start: int
    #: The rates from row to column; where they change with time, the highest that they reach.
    rates: sparse.csr_array
    #: Where they change: the rates at a time, and the longest step that misses no change.
    rates_at: Callable[[float], sparse.csr_array] | None = None
    longest_step: float = math.inf
    #: States × species, if any starts empty and can be entered: it has had no individual yet.
    #: Counts with none of it then have two states, for before and after.
    unentered: np.ndarray | None = None

    @property
    def seasonal(self) -> bool:
        return self.rates_at is not None

    def stopped_in(self, states: np.ndarray) -> "Chain":
        """The chain that never leaves the marked `states`."""
        moving, rates_at = (
            sparse.diags_array(np.append(~states, False).astype(float)),
            self.rates_at,
        )
        stopped = None if rates_at is None else lambda time: moving @ rates_at(time)
        return replace(self, rates=moving @ self.rates, rates_at=stopped)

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
            f"{failure_of(paths[0])} The master equation needs bounded counts: lower t_end."
        )
    # A species does best when chance removes a rival, which the equation never shows.
    for name in scenario.species if len(scenario.species) > 1 else ():
        paths.append(solve(dense.replace({f"initial[{name}]": 0.0}), tolerance=1e-6))
    means = scenario.size * np.concatenate([p.densities[0] for p in paths if not p.stops])
    peaks = np.append(means.max(axis=0), means.sum(axis=1).max())
    # Drift makes linear noise grow without bound, so it may widen a Poisson spread only so far.
    spread = np.nanmax(linear_noise_variances(dense), axis=0) * scenario.size**2 / (peaks[:-1] + 1)
    excess = np.clip(spread.min(), 1, 1 + np.max(scenario.parameters.get("turnover", 0)))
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
    numbers = np.full(shape, beyond)
    numbers[tuple(counts.T)] = np.arange(beyond)

    problem = problem_of(scenario)
    process = build_process(problem, counts=True)
    timed = process.channels["timed"].any()
    looks = int(np.clip(4 * scenario.t_end / process.longest_step(), 16, 200)) if timed else 1
    highest = np.zeros((beyond, len(process.actor)))
    for time in np.linspace(0, scenario.t_end, looks):
        highest = np.maximum(highest, channel_rates(process, counts, time))
    for state, channel in np.argwhere(np.isnan(highest))[:1]:
        raise InputError(
            f"The rate of `{problem.model.events[process.channels[channel]['event']]}` has no "
            f"value at the counts {counts[state].tolist()}. Guard it with if(...), or use runs."
        )
    source, channel = np.nonzero((highest > 0) | process.channels["timed"])
    reached = counts[source] + process.changes(len(shape))[channel]
    inside = ((reached >= 0) & (reached < shape)).all(axis=1)
    target = np.where(inside, numbers[tuple((reached * inside[:, None]).T)], beyond)
    start = int(numbers[tuple(problem.starting_totals.astype(int))])
    present, unentered = problem.starting_totals > 0, None
    waiting = np.flatnonzero((Reach(process).closure(present) & ~present)[: problem.species])
    rows, states = source, counts
    if len(waiting):
        history = History(counts, waiting)
        source, channel, rows, target = history.moves(source, channel, target)
        states, start = counts[history.states], int(history.numbers[start, -1])
        unentered = history.unentered(problem.species)

    def matrix(rates: np.ndarray) -> sparse.csr_array:
        # An infinite rate acts at once, and so does one far above all the others.
        entries = rates[source, channel]
        entries = np.minimum(entries, 1e6 * entries[np.isfinite(entries)].max(initial=1e-100))
        moves = sparse.csr_array((entries, (rows, target)), shape=(len(states) + 1,) * 2)
        moves.eliminate_zeros()
        return moves

    rates_at = (lambda time: matrix(channel_rates(process, counts, time))) if timed else None
    return Chain(states, start, matrix(highest), rates_at, process.longest_step(), unentered)

"""Mean times to extinction and the quasi-stationary law, with ceilings raised until they settle."""

from dataclasses import dataclass

import numpy as np

from ode.master.absorption import Absorption, reachable
from ode.master.chain import Chain, build_chain, raised
from ode.master.outskirts import survey
from sympatry.scenario.scenario import Scenario

#: Mean times are given once their relative error is below this.
_SETTLED = 1e-4


@dataclass
class LongRun:
    """Arrays hold each species, then the first extinction of any."""

    mean_times: np.ndarray
    #: The chance of being the first species to go.
    lost_first: np.ndarray
    #: States × populations, and their quasi-stationary law while every species is present.
    counts: np.ndarray
    law: np.ndarray | None
    #: The rate at which runs in that law lose a species.
    decay_rate: float
    #: How often a run is turned back by a ceiling before each of those times.
    turned_back: np.ndarray
    #: The most by which a finite mean time may be off, as a share of it.
    error: float = np.nan


def absences(counts: np.ndarray, species: int, unentered: np.ndarray | None = None) -> np.ndarray:
    """States × (each species, then any). One that is yet to be entered has not died out."""
    absent = counts[:, :species] == 0
    if unentered is not None:
        absent &= ~unentered
    return np.column_stack([absent, absent.any(axis=1)])


def settled_long_run(scenario: Scenario, chain: Chain, ceilings: np.ndarray) -> LongRun:
    """A mean time that does not settle is NaN."""
    species = len(scenario.species)
    visited = reachable(chain.rates, chain.start)
    escapes = np.zeros(species + 1, bool)
    if visited[-1]:
        outskirts = survey(scenario, chain.counts[visited[:-1]].any(axis=0))
        # With a rival present a species may be held back, so the first loss is judged by the chain.
        escapes = np.append(outskirts.unbounded[:species], species == 1 and outskirts.unbounded[0])
        if (outskirts.ceilings > ceilings).any():
            ceilings = np.maximum(ceilings, outskirts.ceilings)
            chain = build_chain(scenario, ceilings)
    result = _long_run(chain, species)
    for _ in range(5):
        ceilings, before = raised(ceilings, 0.2), result
        result = _long_run(build_chain(scenario, ceilings), species) if visited[-1] else before
        errors = _errors(before, result)
        errors[escapes & np.isfinite(result.mean_times) & (result.mean_times > 0)] = np.inf
        settled = errors < _SETTLED
        if (settled | escapes).all() and (result.law is not None or escapes[-1]):
            break
    result.mean_times[~settled] = np.nan
    if not settled[-1]:
        result.lost_first[:] = np.nan
    result.error = float(errors[settled].max()) if settled.any() else np.nan
    return result


def _errors(before: LongRun, after: LongRun) -> np.ndarray:
    """If each rise of the ceilings halves their effect, less than the last change remains."""
    with np.errstate(invalid="ignore", divide="ignore"):
        change = np.abs(before.mean_times / after.mean_times - 1)
    change[before.mean_times == after.mean_times] = 0
    fading = (after.turned_back <= 0.5 * before.turned_back) | np.isinf(after.mean_times)
    # Each state may add a rounding error, at worst to a logarithm of several hundred.
    rounding = 1e-13 * len(after.counts) + Absorption.PRECISION
    return np.where(fading, 2 * change + rounding, np.inf)


def _long_run(chain: Chain, species: int) -> LongRun:
    absent = absences(chain.counts, species, chain.unentered).T
    ends = [Absorption(chain, states).outcome() for states in absent[:-1]]
    first = Absorption(chain, absent[-1])
    times, turned_back = np.array([*ends, first.outcome()]).T
    lost_first = absent[:, chain.start].astype(float)
    if not lost_first[-1]:
        lost_first[:] = [first.chance_of_ending_in(states) for states in absent]
    law, decay_rate = first.quasi_stationary() or (None, np.nan)
    return LongRun(times, lost_first, chain.counts, law, decay_rate, turned_back)

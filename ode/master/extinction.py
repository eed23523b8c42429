"""Extinction from the exact master equation. Extinct means that no individual is left."""

from dataclasses import dataclass, field

import numpy as np

from ode.master.absorption import Absorption
from ode.master.chain import Chain, build_chain, raised
from ode.master.transient import evolve, expectations
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario

#: Mean times are given once raising the ceilings changes them by less than this share.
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
    #: The largest relative change in a mean time when the ceilings were last raised.
    truncation: float = np.nan


@dataclass
class ExactExtinction:
    #: Times × (each species, then any): the chance of having died out, for the first time, by then.
    probability: np.ndarray
    #: When each of those chances reaches one half; NaN beyond the horizon.
    median_times: np.ndarray
    #: A bound on the error that the ceilings cause in each probability.
    truncation: float
    states: int
    long_run: LongRun | None = None
    notes: list[str] = field(default_factory=list)


def exact_extinction(scenario: Scenario) -> ExactExtinction:
    species = len(scenario.species)
    solved = expectations(scenario, lambda counts: _absent(counts, species))
    chain, probability = solved.chain, solved.values
    medians = np.empty(species + 1)
    for target, absent in enumerate(_absent(chain.counts, species).T):
        # Where a species can return, being absent at a time is not having died out by it.
        stopped = chain.stopped_in(absent)
        if chain.can_leave(absent):
            probability[:, [target]] = evolve(stopped, scenario.times, absent[:, None])[0]
        medians[target] = _median(stopped, absent, scenario.times, probability[:, target])
    result = ExactExtinction(
        np.clip(probability, 0, 1), medians, solved.truncation, len(chain.counts)
    )
    if chain.seasonal:
        result.notes.append(
            "Mean times and the quasi-stationary law need rates that do not change with time."
        )
        return result
    try:
        result.long_run = _settled_long_run(scenario, chain, solved.ceilings)
    except InputError as error:
        result.notes.append(f"Mean times and the quasi-stationary law are left out. {error}")
        return result
    if np.isnan(result.long_run.mean_times).any():
        result.notes.append(
            "A mean time that keeps growing with the ceiling on the counts is left out: "
            "the population may grow without bound."
        )
    if np.isinf(result.long_run.mean_times).any():
        result.notes.append(
            "An infinite mean time says that the species may never die out, or not within 1e270. "
            "An individual does not crowd itself, so without turnover the last one may be immortal."
        )
    if result.long_run.law is None:
        result.notes.append("No quasi-stationary law with every species present was found.")
    return result


def _median(chain: Chain, absent: np.ndarray, times: np.ndarray, chance: np.ndarray) -> float:
    """Output times may be far apart, so the step that holds the median is solved more finely."""
    if chance[0] >= 0.5 or chance[-1] < 0.5:
        return 0.0 if chance[0] >= 0.5 else np.nan
    while True:
        # Rounding may leave a finer solution just short of one half.
        after = min(int(np.searchsorted(chance, 0.5)), len(times) - 1)
        step = slice(after - 1, after + 1)
        if np.ptp(times[step]) <= 0.005 * times[after]:
            return float(np.interp(0.5, chance[step], times[step]))
        times = np.union1d(0.0, np.linspace(times[after - 1], times[after], 101))
        chance = evolve(chain, times, absent[:, None])[0][:, 0]


def _absent(counts: np.ndarray, species: int) -> np.ndarray:
    """States × (each species, then any)."""
    absent = counts[:, :species] == 0
    return np.column_stack([absent, absent.any(axis=1)])


def _settled_long_run(scenario: Scenario, chain: Chain, ceilings: np.ndarray) -> LongRun:
    species = len(scenario.species)
    result = _long_run(chain, species)
    for _ in range(4):
        ceilings, before = raised(ceilings, 0.2), result.mean_times
        result = _long_run(build_chain(scenario, ceilings), species)
        with np.errstate(invalid="ignore", divide="ignore"):
            change = np.where(before == result.mean_times, 0, abs(before / result.mean_times - 1))
        settled = change < _SETTLED
        if settled.all() and result.law is not None:
            break
    result.mean_times[~settled] = np.nan
    if not settled[-1]:
        result.lost_first[:] = np.nan
    result.truncation = float(change[settled].max()) if settled.any() else np.nan
    return result


def _long_run(chain: Chain, species: int) -> LongRun:
    absent = _absent(chain.counts, species).T
    times = [Absorption(chain, states).mean_time for states in absent[:-1]]
    first = Absorption(chain, absent[-1])
    lost_first = absent[:, chain.start].astype(float)
    if not lost_first[-1]:
        lost_first[:] = [first.chance_of_ending_in(states) for states in absent]
    law, decay_rate = first.quasi_stationary() or (None, np.nan)
    return LongRun(np.array([*times, first.mean_time]), lost_first, chain.counts, law, decay_rate)

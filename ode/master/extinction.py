"""Extinction from the exact master equation. Extinct means that no individual is left."""

from dataclasses import dataclass, field

import numpy as np

from ode.master.chain import Chain
from ode.master.long_run import LongRun, absences, settled_long_run
from ode.master.transient import evolve, expectations
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario, problem_of


@dataclass
class ExactExtinction:
    #: Times × (each species, then any): the chance of having died out, for the first time, by then.
    probability: np.ndarray
    #: When each of those chances reaches one half; NaN beyond the horizon.
    median_times: np.ndarray
    #: The most by which the ceilings lower a probability, and by which arithmetic moves one.
    truncation: float
    inexactness: float
    states: int
    long_run: LongRun | None = None
    #: For each species, the chance that it started empty and is yet to be entered at the horizon.
    unentered: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)


def exact_extinction(scenario: Scenario, *, patient: bool = True) -> ExactExtinction:
    species = len(scenario.species)
    solved = expectations(scenario, lambda counts: absences(counts, species), patient=patient)
    chain, probability = solved.chain, solved.values
    medians, inexactness = np.empty(species + 1), solved.inexactness
    for target, absent in enumerate(absences(chain.counts, species, chain.unentered).T):
        # Where a species can return, being absent at a time is not having died out by it.
        stopped = chain.stopped_in(absent)
        if chain.can_leave(absent) or chain.unentered is not None:
            probability[:, [target]], _, off = evolve(stopped, scenario.times, absent[:, None])
            inexactness = max(inexactness, off)
        medians[target] = _median(stopped, absent, scenario.times, probability[:, target])
    result = ExactExtinction(
        np.clip(probability, 0, 1), medians, solved.truncation, inexactness, len(chain.counts)
    )
    if chain.unentered is not None:
        result.unentered = evolve(chain, scenario.times, chain.unentered, checked=False)[0][-1]
    if chain.seasonal:
        result.notes.append(
            "Mean times and the quasi-stationary law need rates that do not change with time."
        )
        return result
    try:
        result.long_run = settled_long_run(scenario, chain, solved.ceilings)
    except InputError as error:
        result.notes.append(f"Mean times and the quasi-stationary law are left out. {error}")
        return result
    if np.isnan(result.long_run.mean_times).any():
        result.notes.append(
            "A mean time is left out, since rare runs decide it: in them the population may grow "
            "without bound, or last longer than can be computed."
        )
    if np.isinf(result.long_run.mean_times).any():
        note = "An infinite mean time says that the species may never die out, or not within 1e270."
        if not problem_of(scenario).model.typed and chain.unentered is None:
            note += (
                " An individual does not crowd itself, so without turnover the last one may be "
                "immortal."
            )
        result.notes.append(note)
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
        chance = evolve(chain, times, absent[:, None], checked=False)[0][:, 0]

"""The long-run growth rate of a rare invader, among residents that cycle or follow the seasons.

It is the leading Lyapunov exponent of the invader's lineage, and on a periodic orbit its Floquet
exponent. The lineage is followed beside the residents at a density far too low to be felt, and the
growth of its logarithm is averaged under a smooth window. On a periodic or quasi-periodic orbit,
such an average converges faster than any power of the time, and needs no period.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ode.solver.field import MeanField
from ode.solver.solution import solve, trace_logarithms
from ode.stability.lineages import find_lineage
from ode.stability.search import PATIENCE, state_reached
from ode.stability.systems import System, local_system
from sympatry import limits
from sympatry.scenario.restarts import well_mixed
from sympatry.scenario.scenario import Scenario

_PARTS, _SAMPLES_IN_A_PART = 8, 512
#: The ratio of one window to the last. It is irrational, so as not to keep in step with a cycle.
_LONGER = math.e
_USUAL_WINDOWS, _MOST_WINDOWS = 4, 8
#: An orbit that has turned this often in a window would gain little from a longer one.
_MANY_TURNS = 500
_TOLERANCE = 1e-10
#: A rate is known well enough once its error is this share of it.
_ENOUGH = 1e-4
#: Stands for an infinite rate, as under a constant harvest.
UNLIMITED = 1e100


class Exponent(NamedTuple):
    """Per unit of time, or per generation. The true rate is within `error` of `rate`."""

    rate: float
    error: float

    @property
    def sign(self) -> int:
        """0 where the error leaves it open."""
        return int(np.sign(self.rate)) if abs(self.rate) > self.error else 0


class _Window(NamedTuple):
    #: The mean growth of each population's logarithm, and last that of the lineage's total.
    rates: np.ndarray
    #: How far the window's parts stray from those.
    scatter: np.ndarray
    #: Whether each resident has stopped rising and falling, but for its swings.
    settled: bool
    #: How often the lineage's growth crosses its mean.
    turns: int
    end: np.ndarray


#: An orbit in logarithms, from the residents' logarithms, a start, a duration and a tolerance.
_Follow = Callable[[np.ndarray, float, float, float], np.ndarray | None]


def invasion_rate(scenario: Scenario, population: int, away: Sequence[int] = ()) -> Exponent | None:
    """As `invasion_exponent`, but an eigenvalue, with no error, where the others come to rest.

    The populations listed as `away` are no residents either.
    """
    if _is_forced_map(scenario):
        return None
    system, start = local_system(scenario), scenario.initial.mean(axis=1)
    members = np.arange(len(start)) == population
    if not system.generations:
        members = find_lineage(scenario, MeanField(scenario), population).members
    start = system.start_without(members | np.isin(np.arange(len(start)), away))

    def at_rest(horizons: tuple[int, ...]) -> Exponent | None:
        # One population grows at its mean rate over the seasons, but coupled ones do not.
        if system.averaged and members.sum() > 1:
            return None
        reached = state_reached(system, start, horizons)
        point = reached.point
        if not (point and reached.settled) or point.averaged or point.present[population]:
            return None
        return Exponent(float(np.clip(point.invasion[population], -UNLIMITED, UNLIMITED)), 0.0)

    early = at_rest(PATIENCE[:2])
    if early or system.averaged:
        return early or invasion_exponent(scenario, population, start)
    return invasion_exponent(scenario, population, start) or at_rest(PATIENCE[2:])


def invasion_exponent(
    scenario: Scenario, population: int, residents: np.ndarray | None = None
) -> Exponent | None:
    """Among the others of a well-mixed scenario, from the densities `residents` or its own start.

    None if the population is supplied from outside its lineage, or if the others blow up or are
    still changing after a thousand horizons.
    """
    start = scenario.initial.mean(axis=1) if residents is None else np.array(residents, float)
    if scenario.model.generations:
        members = np.arange(len(start)) == population
        system = local_system(scenario)
        if system.supplied[population] or _is_forced_map(scenario):
            return None
        follow, duration = _by_generations(system, members), _PARTS * _SAMPLES_IN_A_PART / 4
    else:
        mean_field = MeanField(scenario)
        sources, members, supplied = find_lineage(scenario, mean_field, population)
        if supplied or start[sources & ~members].any():
            return None
        follow = _in_time(well_mixed(scenario, start * ~members), members)
        season = 2 * math.pi * mean_field.process.longest_step()
        duration = max(scenario.t_end, 25 * season if season < math.inf else 0)
    with np.errstate(divide="ignore"):
        return _converged(follow, members, np.log(start * ~members), duration)


def _is_forced_map(scenario: Scenario) -> bool:
    """A map's `System` knows no time, so its slopes would be those of another map."""
    return bool(scenario.model.generations and MeanField(scenario).process.channels["timed"].any())


def _converged(
    follow: _Follow, members: np.ndarray, logs: np.ndarray, duration: float
) -> Exponent | None:
    time, before = 0.0, math.nan
    for number in range(1, _MOST_WINDOWS + 1):
        path = follow(logs, time, duration, _TOLERANCE)
        if path is None:
            return None
        window = _read_window(path, members, duration)
        rate = float(window.rates[-1])
        error = 2 * (abs(rate - before) + window.scatter[-1])
        enough = error < _ENOUGH * abs(rate) or error * duration < 1e4 * _TOLERANCE
        long = number >= (_USUAL_WINDOWS if window.turns > _MANY_TURNS else _MOST_WINDOWS)
        if window.settled and (enough or long):
            rough = follow(logs, time, duration, 100 * _TOLERANCE)
            if rough is None:
                return None
            error += 2 * abs(_read_window(rough, members, duration).rates[-1] - rate)
            rounding = 1e-13 * np.abs(path[:, members]).max() / duration
            return Exponent(rate, float(error + rounding + 100 * _TOLERANCE * abs(rate)))
        logs, time, duration, before = window.end, time + duration, duration * _LONGER, rate
    return None


def _read_window(path: np.ndarray, members: np.ndarray, duration: float) -> _Window:
    here = np.isfinite(path).all(axis=0) & ~members
    logs = np.column_stack([path[:, here], logsumexp(path[:, members], axis=1)])
    growth = np.diff(logs, axis=0) * (len(logs) - 1) / duration
    rates = smooth_mean(growth)
    parts = np.array([smooth_mean(part) for part in np.array_split(growth, _PARTS)])
    scatter = np.abs(parts - rates).max(axis=0)
    drifts = np.abs(rates[:-1]) > scatter[:-1] + 1e-6 / duration
    # One that is on its way out, and already negligible, changes nothing more.
    gone = (rates[:-1] < 0) & (logs[len(logs) // 2 :, :-1].max(axis=0) < logs[0, :-1] - 20)
    turns = np.count_nonzero(np.diff(growth[:, -1] > rates[-1]))
    return _Window(rates, scatter, not (drifts & ~gone).any(), int(turns), path[-1])


def smooth_mean(values: np.ndarray) -> np.ndarray:
    """The mean over evenly spaced times (the first axis), with weights that fade at both ends."""
    share = (np.arange(len(values)) + 0.5) / len(values)
    return np.average(values, axis=0, weights=np.exp(-1 / (share * (1 - share))))


def _in_time(residents: Scenario, members: np.ndarray) -> _Follow:
    def follow(
        logs: np.ndarray, time: float, duration: float, tolerance: float
    ) -> np.ndarray | None:
        times = np.linspace(time, time + duration, _PARTS * _SAMPLES_IN_A_PART + 1)
        for depth in 2e3 * 30.0 ** np.arange(7):
            start = np.where(members, -depth, logs)
            # A deep logarithm is rounded more coarsely than the tolerance.
            path = trace_logarithms(residents, start, members, times, tolerance + 1e-15 * depth)
            if not (path[:, members] > -250).any():
                return None if np.isnan(path).any() else path
        return None

    return follow


def _by_generations(system: System, members: np.ndarray) -> _Follow:
    """For one population that no other gives rise to."""
    scenario = system.scenario

    def follow(logs: np.ndarray, _: float, duration: float, __: float) -> np.ndarray | None:
        count = min(round(duration), limits.SAMPLES - 1)
        start = np.exp(np.where(members, -np.inf, logs))
        orbit = solve(well_mixed(scenario, start, t_end=count, samples=count + 1))
        if orbit.stops:
            return None
        densities = orbit.densities[0]
        parts = np.array_split(densities, 1 + densities.size * system.count // 1_000_000)
        row = np.concatenate([system.slopes(part)[0][:, members.argmax()] for part in parts])
        if row[:, ~members].any() or not (row[:, members] > 0).all():
            return None
        growth = np.log(row[:, members])
        path = np.log(np.maximum(densities, 1e-300 * (densities[0] > 0)))
        path[:, members] = np.cumsum(growth, axis=0) * (duration / count)
        return path

    return follow

"""Shapiro's (1973) theorems on the `ricker` model, and what its orbits do in the long run."""

from dataclasses import dataclass

import numpy as np

from ode.solver.solution import solve
from ode.stability.roots import linear_roots
from ode.stability.systems import Generations
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario

#: Generations that are discarded, and generations that are then studied.
TRANSIENT, STUDIED = 10_000, 10_000
LONGEST_CYCLE = 1024


@dataclass(frozen=True, eq=False)
class Shapiro:
    """What the theorems say, from the parameters alone."""

    #: C = βRᵀ, and the solution of CX = ln A, whatever its signs (None if C is singular).
    crowding: np.ndarray
    determinant: float
    fixed_point: np.ndarray | None
    #: The theorem that decides, from 1 to 4; None if none does.
    theorem: int | None
    #: "loss" (of at least one species), "persistence", "bistability" or "undecided".
    prediction: str
    reason: str


@dataclass(frozen=True, eq=False)
class LongRun:
    """The orbit from the scenario's start, once the transient has passed."""

    #: "fixed point", "cycle", "chaos", "aperiodic" (no period, no positive exponent), "blow-up".
    behaviour: str
    cycle_length: int | None
    time_averages: np.ndarray
    #: The largest Lyapunov exponent, per generation.
    lyapunov: float


def shapiro(scenario: Scenario) -> Shapiro:
    system = Generations(scenario)
    crowding, logs = system.crowding, system.log_fecundity
    scales = np.where(np.diag(crowding) > 0, np.diag(crowding), 1.0)
    balanced = crowding / np.sqrt(np.outer(scales, scales))
    regular = np.linalg.matrix_rank(balanced, rtol=1e-11) == system.count
    with np.errstate(over="ignore"):
        determinant = float(np.linalg.det(crowding)) if regular else 0.0
    solvable = regular and np.isfinite(logs).all()
    fixed_point = np.linalg.solve(crowding, logs) if solvable else None
    return Shapiro(crowding, determinant, fixed_point, *_ruling(system, regular, determinant))


def _ruling(system: Generations, regular: bool, determinant: float) -> tuple[int | None, str, str]:
    if system.linear is None:
        return None, "undecided", "Shapiro's theorems assume that there is no immigration."
    positive = linear_roots(system.linear, np.ones(system.count, bool))
    resources = len(system.scenario.parameters["supply"])
    if not regular and positive:
        reason = "C is singular and CX = ln A has many positive solutions, the exception that "
        return None, "undecided", reason + "theorem 1 allows. The least change forces a loss."
    if resources < system.count:
        return 1, "loss", "There are fewer resources than species, so a species is lost."
    if not regular:
        return 1, "loss", "C is singular, as with too few resources, so a species is lost."
    if not positive:
        return 2, "loss", "A component of the fixed point is not positive, so a species is lost."
    if system.count != 2:
        reason = "The fixed point is positive. If no species is lost, it is the time average."
        return 3, "persistence" if system.count == 1 else "undecided", reason
    if determinant > 0:
        reason = "The fixed point is positive and det C > 0, so both species persist, "
        return 4, "persistence", reason + "and by theorem 3 it is their time average."
    return (
        4,
        "bistability",
        "The fixed point is positive and det C < 0, so the start picks a winner.",
    )


def late_orbit(scenario: Scenario, transient: int, kept: int) -> np.ndarray:
    """`kept` consecutive generations after the `transient`; NaN from a blow-up on."""
    last = transient + kept
    return solve(scenario.replace(t_end=last, samples=last + 1)).densities[0, -kept:]


def long_run(scenario: Scenario) -> LongRun:
    orbit = late_orbit(scenario, TRANSIENT, STUDIED)
    if np.isnan(orbit).any():
        return LongRun("blow-up", None, orbit.mean(axis=0), np.nan)
    length = cycle_length(orbit)
    if length:
        orbit = orbit[len(orbit) % length :]
    exponent = _lyapunov(Generations(scenario), orbit, scenario.initial[:, 0] > 0)
    if length:
        behaviour = "cycle" if length > 1 else "fixed point"
    else:
        # A neutral direction still shows an exponent of about ln(n)/n after n generations.
        behaviour = "chaos" if exponent > 2e-3 else "aperiodic"
    return LongRun(behaviour, length, orbit.mean(axis=0), exponent)


def cycle_length(orbit: np.ndarray) -> int | None:
    """The least period with which the end of the orbit repeats, if it has one."""
    tail = orbit[-2 * LONGEST_CYCLE :]
    tolerance = 1e-7 * tail.max(axis=0) + 1e-12 * tail.max()
    returns = (np.abs(tail[-2::-1] - tail[-1]) <= tolerance).all(axis=1)
    for length in np.flatnonzero(returns[: len(tail) // 2]) + 1:
        if (np.abs(tail[length:] - tail[:-length]) <= tolerance).all():
            return int(length)
    return None


def _lyapunov(system: Generations, orbit: np.ndarray, started: np.ndarray) -> float:
    """The mean logarithmic growth of a small disturbance to the species that are there."""
    disturbance = np.random.default_rng(0).normal(size=system.count) * (started | system.supplied)
    disturbance /= np.abs(disturbance).max() or 1.0
    total = 0.0
    for state, per_head in zip(orbit, system.per_head(orbit), strict=True):
        checkpoint()
        disturbance = per_head * (disturbance - state * (system.crowding @ disturbance))
        length = np.abs(disturbance).max()
        if length == 0:
            return -np.inf
        disturbance /= length
        total += np.log(length)
    return float(total / len(orbit))

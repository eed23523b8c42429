"""One run as it passes from phase to phase, and what interventions do to whole individuals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from abm.start import Budget, cumulative_start
from sympatry.changing.applying import NoValueError
from sympatry.changing.phases import Phase
from sympatry.problem import Problem
from sympatry.trajectories import Stop


@dataclass
class Life:
    #: Populations × cells.
    counts: np.ndarray
    extinction_times: np.ndarray
    random: np.random.Generator
    events: float = 0
    #: What an engine holds against the budget, if that is not the events.
    work: float = 0
    stop: Stop | None = None

    def words(self, *shape: int) -> np.ndarray:
        """Fresh states for the compiled generator."""
        return self.random.bit_generator.random_raw((*shape, 4))


Report = Callable[[float], None]
#: Takes a life through one phase, and reports the time now and then. Returns the counts at the
#: phase's times, as times × populations × cells.
Stepper = Callable[[Life, Report], np.ndarray]


def intervened(
    phase: Phase, counts: np.ndarray, budget: Budget, random: np.random.Generator
) -> np.ndarray | str:
    """The counts after the phase's intervention, or the reason for which the run ends there."""
    problem = phase.problem
    try:
        after, _ = phase.intervene(counts, problem.per_cell, partial(dealt, problem, random))
    except NoValueError as reason:
        return str(reason)
    if phase.intervention and phase.intervention.living:
        after = _rounded_at_random(after, random)
    return budget.exploded if after.sum() > budget.individuals else after


def dealt(problem: Problem, random: np.random.Generator, expected: np.ndarray) -> np.ndarray:
    """As at the start: the nearest whole total, with the right mean in every cell."""
    if expected.shape[1] == 1 or not expected.any():
        return np.floor(expected + 0.5)
    sums = cumulative_start(replace(problem, initial=expected / problem.per_cell))
    return np.diff(np.floor(sums) + (sums % 1 > random.random((len(sums), 1))), prepend=0)


def _rounded_at_random(amounts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """With the right means, or halving would spare every last individual. A cell whose total is
    whole keeps it, so that moving a share from one population to another loses nobody."""
    nearest = np.round(amounts)
    amounts = np.where(np.abs(amounts - nearest) <= 1e-12 * nearest, nearest, amounts)
    steps = np.floor(np.cumsum(amounts % 1, axis=0) + random.random(amounts.shape[1]))
    return np.floor(amounts) + np.diff(steps, axis=0, prepend=0)

"""What the engines of individuals share: the starting counts, and the budgets of a run."""

from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from abm.engines import ENGINES
from sympatry import limits
from sympatry.changing.arrivals import arrivals
from sympatry.model.events import Event
from sympatry.problem import Problem, check_sized
from sympatry.process.arrays import Process
from sympatry.process.reach import Reach
from sympatry.trajectories import Stop


class Batch(NamedTuple):
    """Some replicates, as an engine returns them. The fields are those of `Trajectories`."""

    amounts: np.ndarray
    stops: dict[int, Stop]
    events: np.ndarray
    extinction_times: np.ndarray


class Budget(NamedTuple):
    individuals: int
    events: int

    @property
    def counts(self) -> DTypeLike:
        """The type that holds a count."""
        return np.int32 if self.individuals <= limits.INDIVIDUALS else np.int64

    @property
    def exploded(self) -> str:
        return (
            f"the population exploded, passing {self.individuals:,} individuals "
            "(if that many are meant, raise max_individuals)"
        )

    @property
    def exhausted(self) -> str:
        return (
            f"it used its budget of {self.events:,} events "
            "(lower size or t_end, or raise max_events)"
        )


def cumulative_start(problem: Problem) -> np.ndarray:
    """Running sums over cells of the expected starting counts, as populations × cells.

    Each sum is rounded up if its fraction is above one uniform draw. The steps are then whole
    counts that have the right mean in every cell and the same total in every replicate.
    """
    sums = np.cumsum(problem.initial, axis=1)
    shares = np.divide(sums, sums[:, -1:], out=np.zeros_like(sums), where=sums > 0)
    cumulative = shares * problem.starting_totals[:, None]
    whole = np.round(cumulative)
    return np.where(np.abs(cumulative - whole) < 1e-6, whole, cumulative)


def budget(problem: Problem, engine: str, expected_peak: float = 0.0) -> Budget:
    """The limits of one run. Refuses a scenario that starts beyond them.

    Unless the scenario says otherwise, a population has exploded when it is far above its start,
    density 1, and the `expected_peak` number of individuals.
    """
    check_sized(problem)
    chosen = ENGINES[engine]
    most, (fewest, multiple) = chosen.individuals, chosen.explosion
    start = float(problem.starting_totals.sum())
    remedy = f"Lower size or initial{chosen.alternative}."
    limits.check_limit("individuals at the start (size × initial)", start, most, remedy)
    usual = max(start, expected_peak, problem.per_habitat)
    usual += sum(brought.sum() for _, brought in arrivals(problem)) * problem.per_cell
    default = max(fewest, multiple * usual)
    if problem.max_individuals:
        remedy = "Raise max_individuals, or lower size."
        limits.check_limit("individuals at the start", start, problem.max_individuals, remedy)
    return Budget(
        int(min(problem.max_individuals or default, most)),
        int(problem.max_events or chosen.events),
    )


def empty_batch(problem: Problem, replicates: int, counts: DTypeLike = np.int32) -> Batch:
    populations = len(problem.populations)
    shape = (replicates, len(problem.times), populations, problem.habitat.cell_count)
    lost = np.full((replicates, populations), np.inf)
    return Batch(np.zeros(shape, counts), {}, np.zeros(replicates, np.int64), lost)


def lost_at_start(problem: Problem, process: Process) -> np.ndarray:
    """A population that starts empty is not extinct while it can still be entered."""
    present = problem.starting_totals > 0
    return ~(present if present.all() else Reach(process).closure(present))


def overspent(event: Event) -> str:
    return f"with `{event}`, more would survive than there are (write offspring with =>)"

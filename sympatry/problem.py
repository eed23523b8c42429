"""What an engine is given: events and numbers, with no trace of how they were written down."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sympatry import limits
from sympatry.changing.schedule import Schedule
from sympatry.errors import InputError
from sympatry.habitat import Habitat
from sympatry.model.events import Definition


@dataclass(frozen=True, eq=False)
class Problem:
    model: Definition
    #: The species, which number `species`, and then the resources.
    populations: tuple[str, ...]
    species: int
    #: Each family's first population, and each axis's length.
    first: Mapping[str, int]
    lengths: Mapping[str, int]
    #: What the rates name. Each starts with an axis of places: one, or one for each cell.
    values: dict[str, np.ndarray]
    habitat: Habitat
    #: Densities, as populations × cells; and one rate of movement for each population.
    initial: np.ndarray
    diffusion: np.ndarray
    size: float
    times: np.ndarray
    seed: int
    #: The budgets of one run, where the user set them.
    max_individuals: float | None = None
    max_events: float | None = None
    #: What changes during a run. `values` and `initial` are then those before any intervention,
    #: with a table's first values and the means of what is drawn.
    schedule: Schedule | None = None
    #: False where SBML's amounts are taken for individuals, and nobody has said that they are.
    sized: bool = True

    @property
    def t_end(self) -> float:
        return float(self.times[-1])

    @property
    def per_cell(self) -> float:
        """Individuals in a cell at density 1."""
        return self.size * self.habitat.cell_volume

    @cached_property
    def per_habitat(self) -> float:
        """Individuals in the whole habitat at density 1."""
        return self.per_cell * self.habitat.cell_count

    @property
    def starting_totals(self) -> np.ndarray:
        """Each population's individuals at time 0: the nearest whole number."""
        return np.floor(self.initial.sum(axis=1) * self.per_cell + 0.5)

    @cached_property
    def varies_by_cell(self) -> bool:
        return any(len(values) > 1 for values in self.values.values())

    def members(self, family: str) -> slice:
        """Where a family lies among the populations."""
        first, axis = self.first[family], self.model.families[family].axis
        return slice(first, first + (self.lengths[axis] if axis else 1))

    def check_steady(self, what: str, remedy: str = "Use `run` or `crosscheck`") -> None:
        """Refuse a changing world, to which `what` does not apply."""
        if self.schedule is not None:
            raise InputError(
                f"{what} does not apply to a changing world, and this scenario has "
                f"{self.schedule.what}. {remedy}, or keep the scenario's world constant."
            )

    def check_room(self, replicates: int) -> None:
        check_room(replicates * len(self.times) * len(self.populations) * self.habitat.cell_count)


def check_room(values: int) -> None:
    limits.check_limit(
        "values to store (replicates × samples × populations × cells)",
        values,
        limits.STORED_VALUES,
        "Lower replicates, samples or habitat.cells.",
    )


def check_sized(problem: Problem) -> None:
    """Refuse to round amounts that are plainly not numbers of individuals."""
    if problem.sized:
        return
    starts = zip(problem.populations, problem.initial.sum(axis=1), strict=True)
    amounts = [(f"{name} starts at", amount) for name, amount in starts]
    for intervention in problem.schedule.interventions if problem.schedule else ():
        for change in intervention.changes:
            if change.parameter is None and isinstance(change.value, np.ndarray):
                amounts.append((f"{change.field} is", change.value.sum()))
    for what, amount in amounts:
        if abs(amount - round(amount)) > 1e-9 * abs(amount):
            raise InputError(
                f"size: {what} {amount:.10g}, which is not a whole number of individuals. "
                "Say how many individuals an amount of 1 stands for, as in --set size=1000."
            )

"""What changes during a run, and when. Arrays of values start with an axis of places or times."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sympatry.changing.drivers import Driver
from sympatry.language.tree import Node


@dataclass(frozen=True, eq=False)
class Change:
    #: As the user wrote it, for messages.
    field: str
    #: The parameter, or None for populations; and the part of its array after the places.
    parameter: str | None
    index: tuple[int | slice, ...]
    value: np.ndarray | Node
    adds: bool

    @property
    def living(self) -> bool:
        """Whether its value depends on a population."""
        return isinstance(self.value, Node) and self.value.living


class Intervention(NamedTuple):
    at: float
    #: Those that set come before those that add.
    changes: tuple[Change, ...]

    @property
    def living(self) -> bool:
        return any(change.living for change in self.changes)


@dataclass(frozen=True, eq=False)
class Schedule:
    #: In order of time, and none after the horizon.
    interventions: tuple[Intervention, ...]
    drivers: tuple[Driver, ...]
    #: The times of interventions that the run does not reach.
    late: tuple[float, ...] = ()

    @property
    def random(self) -> bool:
        """Whether each run has an environment of its own."""
        return any(driver.random for driver in self.drivers)

    @property
    def responsive(self) -> bool:
        """Whether a parameter's new value depends on the populations, and so on the run."""
        changes = (change for each in self.interventions for change in each.changes)
        return any(change.living and change.parameter for change in changes)

    @property
    def parameters(self) -> set[str]:
        """Those that change."""
        changes = (change for each in self.interventions for change in each.changes)
        driven = {driver.parameter for driver in self.drivers}
        return driven | {change.parameter for change in changes if change.parameter}

    @property
    def outline(self) -> list[str]:
        """A few words for each kind of change."""
        count = len(self.interventions)
        hows = (
            f"{driver.parameter} {'drawn anew' if driver.random else 'from a table'}"
            for driver in self.drivers
        )
        return [f"{count} intervention{'s' * (count > 1)}"] * bool(count) + [*dict.fromkeys(hows)]

    @property
    def what(self) -> str:
        """For a sentence that says why an analysis does not apply."""
        if not self.drivers:
            return "interventions"
        driver = max(self.drivers, key=lambda each: each.random)
        how = "is drawn anew at intervals" if driver.random else "follows a table over time"
        return f"a parameter, {driver.parameter}, that {how}"

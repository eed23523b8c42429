"""Reads parameters that follow a table over time, or are drawn anew at intervals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from sympatry import limits
from sympatry.changing.drivers import Draws, Driver, Table
from sympatry.errors import InputError, brief
from sympatry.habitat import Habitat
from sympatry.model.events import Definition
from sympatry.model.parameters import DOMAINS, Parameter
from sympatry.scenario.fields import Fields, checked
from sympatry.scenario.values import ArrayReader

_LAWS = ("normal", "lognormal", "uniform")
_MOST_DRAWS = 10_000_000


class _DrawFields(Fields):
    every: Annotated[float, Field(gt=0)]
    normal: list[Any] | None = None
    lognormal: list[Any] | None = None
    uniform: list[Any] | None = None


class _TableFields(Fields):
    over_time: list[Any]


def driver_notes(drivers: Sequence[Driver]) -> list[str]:
    return [
        f"parameters.{each.parameter}: {each.cut_off:.1%} of this {each.law} law lies outside the "
        "allowed values, and is cut off. Narrow it, or use lognormal or uniform."
        for each in drivers
        if isinstance(each, Draws) and each.cut_off > 0.001
    ]


@dataclass
class DriverReader:
    """Takes the drivers out of what a scenario says of one parameter."""

    name: str
    reader: ArrayReader
    #: Single entries that the scenario fixes.
    entries: Mapping[tuple[int, ...], float]
    t_end: float
    model: Definition
    drivers: list[Driver] = field(default_factory=list)

    def steady(self, given: Any, place: tuple[int, ...] = ()) -> Any:
        """`given`, with each table's first value and each law's mean in its place."""
        shape = self.reader.shape
        if isinstance(given, list) and len(place) < len(shape) and len(given) == shape[len(place)]:
            if not {dict, list} & set(map(type, given)):
                return given
            return [self.steady(part, (*place, n)) for n, part in enumerate(given)]
        if not (isinstance(given, dict) and given.keys() & {"every", "over_time", *_LAWS[:2]}):
            return given
        governs = np.zeros(shape, bool)
        governs[place] = True
        for index in self.entries:
            if len(index) > len(shape):
                raise InputError(
                    f"{self.reader.field}: it changes by itself, alike in all patches. In a typed "
                    "model, multiply it by a second parameter, and give that one by patch."
                )
            governs[index] = False
        if "over_time" in given:
            driver: Driver = (table := self._table(given, place, governs))
            usual = table.values[0]
        else:
            driver = draws = self._draws(given, place, governs)
            usual = np.asarray(draws.average(self.t_end))
        self.drivers += [driver] * bool(governs.any())
        return usual[place].tolist()

    def _array(self, given: Any, place: tuple[int, ...], domain: str) -> np.ndarray:
        part = Parameter(self.reader.parameter.axes[len(place) :], domain)
        array = replace(self.reader, parameter=part, habitat=Habitat()).read(given, {})
        return np.broadcast_to(array, self.reader.shape)

    def _check_whole(self, times: Any, what: str) -> None:
        if self.model.generations and np.any(np.asarray(times) % 1):
            raise InputError(
                f"{self.reader.field}: this model counts generations, so {what} must be whole."
            )

    def _table(self, given: Any, place: tuple[int, ...], governs: np.ndarray) -> Table:
        where, domain = self.reader.field, self.reader.parameter.domain
        rows = checked(_TableFields, given, where).over_time
        for row in rows or [rows]:
            if not (isinstance(row, list) and len(row) > 1 and type(row[0]) in (int, float)):
                raise InputError(
                    f"{where}: give rows of a time and a value, as in over_time = "
                    f"[[0, 1.5], [10, 0.5]]; not {brief(row)}."
                )
        times = np.array([min(max(row[0], -1e300), 1e300) for row in rows], float)
        if not (np.diff(times) > 0).all():
            raise InputError(f"{where}: the table's times must rise from row to row. Sort them.")
        if not times[0] <= 0:
            raise InputError(
                f"{where}: the table starts at t = {times[0]:g}, but a run starts at 0. Add a row "
                "for time 0, or count the times from the start of the run."
            )
        self._check_whole(times, "the table's times")
        first = int(np.searchsorted(times, 0, "right")) - 1
        values = [self._array(r[1] if len(r) == 2 else r[1:], place, domain) for r in rows[first:]]
        return Table(self.name, governs, np.maximum(times[first:], 0), np.array(values))

    def _draws(self, given: Any, place: tuple[int, ...], governs: np.ndarray) -> Draws:
        where, domain = self.reader.field, self.reader.parameter.domain
        fields = checked(_DrawFields, given, where)
        laws = [law for law in _LAWS if getattr(fields, law) is not None]
        if len(laws) != 1 or len(numbers := getattr(fields, laws[0])) != 2:
            raise InputError(
                f"{where}: beside `every`, give one of normal = [mean, sd], lognormal = [mean of "
                "the logarithm, its sd] and uniform = [low, high]."
            )
        law = laws[0]
        self._check_whole(fields.every, "`every`")
        count = self.t_end / fields.every * governs.size
        limits.check_limit(f"draws of {where}", count, _MOST_DRAWS, "Raise `every`.")
        first = self._array(numbers[0], place, "any" if law == "lognormal" else domain)
        second = self._array(numbers[1], place, domain if law == "uniform" else "nonnegative")
        if law == "uniform" and (first > second).any():
            raise InputError(f"{where}: give uniform = [low, high] with low ≤ high.")
        lowest, highest, described = DOMAINS[domain]
        if law == "lognormal" and (np.abs(first) >= np.log(limits.DENSITY)).any():
            raise InputError(
                f"{where}: lognormal takes the mean of the logarithm, and {first.max():g} is too "
                "far from 0 for that. Give the logarithm of the median."
            )
        draws = Draws(self.name, governs, law, first, second, fields.every, lowest, highest, place)
        if draws.cut_off > 0.6:
            raise InputError(f"{where}: most of these draws would not be {described}. Narrow them.")
        return draws

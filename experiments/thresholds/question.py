"""What is varied, over what range, and what counts as the event."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from market.concentration import cr
from sympatry import limits
from sympatry.errors import InputError, brief, unknown_name
from sympatry.scenario.changes import split_entry
from sympatry.scenario.scenario import Scenario


@dataclass(frozen=True)
class Span:
    """A range of one quantity. Searches work in positions along it, from 0 to 1."""

    name: str
    low: float
    high: float

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= 100 * self.low

    def value(self, position: float) -> float:
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        return float(min(max(value, self.low), self.high))

    def position(self, value: float) -> float:
        if self.logarithmic:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def at(self, scenario: Scenario, position: float, **changes: Any) -> Scenario:
        return varied(scenario, {self.name: self.value(position), **changes})

    def grain(self, scenario: Scenario) -> float:
        """For an initial density, what one individual adds to it; otherwise 0."""
        if split_entry(self.name)[0] not in ("initial", "initial_resource"):
            return 0.0
        return 1 / (scenario._per_cell * scenario.habitat.cell_count)


def varied(scenario: Scenario, changes: dict[str, Any]) -> Scenario:
    """`replace`, without repeating the warnings that the scenario gave when it was read."""
    if not scenario._notes:
        return scenario.replace(changes)
    with warnings.catch_warnings(action="ignore"):
        return scenario.replace(changes)


def read_span(scenario: Scenario, name: object, between: object, field: str = "vary") -> Span:
    allowed = [*scenario._arrays, *(["length"] if scenario.habitat.spatial else [])]
    allowed += ["initial_resource"] * bool(scenario.model.resources)
    if not isinstance(name, str) or split_entry(name)[0] not in allowed:
        raise unknown_name(f"quantity for {field}:", name, dict.fromkeys(allowed))
    ends = numbers(between)
    if ends is None or len(ends) != 2 or ends[0] == ends[1]:
        raise InputError(
            f"between: give two different finite numbers for {name}, not {brief(between)}."
        )
    base, indices = split_entry(name)
    span = Span(name.strip(), min(ends), max(ends))
    first, last = span.at(scenario, 0), span.at(scenario, 1)
    if base == "competition" and indices:
        row, column = np.nonzero(first.parameters[base] != last.parameters[base])[:2]
        if (row == column).all():
            raise InputError(
                f"{field}: the diagonal of competition is unused. "
                "Name two different species, or vary capacity."
            )
    return span


def numbers(given: Any) -> list[float] | None:
    """`given` as a list of finite floats, or None if it is not one."""
    if isinstance(given, str) or not np.iterable(given):
        return None
    values = list(given)
    real = all(
        isinstance(v, Real) and not isinstance(v, bool) and abs(float(v)) < 1e300 for v in values
    )
    return [float(value) for value in values] if real else None


def read_sizes(sizes: Sequence[float] | float) -> list[float]:
    values = numbers([sizes] if isinstance(sizes, Real) else sizes)
    if not values or min(values) <= 0 or len(values) > limits.SIZES:
        raise InputError(
            f"sizes: give 1 to {limits.SIZES} positive numbers, as in 40,400, not {brief(sizes)}."
        )
    return [int(size) if size.is_integer() else size for size in dict.fromkeys(values)]


@dataclass(frozen=True)
class Event:
    """A `species` is lost (not above the cutoff), or else CR3 is at least `level`."""

    species: str | None
    level: float | None = None

    def happened(self, scenario: Scenario, densities: np.ndarray) -> np.ndarray:
        """For densities with populations on their last axis."""
        if self.species is not None:
            return densities[..., scenario.populations.index(self.species)] <= scenario.cutoff
        return self.concentration(scenario, densities) >= (self.level or 0)

    @staticmethod
    def concentration(scenario: Scenario, densities: np.ndarray) -> np.ndarray:
        """CR3 rises to 1 as species are lost, and is taken to stay there when all are."""
        return np.nan_to_num(cr(densities[..., : len(scenario.species)]), nan=1.0)

    def __str__(self) -> str:
        return f"{self.species} is lost" if self.species else f"CR3 reaches {self.level:g}"

    def definition(self, scenario: Scenario) -> str:
        when = f"at t = {scenario.t_end:g}"
        if self.species is None:
            return (
                f"The event is that the three largest shares sum to {self.level:g} or more {when}."
            )
        return f"Lost means a density not above the cutoff, {scenario.cutoff:g}, {when}."


def read_event(scenario: Scenario, species: object, level: Any) -> Event:
    if level is not None:
        if species is not None:
            raise InputError("species and cr3 each name the event. Give only one of them.")
        if not isinstance(level, Real) or not 0 < float(level) < 1:
            raise InputError(f"cr3: give a level between 0 and 1, such as 0.7, not {brief(level)}.")
        if len(scenario.species) <= 3:
            raise InputError("cr3: with up to three species it is always 1. Give species instead.")
        return Event(None, float(level))
    if species is None and len(scenario.species) == 1:
        return Event(scenario.species[0])
    if species is None:
        raise InputError(
            f"species: name the one whose loss is the event, such as {scenario.species[0]!r}, "
            "or give a level of cr3."
        )
    by_number = {str(number + 1): name for number, name in enumerate(scenario.species)}
    name = str(species)
    if name not in scenario.populations and name not in by_number:
        raise unknown_name("species", species, scenario.populations)
    return Event(name if name in scenario.populations else by_number[name])

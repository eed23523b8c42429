"""What is varied, over what range, and what counts as the event."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from market.concentration import cr
from sympatry.arguments import number_between, read_range
from sympatry.errors import InputError, unknown_name
from sympatry.scenario.changes import split_entry
from sympatry.scenario.scenario import Scenario, problem_of, source_of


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
        return scenario.replace({self.name: self.value(position), **changes})

    def grain(self, scenario: Scenario) -> float:
        """For an initial density, what one individual adds to it; otherwise 0."""
        if split_entry(self.name)[0] not in ("initial", "initial_resource"):
            return 0.0
        base, indices = split_entry(self.name)
        if len(indices) > len(source_of(scenario).axes.get(base, indices)):
            return 1 / problem_of(scenario).per_cell  # in one patch
        return 1 / problem_of(scenario).per_habitat


def read_span(scenario: Scenario, name: object, between: object, field: str = "vary") -> Span:
    allowed = [*source_of(scenario).arrays, *(["length"] if scenario.habitat.length else [])]
    allowed += ["initial_resource"] * bool(scenario.model.resources)
    if not isinstance(name, str) or split_entry(name)[0] not in allowed:
        raise unknown_name(f"quantity for {field}:", name, dict.fromkeys(allowed))
    base, indices = split_entry(name)
    span = Span(name.strip(), *read_range(between, either_order=True))
    first, last = span.at(scenario, 0), span.at(scenario, 1)
    if base == "competition" and indices:
        row, column = np.nonzero(first.parameters[base] != last.parameters[base])[:2]
        if (row == column).all():
            raise InputError(
                f"{field}: the diagonal of competition is unused. "
                "Name two different species, or vary capacity."
            )
    return span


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


def read_event(scenario: Scenario, species: object, level: Any) -> Event:
    if level is not None:
        if species is not None:
            raise InputError("species and cr3 each name the event. Give only one of them.")
        level = number_between("cr3", level, 0, 1, ends=False)
        if len(scenario.species) <= 3:
            raise InputError("cr3: with up to three species it is always 1. Give species instead.")
        return Event(None, level)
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

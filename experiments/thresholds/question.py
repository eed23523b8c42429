"""What is varied, over what range, and what counts as the event."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from market.concentration import cr
from sympatry.arguments import as_list, number_between, read_range
from sympatry.errors import InputError, unknown_name
from sympatry.scenario.changes import split_entry
from sympatry.scenario.scenario import Scenario, problem_of, source_of


@dataclass(frozen=True)
class Span:
    """A range of one quantity. Searches work in positions along it, from 0 to 1."""

    name: str
    low: float
    high: float
    #: Values are rounded to whole numbers, as the time of an intervention in a map is.
    whole: bool = False

    @property
    def logarithmic(self) -> bool:
        return self.low > 0 and self.high >= 100 * self.low

    def value(self, position: float) -> float:
        if self.logarithmic:
            value = self.low * (self.high / self.low) ** position
        else:
            value = self.low + (self.high - self.low) * position
        value = min(max(value, self.low), self.high)
        return float(round(value) if self.whole else value)

    def position(self, value: float) -> float:
        if self.logarithmic:
            return math.log(max(value, self.low) / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def at(self, scenario: Scenario, position: float, **changes: Any) -> Scenario:
        return scenario.replace({self.name: self.value(position), **changes})

    def grain(self, scenario: Scenario) -> float:
        """For a density at the start or in an intervention, one individual's worth; otherwise 0."""
        if self.whole:
            return 1.0
        if _brings_individuals(scenario, self.name):
            return 1 / problem_of(scenario).per_habitat
        if split_entry(self.name)[0] not in ("initial", "initial_resource"):
            return 0.0
        base, indices = split_entry(self.name)
        if len(indices) > len(source_of(scenario).axes.get(base, indices)):
            return 1 / problem_of(scenario).per_cell  # in one patch
        return 1 / problem_of(scenario).per_habitat


def _brings_individuals(scenario: Scenario, name: str) -> bool:
    target = re.fullmatch(r"interventions?.*?\.(?:set|add)\.(.+)", name)
    return target is not None and split_entry(target[1])[0] not in scenario.parameters


def read_span(scenario: Scenario, name: object, between: object, field: str = "vary") -> Span:
    if isinstance(name, str) and re.match(r"interventions?[.\[]", name := name.strip()):
        whole = scenario.model.generations and name.endswith(".at")
        span = Span(name, *read_range(between, either_order=True), whole)
        for end in (0, 1):
            span.at(scenario, end)  # refuses a name or a value that does not fit
        return span
    allowed = [*source_of(scenario).arrays, *(["length"] if scenario.habitat.length else [])]
    allowed += ["initial_resource"] * bool(scenario.model.resources)
    if not isinstance(name, str) or split_entry(name)[0] not in allowed:
        raise unknown_name(f"quantity for {field}:", name, dict.fromkeys(allowed))
    base, indices = split_entry(name)
    if any(driver.parameter == base for driver in source_of(scenario).drivers):
        raise InputError(
            f"{field}: {base} changes over time, and varying it would hold it constant. In a typed "
            f"model, vary a second parameter that is added to {base} or multiplies it."
        )
    span = Span(name.strip(), *read_range(between, either_order=True))
    first, last = span.at(scenario, 0), span.at(scenario, 1)
    if base == "competition" and indices and not problem_of(scenario).model.typed:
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
    #: Several populations, whose total is watched. `species` is then their sum as text.
    group: tuple[str, ...] = ()
    #: A density that takes the place of the cutoff, and of zero in the long run.
    below: float | None = None

    def members(self, scenario: Scenario) -> np.ndarray:
        return np.isin(scenario.populations, self.group or [self.species or ""])

    def limit(self, scenario: Scenario) -> float:
        return scenario.cutoff if self.below is None else self.below

    def happened(self, scenario: Scenario, densities: np.ndarray) -> np.ndarray:
        """For densities with populations on their last axis."""
        if self.species is not None:
            # A sum of whole counts that equals the limit may be rounded to just above it.
            limit = self.limit(scenario) * (1 + 1e-14 * bool(self.group))
            return densities[..., self.members(scenario)].sum(axis=-1) <= limit
        return self.concentration(scenario, densities) >= (self.level or 0)

    @property
    def arguments(self) -> dict[str, Any]:
        """As they would be given again."""
        named = {"species": list(self.group) or self.species, "cr3": self.level}
        return named if self.below is None else {**named, "below": self.below}

    @staticmethod
    def concentration(scenario: Scenario, densities: np.ndarray) -> np.ndarray:
        """CR3 rises to 1 as species are lost, and is taken to stay there when all are."""
        return np.nan_to_num(cr(densities[..., : len(scenario.species)]), nan=1.0)

    def __str__(self) -> str:
        if self.below is not None:
            return f"{self.species} ends at or below {self.below:g}"
        return f"{self.species} is lost" if self.species else f"CR3 reaches {self.level:g}"


def read_event(scenario: Scenario, species: object, level: Any, below: Any = None) -> Event:
    if level is not None:
        if species is not None or below is not None:
            other = "below" if species is None else "species"
            raise InputError(f"{other} and cr3 each name the event. Give only one of them.")
        level = number_between("cr3", level, 0, 1, ends=False)
        if len(scenario.species) <= 3:
            raise InputError("cr3: with up to three species it is always 1. Give species instead.")
        return Event(None, level)
    if below is not None:
        below = number_between("below", below, 0, ends=False)
    names = _read_populations(scenario, species)
    return Event(" + ".join(names), None, names if len(names) > 1 else (), below)


def _read_populations(scenario: Scenario, given: object) -> tuple[str, ...]:
    if given is None and len(scenario.species) == 1:
        return (scenario.species[0],)
    names = [] if given is None else [str(name) for name in as_list(given)]
    if len(names) == 1 and names[0] not in scenario.populations:
        names = [name.strip() for name in re.split("[,+]", names[0]) if name.strip()]
    if not names:
        raise InputError(
            f"species: name the one whose loss is the event, such as {scenario.species[0]!r}, "
            "or several with commas between them, or give a level of cr3."
        )
    known = {str(number + 1): name for number, name in enumerate(scenario.species)}
    known |= {name: name for name in scenario.populations}
    for name in names:
        if name not in known:
            raise unknown_name("species", name, scenario.populations)
    return tuple(dict.fromkeys(known[name] for name in names))

"""What a fit may change, and the coordinates in which it searches."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ode.fitting.taping import entries_read
from ode.fitting.world import World
from sympatry import limits
from sympatry.errors import InputError, unknown_name
from sympatry.model.parameters import DOMAINS
from sympatry.scenario.changes import entry_index, split_entry
from sympatry.scenario.scenario import Scenario, problem_of, source_of

Bounds = Mapping[str, tuple[float, float]]
#: The search stays within this factor of the guess.
_REACH = 1e12


@dataclass(frozen=True)
class Unknown:
    #: As `--set` takes it.
    name: str
    #: "error" and "relative" are the variances of the observations.
    kind: Literal["parameter", "start", "size", "error", "relative"]
    guess: float
    lowest: float = 0.0
    highest: float = math.inf
    #: The coordinate is linear below this size, and logarithmic above.
    scale: float = 0.0
    #: A parameter and a position in it; or for a start or an error, only the population's.
    parameter: str = ""
    index: tuple[int, ...] = ()
    #: For a start, the series that has it.
    series: int | None = None
    #: Whether the user named it, and so wants its interval.
    named: bool = False

    @property
    def positive(self) -> bool:
        return self.lowest > 0


class Coordinates:
    """z = asinh(value / scale): ratios matter for large values, yet zero can be reached.

    For the size it is asinh(scale / value), since the noise of a huge population is nearly zero.
    """

    def __init__(self, unknowns: Sequence[Unknown]) -> None:
        self.scales = np.array([each.scale for each in unknowns])
        self.inverted = np.array([each.kind == "size" for each in unknowns])
        guesses = np.array([each.guess for each in unknowns])
        far = np.minimum(_REACH * np.maximum(np.abs(guesses), self.scales), limits.DENSITY)
        near = [abs(each.guess) / _REACH if each.positive else -math.inf for each in unknowns]
        self.lowest = np.max([[each.lowest for each in unknowns], -far, near], axis=0)
        self.highest = np.minimum([each.highest for each in unknowns], far)
        self.lower, self.upper = np.sort([self.of(self.lowest), self.of(self.highest)], axis=0)
        self.guess = self.within(self.of(guesses))

    def of(self, values: np.ndarray) -> np.ndarray:
        return np.arcsinh(self._turned(values / self.scales))

    def values(self, z: np.ndarray) -> np.ndarray:
        values = self.scales * self._turned(np.sinh(z))
        return np.minimum(np.maximum(values, self.lowest), self.highest)

    def _turned(self, ratios: np.ndarray) -> np.ndarray:
        return np.reciprocal(ratios, out=ratios, where=self.inverted)

    def within(self, z: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(z, self.lower), self.upper)


def named_unknowns(scenario: Scenario, free: Sequence[str], bounds: Bounds) -> list[Unknown]:
    """An unknown for each entry that `free` names. Starts are not yet told their series."""
    groups = {name: _entries(scenario, name, "free") for name in free}
    found = {each.name: each for group in groups.values() for each in group}
    entries = {(u.parameter, u.index): name for name, u in found.items() if u.kind == "parameter"}
    if not problem_of(scenario).model.derived:
        world = World(problem_of(scenario), list(entries))
        for unread in entries.keys() - set(entries_read(world.problem, world.entries)):
            if unread[0] not in world.named_by_interventions:
                del found[entries[unread]]
    for name, group in groups.items():
        if not any(each.name in found for each in group):
            raise InputError(
                f"free: no rate depends on {name}, so data cannot tell its value. Leave it out, "
                "or check whether it is multiplied by a parameter that is 0."
            )
    # The bounds of one entry come after those of its whole parameter.
    for name in sorted(bounds, key=lambda name: "[" in name):
        chosen = [each.name for each in _entries(scenario, name, "bounds") if each.name in found]
        if not chosen:
            raise InputError(f"bounds: {name} is not free. Name it in `free` too.")
        found |= {each: _bounded(found[each], *bounds[name]) for each in chosen}
    return [_scaled(each) for each in found.values()]


def _entries(scenario: Scenario, name: str, field: str) -> list[Unknown]:
    base, indices = split_entry(name)
    source = source_of(scenario)
    if base in source.parameters:
        axes, array = source.axes[base], source.arrays[base]
        wanted = [entry_index(name, indices, axes)] if indices else list(np.ndindex(array.shape))
        for driver in source.drivers:
            if driver.parameter == base and any(driver.governs[at] for at in wanted):
                raise InputError(
                    f"{field}: {name} follows a table over time, so it has no one value. In a "
                    "typed model, multiply it by a second parameter, and free that one."
                )
        lowest, highest, _ = DOMAINS[source.parameters[base].domain]
        template = Unknown(base, "parameter", 0.0, lowest, highest, parameter=base, named=True)
        labels = [",".join(axis[k] for axis, k in zip(axes, at, strict=True)) for at in wanted]
        return [
            replace(
                template,
                name=f"{base}[{label}]" if array.size > 1 else base,
                guess=float(array[at]),
                scale=0.01 * (abs(array[at]) or np.abs(array).max() or 1.0),
                index=at,
            )
            for at, label in zip(wanted, labels, strict=True)
        ]
    if base == "size" and not indices:
        return [Unknown("size", "size", scenario.size, 1e-6, named=True)]
    everyone, resources = scenario.populations, len(scenario.species)
    if base == "initial":
        chosen = entry_index(name, indices, [everyone]) if indices else range(len(everyone))
    elif base == "initial_resource" and len(everyone) > resources and not indices:
        chosen = range(resources, len(everyone))
    elif base in everyone:
        raise InputError(f"{field}: {base} is a population. For its start, write initial[{base}].")
    else:
        raise unknown_name(f"name in {field}:", base, [*source.parameters, "initial", "size"])
    return [
        Unknown(f"initial[{everyone[i]}]", "start", scenario.initial[i, 0], index=(i,), named=True)
        for i in chosen
    ]


def _bounded(unknown: Unknown, low: float, high: float) -> Unknown:
    lowest, highest = max(low, unknown.lowest), min(high, unknown.highest)
    if not lowest < highest:
        raise InputError(
            f"bounds: from {low:g} to {high:g} leaves {unknown.name} no room. Give the lower "
            "bound first, and stay among the values that the model allows."
        )
    bounded = replace(unknown, lowest=lowest, highest=highest)
    if lowest <= unknown.guess <= highest:
        return bounded
    edge = min(max(unknown.guess, lowest), highest)
    inwards = min(abs(edge) or abs(unknown.guess), (highest - lowest) / 2)
    guess = edge + math.copysign(inwards, edge - unknown.guess)
    return replace(bounded, guess=guess, scale=0.01 * (abs(guess) or inwards))


def _scaled(unknown: Unknown) -> Unknown:
    return replace(unknown, scale=unknown.guess / _REACH) if unknown.positive else unknown

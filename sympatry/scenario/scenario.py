"""A model with its numbers, validated once."""

import copy
import dataclasses
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sympatry.habitat import Habitat
from sympatry.legible import legible
from sympatry.model.model import Model, model_fields
from sympatry.network import patches_of
from sympatry.problem import Problem
from sympatry.scenario.changes import changed
from sympatry.scenario.checks import check_start
from sympatry.scenario.display import as_html
from sympatry.scenario.documents import plain
from sympatry.scenario.resolving import Source, resolve

UNNAMED = "scenario"


class Scenario:
    """A model with its parameters, a start and an end time.

    Random values are drawn here, from the seed. A scenario never changes: `replace` makes another.

    Args:
        name: What reports and result folders call it.
        fields: Those of a scenario file, which the manual's page "Scenarios" describes. The main
            ones are `model` (a `Model`, or a bundled model's name), `species` (names, or a count),
            `size` (individuals at density 1), `t_end`, `initial` (starting densities), `parameters`
            (values by name), `habitat` and `seed` (drawn and recorded if omitted).

    Examples:
        >>> pair = sy.Scenario(
        ...     model="lotka-volterra", species=["fox", "jackal"], size=1, t_end=40,
        ...     initial=[20, 30], parameters={"capacity": [300, 200], "competition": 0.5},
        ... )
    """

    name: str
    model: Model
    species: tuple[str, ...]
    #: The species, then the resources.
    populations: tuple[str, ...]
    size: float
    t_end: float
    times: np.ndarray
    cutoff: float
    seed: int
    habitat: Habitat
    #: Arrays with one more axis, the last, where they vary by cell.
    parameters: dict[str, np.ndarray]
    #: Densities, as populations × cells.
    initial: np.ndarray
    #: One rate for each population.
    diffusion: np.ndarray
    _source: Source
    _problem: Problem

    def __init__(self, *, name: str = UNNAMED, **fields: Any) -> None:
        self._read(name, plain(fields))
        self._check((), strict=True)

    def _read(self, name: str, document: dict[str, Any]) -> None:
        source, problem = resolve(document)
        vars(self).update(
            name=name,
            model=source.model,
            species=problem.populations[: problem.species],
            populations=problem.populations,
            size=problem.size,
            t_end=source.given.t_end,
            times=problem.times,
            cutoff=source.given.cutoff,
            seed=problem.seed,
            habitat=problem.habitat,
            parameters={each: source.arrays[each] for each in source.parameters},
            initial=problem.initial,
            diffusion=problem.diffusion,
            _source=source,
            _problem=problem,
        )

    def _check(self, known: Sequence[str], strict: bool) -> None:
        if self._problem.model.typed:
            check_start(self._problem, strict=strict)
        for note in self._source.notes:
            if note not in known:
                warnings.warn(note, stacklevel=3)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A scenario does not change. Use scenario.replace({name}=...).")

    def replace(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> "Scenario":
        """A copy with some fields, parameters or single entries changed.

        Args:
            changes: New values by name, as `--set` takes them, as in {"competition[fox,jackal]":
                0.9}.
            more: The same as keywords, as in `size=50`.
        """
        scenario = derived(self, {**(changes or {}), **more})
        scenario._check(self._source.notes, strict=False)
        return scenario

    def to_dict(self, *, resolved: bool = False) -> dict[str, Any]:
        """The fields, from which `Scenario(**fields)` rebuilds this scenario.

        Args:
            resolved: Replace draws, shapes, entries and defaults by their numbers. What changes
                over time stays as it was written.
        """
        source = self._source
        document = source.document
        if resolved:
            arrays = {name: array.copy() for name, array in source.arrays.items()}
            if source.ignores_diagonal:
                arrays["competition"][np.diag_indices(len(self.species))] = 0
            for driver in source.drivers:
                arrays.pop(driver.parameter, None)
            document = {**document, "size": self.size, "cutoff": self.cutoff}
            document.update(species=list(source.labels["species"]), samples=len(self.times))
            document = changed(
                document,
                (
                    (f"parameters.{name}" if name in self.parameters else name, array.tolist())
                    for name, array in arrays.items()
                ),
            )
        if isinstance(document["model"], Model):
            document = {**document, "model": model_fields(document["model"])}
        return copy.deepcopy({key: value for key, value in document.items() if value is not None})

    def _repr_html_(self) -> str:
        return as_html(repr(self), self._source, patches_of(self.habitat))

    def __str__(self) -> str:
        return legible(repr(self))

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.habitat.cells))
        where = f"on a {self.habitat.kind} of {cells} cells" if cells else "well mixed"
        if self.habitat.kind == "network":
            where = f"on a network of {cells} patch{'es' * (cells != '1')}"
        changes = self._problem.schedule.outline if self._problem.schedule else []
        return (
            f"Scenario {self.name}: {self.model.name}, {len(self.species)} species {where}, "
            f"size {self.size:,.10g}, to t = {self.t_end:g}, seed {self.seed}"
            + "".join(f", {each}" for each in changes)
        )


def problem_of(scenario: Scenario) -> Problem:
    return scenario._problem


def source_of(scenario: Scenario) -> Source:
    return scenario._source


def from_document(name: str, document: dict[str, Any]) -> Scenario:
    """The document must be plain, and is kept: nobody may change it afterwards."""
    scenario = object.__new__(Scenario)
    scenario._read(name, document)
    return scenario


def derived(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """`replace`, with no warnings: for changes that the user did not ask for."""
    wanted = plain(changes)
    name = wanted.pop("name", scenario.name)
    return from_document(name, changed(scenario._source.document, wanted.items()))


def in_random_world(scenario: Scenario) -> bool:
    """Whether each run has an environment of its own."""
    return any(driver.random for driver in scenario._source.drivers)


def sampled_at(scenario: Scenario, times: np.ndarray) -> Scenario:
    """For one run, with uneven output `times` from 0 to t_end. `replace` does not keep them."""
    other = copy.copy(scenario)
    vars(other).update(times=times, _problem=dataclasses.replace(scenario._problem, times=times))
    return other


def is_random(scenario: Scenario) -> bool:
    """Whether the seed draws parameters or the start, besides the individuals' luck."""
    if in_random_world(scenario):
        return True
    other = derived(scenario, {"seed": scenario.seed ^ 1})._source.arrays
    return any((other[name] != array).any() for name, array in scenario._source.arrays.items())

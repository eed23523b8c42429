"""A model with its numbers, validated once."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.errors import InputError, unknown_name
from sympatry.habitat import Habitat
from sympatry.legible import legible
from sympatry.model.catalogue import OPTIONS
from sympatry.model.parameters import Parameter
from sympatry.model.rules import Model
from sympatry.scenario.changes import changed, entry_index, split_entry
from sympatry.scenario.documents import in_species_order, plain
from sympatry.scenario.fields import HabitatFields, ScenarioFields, checked
from sympatry.scenario.mesh import read_habitat
from sympatry.scenario.reading import (
    read_model,
    read_species,
    read_times,
    resource_names,
    supply_labels,
)
from sympatry.scenario.values import ArrayReader
from sympatry.seeds import resolve_seed

_DENSITIES = Parameter(("species",), "nonnegative")


class Scenario:
    """A model, its parameters, a start and a horizon. Takes the fields of a scenario file.

        Scenario(model="interference", species=["fox", "jackal"], size=1000, t_end=40,
                 initial=[0.2, 0.3], parameters={"competition": 0.5})

    Random values are drawn here, from `seed`; an omitted seed is drawn and recorded. A scenario
    never changes: `replace` makes another. docs/scenarios.md describes every field.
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
    _document: dict[str, Any]
    _given: ScenarioFields
    _arrays: dict[str, np.ndarray]
    _axes: dict[str, list[Sequence[str]]]

    def __init__(self, *, name: str = "scenario", **fields: Any) -> None:
        self._read(name, plain(fields))
        self._warn(())

    def _read(self, name: str, document: dict[str, Any]) -> None:
        given = checked(ScenarioFields, document)
        model = read_model(given)
        species = read_species(given.species)
        document = in_species_order(document, model, species)
        given = checked(ScenarioFields, document)
        space = None if given.habitat is None else checked(HabitatFields, given.habitat, "habitat")
        if space and model.generations:
            raise InputError(
                f"habitat: {model.name} runs by generations, and only well mixed. "
                "Remove [habitat], or choose a continuous-time model."
            )
        seed = resolve_seed(given.seed)
        vars(self).update(
            name=name,
            model=model,
            species=species,
            populations=species + resource_names(model, species),
            size=given.size,
            t_end=given.t_end,
            times=read_times(given, model),
            cutoff=given.cutoff,
            seed=seed,
            habitat=read_habitat(space) if space else Habitat(),
            _document={**document, "seed": seed},
            _given=given,
        )
        self._check_size()
        self._read_arrays(space)

    def _warn(self, known: Sequence[str]) -> None:
        for note in self._notes:
            if note not in known:
                warnings.warn(note, stacklevel=3)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A scenario does not change. Use scenario.replace({name}=...).")

    def _check_size(self) -> None:
        count, cells = len(self.populations), self.habitat.cell_count
        channels = sum(count if rule.effect == "transfer" else 1 for rule in self.model.rules)
        limits.check_limit(
            "kinds of event (rules × species × cells)",
            channels * count * cells,
            limits.EVENT_CHANNELS,
            "Lower habitat.cells or species.",
        )
        self._check_room(1)

    def _check_room(self, replicates: int) -> None:
        limits.check_limit(
            "values to store (replicates × samples × populations × cells)",
            replicates * len(self.times) * len(self.populations) * self.habitat.cell_count,
            limits.STORED_VALUES,
            "Lower replicates, samples or habitat.cells.",
        )

    def _sources(self, space: HabitatFields | None) -> dict[str, tuple[str, Parameter, Any]]:
        """For each array: its field's name, what it may hold, and what the scenario says."""
        model = self.model
        given = dict(self._given.parameters)
        sources = {}
        for name, parameter in model.parameters.items():
            default = parameter.default
            if default is None and len(self.species) == 1 and name in ("competition", "migration"):
                default = 0.0
            sources[name] = (f"parameters.{name}", parameter, given.pop(name, default))
        sources["initial"] = ("initial", _DENSITIES, self._given.initial)
        if space:
            sources["diffusion"] = ("habitat.diffusion", _DENSITIES, space.diffusion)
        if model.resources:
            amount = Parameter(("species",) if model.resources == "own" else (), "nonnegative")
            start = given.pop("initial_resource", None)
            if start is not None or "resource_capacity" not in sources:
                sources["initial_resource"] = ("parameters.initial_resource", amount, start)
            if space:
                spread = given.pop("resource_diffusion", space.resource_diffusion)
                sources["resource_diffusion"] = ("habitat.resource_diffusion", amount, spread)
        options = OPTIONS.get(model.name, ())
        for name in given.keys() - options:
            raise self._unknown_parameter(name, options)
        return sources

    def _unknown_parameter(self, name: str, options: Sequence[str]) -> InputError:
        if name in ScenarioFields.model_fields:
            return InputError(f"parameters.{name}: move this line above [parameters].")
        valid = [*self.model.parameters, *options]
        valid += ["initial_resource"] if self.model.resources else []
        error = unknown_name(f"parameter of {self.model.name}:", name, valid)
        if "Did you mean" in str(error):
            return error
        return unknown_name("parameter or field", name, [*valid, *ScenarioFields.model_fields])

    def _read_arrays(self, space: HabitatFields | None) -> None:
        sources = self._sources(space)
        labels = {"species": self.species, "supplies": supply_labels(self._given.parameters)}
        axes = {name: [labels[a] for a in source[1].axes] for name, source in sources.items()}
        entries: dict[str, dict[tuple[int, ...], float]] = {name: {} for name in sources}
        for key, value in self._given.entries.items():
            name, indices = split_entry(key)
            if name not in sources:
                raise unknown_name("parameter", name, sources)
            entries[name][entry_index(key, indices, axes[name])] = value
        arrays = {}
        for name, (field, parameter, given) in sources.items():
            if given is None:
                raise InputError(f"{field}: {self.model.name} needs it. Add it to [parameters].")
            habitat = Habitat() if name.endswith("diffusion") else self.habitat
            reader = ArrayReader(field, parameter, labels, habitat, self.seed)
            arrays[name] = reader.read(given, entries[name])

        def by_population(of_species: np.ndarray, of_resources: Any, cells: int) -> np.ndarray:
            joined = np.zeros((len(self.populations), cells))
            count = len(self.species)
            joined[:count] = of_species.reshape(count, -1)
            if self.model.resources:
                joined[count:] = np.reshape(of_resources, (len(joined) - count, -1))
            joined.flags.writeable = False
            return joined

        resources = len(self.populations) - len(self.species)
        stock = arrays.get("initial_resource", arrays.get("resource_capacity"))
        spread = arrays.get("resource_diffusion", np.zeros(resources))
        diffusion = arrays.get("diffusion", np.zeros(len(self.species)))
        vars(self).update(
            parameters={name: arrays[name] for name in self.model.parameters},
            initial=by_population(arrays["initial"], stock, self.habitat.cell_count),
            diffusion=by_population(diffusion, spread, 1)[:, 0],
            _arrays=arrays,
            _axes=axes,
        )

    @cached_property
    def _notes(self) -> list[str]:
        """Things the scenario says that have no effect."""
        given = self._given.parameters.get("competition")
        written = isinstance(given, list) or any(
            name == "competition" and len(set(indices)) == 1
            for name, indices in map(split_entry, self._given.entries)
        )
        if not (written and self._ignores_diagonal):
            return []
        if np.isin(np.diagonal(self.parameters["competition"]), (0, 1)).all():
            return []
        return [
            "parameters.competition: the diagonal is unused, so its values are ignored. "
            "A species' effect on itself is set by `capacity`."
        ]

    @property
    def _ignores_diagonal(self) -> bool:
        return isinstance(self._given.model, str) and "competition" in self.parameters

    @property
    def _per_cell(self) -> float:
        """Individuals in a cell at density 1."""
        return self.size * self.habitat.cell_volume

    @property
    def _per_habitat(self) -> float:
        """Individuals in the whole habitat at density 1."""
        return self._per_cell * self.habitat.cell_count

    @property
    def _starting_totals(self) -> np.ndarray:
        """Each population's individuals at time 0: the nearest whole number."""
        return np.floor(self.initial.sum(axis=1) * self._per_cell + 0.5)

    @property
    def _varies_by_cell(self) -> bool:
        return any(values.ndim > len(self._axes[name]) for name, values in self.parameters.items())

    @cached_property
    def _is_random(self) -> bool:
        """Whether the seed draws parameters or the start, besides the individuals' luck."""
        other = self._derived({"seed": self.seed ^ 1})._arrays
        return any((other[name] != array).any() for name, array in self._arrays.items())

    def replace(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> "Scenario":
        """A copy with some fields, parameters or single entries changed.

        `scenario.replace(size=50, environment=2)`, or with names as `--set` takes them:
        `scenario.replace({"competition[fox,jackal]": 0.9, "habitat.length": 2})`.
        """
        scenario = self._derived({**(changes or {}), **more})
        scenario._warn(self._notes)
        return scenario

    def _derived(self, changes: Mapping[str, Any]) -> "Scenario":
        """`replace`, with no warnings: for changes that the user did not ask for."""
        wanted = plain(changes)
        name = wanted.pop("name", self.name)
        return self._from_document(name, changed(self._document, wanted.items()))

    @staticmethod
    def _from_document(name: str, document: dict[str, Any]) -> "Scenario":
        """The document must be plain, and is kept: nobody may change it afterwards."""
        scenario = object.__new__(Scenario)
        scenario._read(name, document)
        return scenario

    def to_dict(self, *, resolved: bool = False) -> dict[str, Any]:
        """The fields, from which `Scenario(**fields)` rebuilds this scenario.

        With `resolved`, draws, shapes, entries and defaults are replaced by their numbers.
        """
        document = self._document
        if resolved:
            arrays = {name: array.copy() for name, array in self._arrays.items()}
            if self._ignores_diagonal:
                arrays["competition"][np.diag_indices(len(self.species))] = 0
            document = {**document, **self._given.model_dump(include={"size", "cutoff"})}
            document.update(species=list(self.species), samples=len(self.times))
            document = changed(
                document,
                (
                    (f"parameters.{name}" if name in self.parameters else name, array.tolist())
                    for name, array in arrays.items()
                ),
            )
        if isinstance(document["model"], Model):
            document = {**document, "model": document["model"]._to_dict()}
        return copy.deepcopy({key: value for key, value in document.items() if value is not None})

    def _repr_html_(self) -> str:
        from sympatry.scenario.display import as_html

        return as_html(self)

    def __str__(self) -> str:
        return legible(repr(self))

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.habitat.cells))
        where = f"on a {self.habitat.kind} of {cells} cells" if cells else "well mixed"
        return (
            f"Scenario {self.name}: {self.model.name}, {len(self.species)} species {where}, "
            f"size {self.size:,.10g}, to t = {self.t_end:g}, seed {self.seed}"
        )

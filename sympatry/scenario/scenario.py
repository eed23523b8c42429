"""A model with its numbers, validated once."""

import copy
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.errors import InputError, brief, unknown_name
from sympatry.habitat import Habitat
from sympatry.model.catalogue import OPTIONS, get_model
from sympatry.model.parameters import Parameter
from sympatry.model.rules import Model, Rule
from sympatry.scenario.changes import changed, entry_index, split_entry
from sympatry.scenario.fields import HabitatFields, ModelFields, RuleFields, ScenarioFields, checked
from sympatry.scenario.mesh import read_habitat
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
        document = _plain(fields)
        given = checked(ScenarioFields, document)
        model = _read_model(given)
        species = _read_species(given.species)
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
            populations=species + _resource_names(model, species),
            size=given.size,
            t_end=given.t_end,
            times=_read_times(given, model),
            cutoff=given.cutoff,
            seed=seed,
            habitat=read_habitat(space) if space else Habitat(),
            _document={**document, "seed": seed},
            _given=given,
        )
        self._check_size()
        self._read_arrays(space)
        for note in self._notes:
            warnings.warn(note, stacklevel=1)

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
        labels = {"species": self.species, "supplies": _supply_labels(self._given.parameters)}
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

    def replace(self, changes: Mapping[str, Any] | None = None, /, **more: Any) -> "Scenario":
        """A copy with some fields, parameters or single entries changed.

        `scenario.replace(size=50, environment=2)`, or with names as `--set` takes them:
        `scenario.replace({"competition[fox,jackal]": 0.9, "habitat.length": 2})`.
        """
        wanted = _plain({**(changes or {}), **more})
        name = wanted.pop("name", self.name)
        return Scenario(name=name, **changed(self._document, wanted.items()))

    def _restarted(self, state: np.ndarray, **changes: Any) -> "Scenario":
        """This scenario from other densities, given as populations [× cells]."""
        state = np.reshape(state, (len(self.populations), -1))
        state = state if state.shape[1] > 1 else state[:, 0]
        species = len(self.species)
        if self.model.resources:
            changes["initial_resource"] = (
                state[species:] if self.model.resources == "own" else state[-1]
            )
        if self.model.generations and "t_end" in changes:
            changes["t_end"] = min(changes["t_end"], limits.GENERATIONS)
        return self.replace(initial=state[:species], **changes)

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

    def __repr__(self) -> str:
        cells = " × ".join(map(str, self.habitat.cells))
        where = f"on a {self.habitat.kind} of {cells} cells" if cells else "well mixed"
        return (
            f"Scenario {self.name}: {self.model.name}, {len(self.species)} species {where}, "
            f"size {self.size:,.10g}, to t = {self.t_end:g}, seed {self.seed}"
        )


def _plain(value: Any, depth: int = 0) -> Any:
    """A private copy made of dicts, lists and Python numbers."""
    if depth > 10:
        raise InputError("The scenario's lists or tables are nested too deeply. Flatten them.")
    if type(value) in (int, float, str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item, depth + 1) for item in value]
    return value


def _read_model(given: ScenarioFields) -> Model:
    if isinstance(given.model, Model):
        return given.model
    if not isinstance(given.model, dict):
        return get_model(given.model, given.parameters)
    table = checked(ModelFields, given.model, "model")
    rules = [Rule(**checked(RuleFields, rule, "model.rules").model_dump()) for rule in table.rules]
    return Model(table.name, rules, resources=table.resources, signed=table.signed)


def _read_species(given: Any) -> tuple[str, ...]:
    if not isinstance(given, list):
        count = limits.whole_number(
            "species (a count, or a list of names)", given, 1, limits.SPECIES
        )
        return tuple(f"s{number}" for number in range(1, count + 1))
    limits.check_limit("species", len(given), limits.SPECIES, "List fewer.")
    if not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise InputError(
            f"species: give a count, or a list of names in quotes, not {brief(given)}."
        )
    names = tuple(name.strip() for name in given)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"species: {brief(name)} is listed twice. Give each its own name.")
    return names


def _resource_names(model: Model, species: tuple[str, ...]) -> tuple[str, ...]:
    names: tuple[str, ...] = ("resource",) if model.resources else ()
    if model.resources == "own" and len(species) > 1:
        names = tuple(f"resource_{name}" for name in species)
    for name in set(names) & set(species):
        raise InputError(f"species: {brief(name)} is the resource's name. Rename the species.")
    return names


def _read_times(given: ScenarioFields, model: Model) -> np.ndarray:
    if not model.generations:
        times = np.linspace(0, given.t_end, given.samples)
    else:
        if given.t_end % 1 or given.t_end > limits.GENERATIONS:
            raise InputError(
                f"t_end: {model.name} counts generations. "
                f"Give a whole number up to {limits.GENERATIONS:,}."
            )
        # Evenly skipped generations would hide a cycle, so all are kept unless fewer are asked for.
        asked = given.samples if "samples" in given.model_fields_set else limits.SAMPLES
        times = np.linspace(0, given.t_end, min(asked, int(given.t_end) + 1)).round()
    times.flags.writeable = False
    return times


def _supply_labels(parameters: Mapping[str, Any]) -> list[str]:
    """One label for each of `ricker`'s resources, counted from whichever parameter lists them."""
    rows = [parameters.get("supply")]
    for name in ("sensitivity", "demand"):
        if isinstance(matrix := parameters.get(name), list) and matrix:
            rows.append(matrix[0])
    count = next((len(row) for row in rows if isinstance(row, list) and row), 1)
    limits.check_limit("resources", count, limits.SPECIES, "List fewer in parameters.supply.")
    return [str(number + 1) for number in range(count)]

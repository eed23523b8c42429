"""Turns a scenario's fields into checked arrays, and those into the problem that engines take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.changing.drivers import Driver
from sympatry.changing.schedule import Intervention, Schedule
from sympatry.errors import InputError, check_name, unknown_name
from sympatry.habitat import Habitat
from sympatry.language.tokens import by_plain_name
from sympatry.model.catalogue import OPTIONS
from sympatry.model.model import Model, definition_of
from sympatry.model.parameters import RESERVED, Parameter
from sympatry.network import Network, patches_of
from sympatry.problem import Problem, check_room
from sympatry.scenario.changes import entry_index, split_entry
from sympatry.scenario.checks import capacity_notes, check_names
from sympatry.scenario.documents import in_species_order
from sympatry.scenario.drivers import DriverReader, driver_notes
from sympatry.scenario.fields import HabitatFields, ScenarioFields, checked
from sympatry.scenario.interventions import InterventionReader, check_schedule, listed, names_in
from sympatry.scenario.links import link_notes, read_network
from sympatry.scenario.mesh import read_habitat
from sympatry.scenario.patches import keyed_by_patch
from sympatry.scenario.populations import by_population, read_populations
from sympatry.scenario.reading import read_model, read_times, supply_labels
from sympatry.scenario.values import ArrayReader
from sympatry.seeds import resolve_seed

#: An array's field, what it may hold, and what the scenario says of it.
_Field = tuple[str, Parameter, Any]


@dataclass(frozen=True, eq=False)
class Source:
    """How a scenario was written down. `arrays` hold its parameters, start and diffusion."""

    document: dict[str, Any]
    given: ScenarioFields
    model: Model
    labels: dict[str, Sequence[str]]
    arrays: dict[str, np.ndarray]
    axes: dict[str, list[Sequence[str]]]
    #: The model's parameters, and those that only interventions name.
    parameters: dict[str, Parameter]
    drivers: tuple[Driver, ...]
    habitat_notes: list[str]
    interventions: tuple[Intervention, ...]

    @property
    def schedule(self) -> Schedule:
        """With what lies beyond the horizon, too."""
        return Schedule(self.interventions, self.drivers)

    @property
    def ignores_diagonal(self) -> bool:
        return isinstance(self.given.model, str) and "competition" in self.model.parameters

    @cached_property
    def notes(self) -> list[str]:
        """Things the scenario says that have no effect, or not the one that is probably meant."""
        notes = capacity_notes(self.arrays) if self.given.model == "interference" else []
        notes += driver_notes(self.drivers)
        notes += self.habitat_notes
        written = isinstance(self.given.parameters.get("competition"), list) or any(
            name == "competition" and len(set(indices)) == 1
            for name, indices in map(split_entry, self.given.entries)
        )
        if not (written and self.ignores_diagonal):
            return notes
        if np.isin(np.diagonal(self.arrays["competition"]), (0, 1)).all():
            return notes
        return [
            "parameters.competition: the diagonal is unused, so its values are ignored. "
            "A species' effect on itself is set by `capacity`.",
            *notes,
        ]


def resolve(document: dict[str, Any]) -> tuple[Source, Problem]:
    """The document must be plain, and is kept: nobody may change it afterwards."""
    reader = _Reader(document)
    source = reader.source()
    problem = reader.problem(source)
    if problem.schedule:
        check_schedule(problem)
    return source, problem


def _with_network(document: dict[str, Any], names: Sequence[str]) -> tuple[Network, dict[str, Any]]:
    """The network, and the document with what was labelled by its patches in a plain form."""
    network, rewritten = read_network(checked(HabitatFields, document["habitat"], "habitat"))
    valued = document.keys() & {"initial", "parameters", "interventions"}
    fields = keyed_by_patch({key: document[key] for key in valued}, network.patches, names)
    return network, {**document, **fields, "habitat": {**document["habitat"], **rewritten}}


class _Reader:
    def __init__(self, document: dict[str, Any]) -> None:
        given = checked(ScenarioFields, document)
        self.model = read_model(given.model, given.parameters)
        self.held = held = definition_of(self.model)
        if held.typed and not held.sbml and "size" not in given.model_fields_set:
            raise InputError(
                "size: a typed model needs it. Write size = 1 if its variables count individuals, "
                "or else the number of individuals that a value of 1 stands for."
            )
        self.sized = not held.sbml or "size" in given.model_fields_set
        self.populations = read_populations(held, given.species)
        if held.typed:
            document = {**document, "parameters": by_plain_name("parameters", given.parameters)}
        network = None
        if given.habitat and given.habitat.get("kind") == "network":
            network, document = _with_network(document, self.populations.names)
        self.document = in_species_order(document, held, self.populations.labels)
        self.given = given = checked(ScenarioFields, self.document)
        space = None if given.habitat is None else checked(HabitatFields, given.habitat, "habitat")
        if space and held.generations:
            raise InputError(
                f"habitat: {held.name} runs by generations, and only well mixed. "
                "Remove [habitat], or choose a continuous-time model."
            )
        self.space, self.habitat = space, network or (read_habitat(space) if space else Habitat())
        self.seed, self.times = resolve_seed(given.seed), read_times(given, held)
        self._check_size()

    def _check_size(self) -> None:
        count, cells = len(self.populations.names), self.habitat.cell_count
        channels = sum(count if rule.effect == "transfer" else 1 for rule in self.held.rules)
        limits.check_limit(
            "kinds of event (rules × species × cells)",
            (max(len(self.held.events), count) if self.held.typed else channels * count) * cells,
            limits.EVENT_CHANNELS,
            "Lower habitat.cells or species.",
        )
        check_room(len(self.times) * count * cells)

    def source(self) -> Source:
        labels: dict[str, Sequence[str]] = dict(self.populations.labels)
        if not self.held.typed:
            labels["supplies"] = supply_labels(self.given.parameters)
        fields = self._fields()
        axes = {name: [labels[a] for a in field[1].axes] for name, field in fields.items()}
        entries: dict[str, dict[tuple[int, ...], float]] = {name: {} for name in fields}
        for key, value in self.given.entries.items():
            name, indices = split_entry(key)
            check_name("parameter", name, fields)
            along = axes[name]
            if patches_of(self.habitat) and len(indices) > len(along) and "diffusion" not in name:
                along = [*along, patches_of(self.habitat)]
            entries[name][entry_index(key, indices, along)] = value
        arrays, drivers, parameters = {}, [], {}
        for name, (field, parameter, given) in fields.items():
            if given is None:
                raise InputError(f"{field}: {self.held.name} needs it. Add it to [parameters].")
            habitat = Habitat() if name in ("diffusion", "resource_diffusion") else self.habitat
            reader = ArrayReader(field, parameter, labels, habitat, self.seed)
            if name not in RESERVED:
                changing = DriverReader(name, reader, entries[name], self.given.t_end, self.held)
                given, parameters[name] = changing.steady(given), parameter
                drivers += changing.drivers
            arrays[name] = reader.read(given, entries[name])
        document = {**self.document, "seed": self.seed}
        timed = InterventionReader(
            self.held, self.populations, parameters, labels, self.habitat, self.seed
        )
        notes = []
        if self.space and isinstance(self.habitat, Network):
            notes = link_notes(self.space, self.habitat)
        return Source(
            document,
            self.given,
            self.model,
            labels,
            arrays,
            axes,
            parameters,
            tuple(drivers),
            notes,
            tuple(timed.read(listed(self.given.interventions))),
        )

    def _fields(self) -> dict[str, _Field]:
        given = dict(self.given.parameters)
        states = self._typed_states() if self.held.typed else self._rule_states(given)
        if self.held.typed or not isinstance(self.given.model, str):
            check_names(self.held, self.populations, given)
        fields = {}
        for name, parameter in self.held.parameters.items():
            default = parameter.default
            if default is None and self.populations.species == 1 and name in _BETWEEN_SPECIES:
                default = 0.0
            fields[name] = (f"parameters.{name}", parameter, given.pop(name, default))
        options = OPTIONS.get(self.held.name, ())
        for name in sorted(given.keys() & names_in(listed(self.given.interventions)) - {*options}):
            fields[name] = (f"parameters.{name}", Parameter((), "any"), given.pop(name))
        for name in given.keys() - options:
            raise self._unknown_parameter(name, options)
        return fields | states

    def _rule_states(self, given: dict[str, Any]) -> dict[str, _Field]:
        """The start and the diffusion, which a model of rules gives apart for its resources."""
        densities, space = Parameter(("species",), "nonnegative"), self.space
        fields: dict[str, _Field] = {"initial": ("initial", densities, self.given.initial)}
        if space:
            fields["diffusion"] = ("habitat.diffusion", densities, space.diffusion)
        if self.held.sharing:
            amount = Parameter(("species",) if self.held.sharing == "own" else (), "nonnegative")
            start = given.pop("initial_resource", None)
            if start is not None or "resource_capacity" not in self.held.parameters:
                fields["initial_resource"] = ("parameters.initial_resource", amount, start)
            if space:
                spread = given.pop("resource_diffusion", space.resource_diffusion)
                fields["resource_diffusion"] = ("habitat.resource_diffusion", amount, spread)
        return fields

    def _typed_states(self) -> dict[str, _Field]:
        densities, everyone = Parameter(("populations",), "nonnegative"), self.populations
        start = by_population("initial", self.given.initial, self.held, everyone)
        fields: dict[str, _Field] = {"initial": ("initial", densities, start)}
        if self.space:
            spread = self.space.diffusion
            spread = by_population("habitat.diffusion", spread, self.held, everyone, missing=0.0)
            spread = spread if isinstance(spread, list) else [spread] * everyone.species
            if len(spread) == everyone.species:
                rest, resources = self.space.resource_diffusion, len(everyone.names) - len(spread)
                spread = spread + (rest if isinstance(rest, list) else [rest] * resources)
            fields["diffusion"] = ("habitat.diffusion", densities, spread)
        return fields

    def _unknown_parameter(self, name: str, options: Sequence[str]) -> InputError:
        if name in ScenarioFields.model_fields:
            return InputError(f"parameters.{name}: move this line above [parameters].")
        if self.held.typed and name in ("turnover", "immigration"):
            term = "+ turnover*N - turnover*N" if name == "turnover" else "+ immigration"
            return InputError(
                f"parameters.{name}: a typed model has only the terms that you type. "
                f"Add {term} to the equation, or the same as events."
            )
        valid = [*self.held.parameters, *options]
        valid += ["initial_resource"] if self.held.sharing else []
        owner = "your model" if self.held.typed else self.held.name
        error = unknown_name(f"parameter of {owner}:", name, valid)
        if "Did you mean" in str(error) or self.held.typed:
            return error
        return unknown_name("parameter or field", name, [*valid, *ScenarioFields.model_fields])

    def problem(self, source: Source) -> Problem:
        arrays, everyone = source.arrays, self.populations
        stock = arrays.get("initial_resource", arrays.get("resource_capacity"))
        spread = arrays.get("diffusion", np.zeros(len(arrays["initial"])))
        values = {
            name: np.moveaxis(array, -1, 0) if array.ndim > len(source.axes[name]) else array[None]
            for name, array in arrays.items()
            if name in source.parameters
        }
        values.update({name: derive(arrays)[None] for name, derive in self.held.derived.items()})
        return Problem(
            model=self.held,
            populations=everyone.names,
            species=everyone.species,
            first={name: members.start for name, members in everyone.members.items()},
            lengths={axis: len(labels) for axis, labels in source.labels.items()},
            values=values,
            habitat=self.habitat,
            initial=self._joined(arrays["initial"], stock, self.habitat.cell_count),
            diffusion=self._joined(spread, arrays.get("resource_diffusion"), 1)[:, 0],
            size=self.given.size if self.sized else 1.0,
            sized=self.sized,
            times=self.times,
            seed=self.seed,
            max_individuals=self.given.max_individuals,
            max_events=self.given.max_events,
            schedule=self._schedule(source),
        )

    def _schedule(self, source: Source) -> Schedule | None:
        if not (source.interventions or source.drivers):
            return None
        due = tuple(each for each in source.interventions if each.at <= self.given.t_end)
        late = tuple(each.at for each in source.interventions[len(due) :])
        return Schedule(due, source.drivers, late)

    def _joined(self, first: np.ndarray, resources: np.ndarray | None, cells: int) -> np.ndarray:
        joined, count = np.zeros((len(self.populations.names), cells)), len(first)
        joined[:count] = first.reshape(count, -1)
        if count < len(joined) and resources is not None:
            joined[count:] = resources.reshape(len(joined) - count, -1)
        joined.flags.writeable = False
        return joined


_BETWEEN_SPECIES = ("competition", "migration")

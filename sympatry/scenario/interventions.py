"""Reads a scenario's `[[interventions]]`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.changing.applying import NoValueError, Values, changed_parameters
from sympatry.changing.schedule import Change, Intervention
from sympatry.errors import InputError, unknown_name
from sympatry.habitat import Habitat
from sympatry.language.names import Names
from sympatry.language.parser import parse_expression
from sympatry.language.tokens import plain_name
from sympatry.language.tree import REDUCTIONS, Node
from sympatry.model.events import Definition
from sympatry.model.parameters import Parameter
from sympatry.problem import Problem
from sympatry.scenario.changes import entry_index, split_entry
from sympatry.scenario.fields import InterventionFields, checked
from sympatry.scenario.populations import Populations
from sympatry.scenario.values import ArrayReader

_KINDS = ("set", "add")
_MOST_INTERVENTIONS = 10_000


def listed(given: Any) -> list[Any]:
    """The scenario's field as a list. `[interventions]`, in single brackets, gives one."""
    interventions = [] if given is None else given if isinstance(given, list) else [given]
    remedy = "Let a parameter follow a table instead."
    limits.check_limit("interventions", len(interventions), _MOST_INTERVENTIONS, remedy)
    return interventions


def names_in(interventions: Sequence[Any]) -> set[str]:
    """Every word in what they set or add: a parameter may serve them alone."""
    tables = [each.get(kind) for each in interventions if isinstance(each, dict) for kind in _KINDS]
    pairs = [pair for table in tables if isinstance(table, dict) for pair in table.items()]
    texts = [text for pair in pairs for text in pair if isinstance(text, str)]
    return set(map(plain_name, re.findall(r"\w+", " ".join(texts))))


def check_schedule(problem: Problem) -> None:
    """Refuse, before any run, what an intervention cannot do to a parameter."""
    assert problem.schedule is not None
    values: Values = problem.values
    for intervention in problem.schedule.interventions:
        for change, driver in product(intervention.changes, problem.schedule.drivers):
            if change.parameter == driver.parameter and driver.governs[change.index].any():
                raise InputError(
                    f"{change.field}: {driver.parameter} already changes by itself. In a typed "
                    "model, multiply it by a second parameter, and set that one."
                )
        if not problem.schedule.responsive:
            try:
                values = changed_parameters(problem, intervention, values, values)
            except NoValueError as reason:
                raise InputError(f"{reason}.") from None


@dataclass
class InterventionReader:
    model: Definition
    populations: Populations
    parameters: Mapping[str, Parameter]
    labels: Mapping[str, Sequence[str]]
    habitat: Habitat
    seed: int

    def read(self, given: Sequence[Any]) -> list[Intervention]:
        """In order of time; those at one time stay as they were listed."""
        found = (self._one(each, f"interventions[{n}]") for n, each in enumerate(given, 1))
        return sorted(found, key=lambda each: each.at)

    def _one(self, given: Any, field: str) -> Intervention:
        fields = checked(InterventionFields, given, field)
        if not (fields.set or fields.add):
            raise InputError(f"{field}: say what happens, as in set = {{ h = 0.3 }} or add = ...")
        if self.model.generations and fields.at % 1:
            raise InputError(f"{field}.at: {self.model.name} counts generations. Give a whole one.")
        changes = (
            self._change(f"{field}.{kind}.{key}", key, value, kind == "add")
            for kind in _KINDS
            for key, value in getattr(fields, kind).items()
        )
        # A whole array goes in first, so that one of its entries can differ.
        ordered = sorted(changes, key=lambda change: (change.adds, _is_entry(change)))
        return Intervention(fields.at, tuple(ordered))

    @property
    def _families(self) -> dict[str, str]:
        """The indexed populations that a typed model names, each with its axis."""
        families = self.model.families.items() if self.model.typed else ()
        return {name: family.axis for name, family in families if family.axis}

    def _change(self, field: str, key: str, given: Any, adds: bool) -> Change:
        name, indices = split_entry(key)
        singles = [plain_name(each) for each in self.populations.names]
        living = name in (*singles, *self._families) and name not in self.parameters
        if not living and name not in self.parameters:
            known = [*self.populations.names, *self._families, *self.parameters]
            raise unknown_name(f"population or parameter in {field}:", name, known)
        if living:
            axes = (self._families[name],) if name in self._families else ()
            whole = Parameter(axes, "nonnegative")
        else:
            whole = self.parameters[name]
        labels = [self.labels[axis] for axis in whole.axes]
        index = entry_index(key, indices, labels) if indices else ()
        part = Parameter(whole.axes[len(index) :], "any" if adds else whole.domain)
        value = self._value(field, given, part)
        if not living:
            return Change(field, name, index, value, adds)
        members = self.populations.members[name] if whole.axes else [singles.index(name)]
        first, last = (members[index[0]],) * 2 if index else (members[0], members[-1])
        if not isinstance(value, Node):
            value = value.reshape(len(value), -1)
        return Change(field, None, (slice(first, last + 1),), value, adds)

    def _value(self, field: str, given: Any, part: Parameter) -> np.ndarray | Node:
        if isinstance(given, dict) and given.keys() & {"every", "over_time"}:
            raise InputError(f"{field}: only [parameters] may change by themselves. Give a number.")
        if not isinstance(given, str):
            array = ArrayReader(field, part, self.labels, self.habitat, self.seed).read(given, {})
            return np.moveaxis(array, -1, 0) if array.ndim > len(part.axes) else array[None]
        singles = set(map(plain_name, self.populations.names)) - self.parameters.keys()
        ranks = dict.fromkeys(singles, 0) | dict.fromkeys(self._families, 1)
        node = Names(ranks, self.model.shorthands).resolved(parse_expression(given, field))
        return self._settled(node, {})

    def _axes(self, leaf: Node) -> tuple[str, ...]:
        if leaf.op == "population":
            return (self._families[leaf.name],) if leaf.name in self._families else ()
        if leaf.name not in self.parameters:
            raise leaf.error(
                f"{leaf.name} is neither a population nor a parameter. Add it to [parameters], "
                'or for a shape write { shape = "..." }.'
            )
        return self.parameters[leaf.name].axes

    def _settled(self, node: Node, bound: Mapping[str, str]) -> Node:
        """With each sum's axis filled in, and entries by number. `bound` has the sums' indices."""
        if node.op in REDUCTIONS:
            leaves = (leaf for leaf in node.walk() if leaf.op in ("population", "parameter"))
            uses = (pair for leaf in leaves for pair in zip(leaf.indices, self._axes(leaf)))  # noqa: B905
            axis = next((axis for index, axis in uses if index == node.name), "species")
            body = self._settled(node.args[0], {**bound, node.name: axis})
            return node.with_args([body]).with_indices([axis])
        if node.op == "others":
            raise node.error("others(...) belongs in a rate. Name the population itself.")
        if node.op not in ("population", "parameter"):
            return node.with_args(self._settled(arg, bound) for arg in node.args)
        axes = self._axes(node)
        if len(axes) != len(node.indices):
            raise node.error(f"{node.name} takes {len(axes)} indices. Name one entry of it.")
        indices = []
        for index, axis in zip(node.indices, axes, strict=True):
            if bound.get(str(index)) != axis:
                index = entry_index(node.name, [str(index)], [self.labels[axis]])[0] + 1
            indices.append(index)
        return node.with_indices(indices)


def _is_entry(change: Change) -> bool:
    if change.parameter is not None:
        return bool(change.index)
    return any(isinstance(part, slice) and part.stop == part.start + 1 for part in change.index)

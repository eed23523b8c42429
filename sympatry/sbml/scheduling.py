"""A scenario's interventions and tables, as the assignments of SBML's timed events."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sympatry.changing.drivers import Driver, Table
from sympatry.changing.schedule import Change, Intervention, Schedule
from sympatry.errors import InputError
from sympatry.language.tree import Node, apply, number
from sympatry.sbml.formulas import ZERO, times
from sympatry.sbml.unrolling import Unrolled


class Timed(NamedTuple):
    at: float
    #: By id: new amounts and values, from those just before.
    changes: dict[str, Node]


def timed_events(flat: Unrolled, schedule: Schedule) -> list[Timed]:
    """In the order in which they happen. An intervention comes before a table's new value."""
    events = [_intervention(flat, each) for each in schedule.interventions]
    events += [event for driver in schedule.drivers for event in _rows(flat, driver)]
    return sorted((event for event in events if event.changes), key=lambda event: event.at)


def _rows(flat: Unrolled, table: Driver) -> Iterator[Timed]:
    if not isinstance(table, Table):
        raise InputError(
            f"parameters.{table.parameter}: it is drawn anew at intervals, which SBML's core "
            "cannot state. Give it a number or a table, or export to .toml."
        )
    for at, before, after in zip(table.times[1:], table.values, table.values[1:], strict=False):
        changes = {}
        for entry in map(tuple, np.argwhere(table.governs & (before != after)).tolist()):
            target = flat.parameter(table.parameter, entry)
            changes[target.name] = _scaled(flat, target, number(after[entry]))
        yield Timed(float(at), changes)


def _intervention(flat: Unrolled, intervention: Intervention) -> Timed:
    changes: dict[str, Node] = {}
    for change in intervention.changes:
        for target, value in _targets(flat, change):
            new = _scaled(flat, target, value)
            may_fall = target.living and (new.op != "number" or new.value < 0)
            if change.adds:
                new = apply("+", changes.get(target.name, target), new)
            if may_fall and not flat.problem.model.sbml:
                new = apply("max", new, ZERO)
            changes[target.name] = new
    return Timed(intervention.at, changes)


def _targets(flat: Unrolled, change: Change) -> Iterator[tuple[Node, Node]]:
    """Each single thing that is changed, with its value in the scenario's units."""
    if change.parameter is None:
        keys = np.array(flat.populations)[change.index].tolist()
        targets = [Node("population", name=key) for key in keys]
    else:
        shape = flat.problem.values[change.parameter].shape[1:]
        entries = (each for each in np.ndindex(shape) if each[: len(change.index)] == change.index)
        targets = [flat.parameter(change.parameter, entry) for entry in entries]
    if isinstance(change.value, Node):
        values = [flat.density(change.value, {})] * len(targets)
    else:
        values = list(map(number, np.broadcast_to(change.value.ravel(), len(targets))))
    yield from zip(targets, values, strict=True)


def _scaled(flat: Unrolled, target: Node, value: Node) -> Node:
    if not (target.living or target.name in flat.reported.values()):
        return value
    return (
        number(flat.individuals(value.value)) if value.op == "number" else times(flat.size, value)
    )

"""Turns timed events into interventions, by playing their triggers through.

A moment is a time, and whether it is just after that time: there `t > 5` first holds.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

from sympatry import limits
from sympatry.errors import InputError
from sympatry.language.tree import COMPARISONS, Node, apply, names_in, number
from sympatry.language.writing import as_text
from sympatry.process.timing import is_linear
from sympatry.sbml.formulas import ZERO, minus
from sympatry.sbml.library import unsupported
from sympatry.sbml.quantities import Quantities

_MOST_FIRINGS = 5_000
_MOST_LOOKS = 100_000
#: How long "just after" lasts, as a share of the horizon or of the time itself.
_INSTANT = 1e-10
Moment = tuple[float, bool]


class Firing(NamedTuple):
    at: float
    #: New amounts and values, from those just before.
    changes: dict[str, Node]

    def fields(self) -> dict[str, Any]:
        values = {n: v.value if v.op == "number" else as_text(v) for n, v in self.changes.items()}
        return {"at": self.at, "set": values}


def _assignments(known: Quantities, event: Any) -> dict[str, Node]:
    found = {}
    for each in event.getListOfEventAssignments():
        name = known.name_of(each.getVariable())
        found[name] = known.written_out(
            known.amount(name, each, f"assignment in {_label(event)} to")
        )
    for name in found:
        if not found.keys().isdisjoint(names_in(known.written_out(known.volume(name)))):
            raise unsupported(
                f"{_label(event)} sets the concentration {name} and its compartment's size at once",
                "Set the amount.",
            )
    return found


def _label(event: Any) -> str:
    return f"event {event.getId()}" if event.getId() else f"the event on line {event.getLine()}"


class _Event:
    def __init__(self, known: Quantities, event: Any) -> None:
        self.label = _label(event)

        def read(part: Any, what: str) -> Node:
            return known.written_out(known.formulas.read(part, f"the {what} of {self.label}"))

        self.trigger = read(event.getTrigger(), "trigger")
        self.delay = read(event.getDelay(), "delay") if event.isSetDelay() else ZERO
        self.priority = read(event.getPriority(), "priority") if event.isSetPriority() else ZERO
        self.changes = _assignments(known, event)
        self.persistent = event.getTrigger().getPersistent()
        self.remembers = event.getUseValuesFromTriggerTime()
        self.holds = event.getTrigger().getInitialValue()
        #: Until this moment, the trigger changes only if one of the parameters in `reads` does.
        self.steady_until: Moment = (0.0, False)
        self.reads = set(names_in(self.trigger))

    def check_timed(self, state: set[str]) -> None:
        for what in ("trigger", "delay", "priority"):
            for name in filter(state.__contains__, names_in(getattr(self, what))):
                raise unsupported(
                    f"{self.label} has a {what} that depends on the state ({name})",
                    "Only the time and parameters may decide when an event happens.",
                )


def _state(known: Quantities, events: list[_Event]) -> set[str]:
    """The populations, and the parameters that events set from them."""
    readers = defaultdict(set)
    for name, node in (pair for event in events for pair in event.changes.items()):
        for source in names_in(node):
            readers[source].add(name)
    state, waiting = set(known.populations), list(known.populations)
    while waiting:
        more = readers[waiting.pop()] - state
        state |= more
        waiting += more
    return state


@dataclass(eq=False)
class _Triggered:
    event: _Event
    moment: Moment
    due: Moment
    #: What it would have set then, where the populations play no part in that.
    values: dict[str, float]
    #: How many firings, and assignments, there had been.
    firings: int
    written: int


def firings(known: Quantities, horizon: float) -> list[Firing]:
    return _Clock(known, horizon).played()


class _Clock:
    def __init__(self, known: Quantities, horizon: float) -> None:
        self.known, self.horizon = known, horizon
        limits.check_limit("events", known.model.getNumEvents(), _MOST_FIRINGS, "Use fewer.")
        self.events = [_Event(known, each) for each in known.model.getListOfEvents()]
        self.state = _state(known, self.events)
        for event in self.events:
            event.check_timed(self.state)
        self.now: Moment = (0.0, False)
        self.values: dict[str, float] = {}
        self.waiting: list[_Triggered] = []
        self.firings: list[Firing] = []
        self.written: list[str] = []
        self.looks = 0

    def played(self) -> list[Firing]:
        fired = 0
        while self.now[0] < math.inf:
            for event in self.events:
                if event.steady_until <= self.now:
                    self._look_at(event)
            if not (due := [each for each in self.waiting if each.due <= self.now]):
                moments = [each.steady_until for each in self.events]
                self.now = min([(math.inf, False), *moments, *(each.due for each in self.waiting)])
                continue
            first = max(due, key=lambda each: self._value(each.event.priority))
            self._fire(first)
            if (fired := fired + 1) > _MOST_FIRINGS or self.looks > _MOST_LOOKS:
                raise unsupported(
                    f"{first.event.label} is among events that fire too often, or without end",
                    "Give the triggers a last time.",
                )
        return self.firings

    def _value(self, node: Node) -> float:
        self.looks += 1
        return self.known.value(node, self.now[0], self.values)

    def _look_at(self, event: _Event) -> None:
        event.steady_until = (math.inf, False)
        decided = self._decided(event.trigger, event)
        holds = bool(self._value(self._decided(apply("!=", decided, ZERO), event)))
        if holds and not event.holds:
            if not 0 <= (delay := self._value(event.delay)) < math.inf:
                raise InputError(f"{event.label} has a delay of {delay:g}. Make it 0 or more.")
            due = (_rounded(self.now[0] + delay), self.now[1]) if delay else self.now
            values = {
                name: self._value(node)
                for name, node in event.changes.items()
                if self.state.isdisjoint(names_in(node))
            }
            counts = len(self.firings), len(self.written)
            self.waiting.append(_Triggered(event, self.now, due, values, *counts))
        if not (holds or event.persistent):
            self.waiting = [each for each in self.waiting if each.event is not event]
        event.holds = holds

    def _decided(self, node: Node, event: _Event) -> Node:
        """With the present truth in place of each comparison of the time."""
        if not node.timed or not node.args:
            return node
        node = node.with_args(self._decided(arg, event) for arg in node.args)
        if not node.timed or node.op not in COMPARISONS:
            return node
        gap = minus(*node.args)
        if not is_linear(gap):
            raise unsupported(
                f"{event.label} has a trigger that is not linear in the time",
                "Compare the time itself with a number.",
            )
        start = self.known.value(gap, 0.0, self.values)
        span = abs(start) or 1.0
        slope = (self.known.value(gap, span, self.values) - start) / span
        if not (slope and math.isfinite(slope)):
            return node.with_args([number(start), ZERO])
        crossing = (_rounded(-start / slope), False)
        side = (self.now > crossing) - (self.now < crossing)
        if side <= 0:
            event.steady_until = min(event.steady_until, (crossing[0], side == 0))
        return node.with_args([number(side * slope), ZERO])

    def _fire(self, triggered: _Triggered) -> None:
        self.waiting.remove(triggered)
        event, (time, after) = triggered.event, self.now
        changes, joins = dict(event.changes), False
        late, since = triggered.moment != self.now, set(self.written[triggered.written :])
        for name, node in event.changes.items() if event.remembers else ():
            if not ((late and not node.constant) or since.intersection(names_in(node))):
                continue
            joins = joins or name not in triggered.values
            if name in triggered.values:
                changes[name] = number(triggered.values[name])
            elif late or len(self.firings) != triggered.firings + 1:
                raise unsupported(
                    f"{event.label} sets {name} from the populations at an earlier moment",
                    'Set useValuesFromTriggerTime="false", or remove the delay.',
                )
        self.values |= {
            name: triggered.values[name] if event.remembers else self._value(node)
            for name, node in event.changes.items()
            if name not in self.state
        }
        self.written += changes
        for other in self.events:
            if not other.reads.isdisjoint(changes):
                other.steady_until = self.now
        if joins:
            # The events of one firing all read the state before it.
            self.firings[-1].changes.update(changes)
        elif changes:
            self.firings.append(Firing(time + after * _INSTANT * max(time, self.horizon), changes))


def _rounded(time: float) -> float:
    """So that 0.1 + 0.2 and 0.3 are one time."""
    return float(f"{time:.14g}")

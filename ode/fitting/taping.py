"""Writes a model's rates as one tape, in which chosen parameters are inputs and not constants.

A process folds its parameters into its arrays, so each new value would need a new one.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ode.fitting.bundle.slopes import Tape
from ode.fitting.world import Entry
from sympatry import limits
from sympatry.language.numeric import Scope
from sympatry.language.tree import REDUCTIONS, Node, apply, number, product, renamed, total
from sympatry.model.events import Event
from sympatry.problem import Problem
from sympatry.process.arrays import AMOUNT, CONSTANT, REGISTER, TIME
from sympatry.process.building import build_process
from sympatry.process.programs import Writer
from sympatry.process.roles import roles_in
from sympatry.process.tables import Tables


def write_tape(problem: Problem, inputs: Sequence[Entry]) -> Tape:
    taper = _Taper(problem, inputs)
    with np.errstate(all="ignore"):
        events = list(taper.events())
        rates = [taper.slot_of(rate) for rate, _ in events]
    steps = sorted(taper.steps.items(), key=lambda step: step[1] in taper.moving)
    changes = [pair for _, each in events for pair in each.items()]
    return Tape(
        np.array([(*step, slot) for step, slot in steps], np.uint64).reshape(-1, 4),
        sum(slot not in taper.moving for _, slot in steps),
        np.array(taper.constants),
        np.array(rates, np.uint64),
        np.cumsum([0, *(len(each) for _, each in events)]),
        np.array([population for population, _ in changes], np.uint64),
        np.array([by for _, by in changes], float),
        problem.model.generations,
        float(build_process(replace(problem, schedule=None)).longest_step()),
    )


def entries_read(problem: Problem, entries: Sequence[Entry]) -> list[Entry]:
    """Those on which some rate depends. The diagonal of `competition` is not among them."""
    tape, first = write_tape(problem, entries), len(problem.populations) + 1
    read = {*tape.steps[:, 1:3].ravel().tolist(), *tape.rates.tolist()}
    return [entry for slot, entry in enumerate(entries, first) if slot in read]


def ways_in(problem: Problem, inputs: Sequence[Entry]) -> list[tuple[int, list[int]]]:
    """Each population that an event changes, and those without which that event has no rate."""
    taper = _Taper(problem, inputs)
    with np.errstate(all="ignore"):
        return [
            (population, sorted(_needed(rate) & set(range(taper.count))))
            for rate, changes in taper.events()
            for population in changes
        ]


def _needed(rate: Node) -> set[int]:
    if rate.op == "population":
        return {int(rate.name)}
    if rate.op == "+":
        return set.intersection(*map(_needed, rate.args))
    parts = rate.args[:1] if rate.op in ("^", "sqrt", "neg", "others") else ()
    return set().union(*map(_needed, rate.args if rate.op == "*" else parts))


class _Taper:
    def __init__(self, problem: Problem, inputs: Sequence[Entry]) -> None:
        self.problem, self.count = problem, len(problem.populations)
        self.scope = Scope(problem.values, problem.lengths, {})
        self.inputs = {entry: slot for slot, entry in enumerate(inputs, self.count + 1)}
        self.constants = [0.0] * (self.count + 1 + len(inputs))
        self.names = {str(slot): slot for slot in range(len(self.constants))}
        self.numbers: dict[float, int] = {}
        self.steps: dict[tuple[int, int, int], int] = {}
        self.moving = set(range(self.count + 1))

    def _each(self) -> Iterator[tuple[Event, dict[str, Any]]]:
        for event in self.problem.model.events:
            lengths = (self.problem.lengths[axis] for axis in event.ranges.values())
            for positions in itertools.product(*(range(1, length + 1) for length in lengths)):
                yield event, dict(zip(event.ranges, positions, strict=True))

    def events(self) -> Iterator[tuple[Node, dict[int, int]]]:
        """Each rate, and what it adds to each population."""
        return self._next_generation() if self.problem.model.generations else self._flows()

    def _flows(self) -> Iterator[tuple[Node, dict[int, int]]]:
        for event, indices in self._each():
            changes: dict[int, int] = defaultdict(int)
            for population, by in event.changes.items():
                changes[self._position(renamed(population, indices))] += by
            rate = self._written_out(renamed(event.rate, indices))
            if rate != number(0) and any(changes.values()):
                yield rate, {population: by for population, by in changes.items() if by}

    def _next_generation(self) -> Iterator[tuple[Node, dict[int, int]]]:
        offspring, hazards, arrivals = (defaultdict[int, list[Node]](list) for _ in range(3))
        for event, indices in self._each():
            roles = roles_in(self.problem.model, event, False)
            target = self._position(renamed(next(iter(roles.changes)), indices))
            kind = hazards if not event.right else offspring if roles.actor else arrivals
            rate = event.rate if event.right else product(roles.parts)
            if (rate := self._written_out(renamed(rate, indices))) != number(0):
                kind[target].append(rate)
        for target in range(self.count):
            survival = apply("exp", apply("neg", total(hazards[target])))
            survivors = apply("*", total(offspring[target]), survival)
            yield total([survivors, *arrivals[target]]), {target: 1}

    def _position(self, population: Node) -> int:
        return self.problem.first[population.name] + sum(int(i) - 1 for i in population.indices)

    def _written_out(self, node: Node) -> Node:
        """Without indices, and with each input passed off as a population, named by its slot."""
        if node.op == "population":
            return Node("population", name=str(self._position(node)))
        if node.op == "parameter":
            slot = self.inputs.get((node.name, tuple(int(i) - 1 for i in node.indices)))
            node = node if slot is None else Node("population", name=str(slot))
        elif node.op in REDUCTIONS:
            positions = range(1, self.problem.lengths[str(node.indices[0])] + 1)
            terms = [self._written_out(renamed(node.args[0], {node.name: at})) for at in positions]
            node = Node(REDUCTIONS[node.op], terms)
        elif node.args:
            node = node.with_args(map(self._written_out, node.args))
        if node.constant:
            return number(self.scope.value(node).item())
        if node.op == "*":
            kept = [part for part in node.args if part != number(1)]
            return number(0) if number(0) in kept else product(kept)
        return node

    def slot_of(self, rate: Node) -> int:
        """Add the rate's program, less the steps that the tape already has."""
        tables = Tables(self.names, None)
        writer = Writer(tables, 1)
        (program,) = writer.finish(writer.operand(rate, self.scope))
        constants, registers = tables.constants.joined()[0], list[int]()

        def slot(source: int, at: int) -> int:
            if source in (AMOUNT, TIME):
                return int(at) if source == AMOUNT else self.count
            if source == REGISTER:
                return registers[at]
            value = float(constants[at]) if source == CONSTANT else 1.0
            if value not in self.numbers:
                self.numbers[value] = self._new_slot(value)
            return self.numbers[value]

        for op, *operands in tables.steps.joined().tolist():
            step = (op, slot(*operands[:2]), slot(*operands[2:]))
            if step not in self.steps:
                self.steps[step] = self._new_slot(0.0)
                if not self.moving.isdisjoint(step[1:]):
                    self.moving.add(self.steps[step])
            registers.append(self.steps[step])
        return slot(program["source"], program["at"])

    def _new_slot(self, value: float) -> int:
        remedy = "Fit a model with fewer species."
        limits.check_limit("steps in the rates", len(self.constants), limits.INNER_STEPS, remedy)
        self.constants.append(value)
        return len(self.constants) - 1

"""Lays a problem's events out as channels."""

import math
from dataclasses import replace

import numpy as np

from sympatry import limits
from sympatry.language.numeric import Scope
from sympatry.language.tree import Node, number, product
from sympatry.model.events import Event
from sympatry.problem import Problem
from sympatry.process.arrays import CHANNEL, NONE, PROGRAM, Process
from sympatry.process.programs import Operand, Writer, with_shares
from sympatry.process.roles import Roles, roles_in
from sympatry.process.tables import Column, Tables
from sympatry.process.timing import longest_step


def build_process(problem: Problem, *, counts: bool = False) -> Process:
    """The channels that can fire, in densities; or in `counts` per cell, with hops added."""
    builder = _Builder(problem, problem.per_cell if counts else None)
    with np.errstate(all="ignore"):
        for position, event in enumerate(problem.model.events):
            builder.add_event(position, event)
        if counts:
            builder.add_hops()
        return builder.process()


class _Builder:
    def __init__(self, problem: Problem, unit: float | None) -> None:
        self.problem, self.model = problem, problem.model
        self.tables = Tables(problem.first, unit)
        self.actor, self.changed, self.sizes = (Column(np.empty(0, np.int64)) for _ in range(3))
        self.by, self.coefficient = Column(np.empty(0)), Column(np.empty((1, 0)))
        self.programs, self.channels = Column(np.empty(0, PROGRAM)), Column(np.empty(0, CHANNEL))
        self.pace = math.inf

    def add_event(self, position: int, event: Event) -> None:
        forwards = roles_in(self.model, event, False)
        values = self.problem.values
        named = (part.name for part in forwards.parts if part.op == "parameter")
        if not forwards.changes or not all(values[name].any() for name in named):
            return
        if event.rate.timed:
            self.pace = min(self.pace, longest_step(event, self.problem))
        if self.model.generations:
            # A generation's terms are added up before any sign matters.
            self._add_channels(position, event, forwards, either_sign=True)
            return
        either_sign = self.model.typed and not all(map(self._keeps_sign, forwards.parts))
        self._add_channels(position, event, forwards, either_sign)
        if either_sign or self.model.typed or self.model.signed:
            backwards = roles_in(self.model, event, True)
            self._add_channels(position, event, backwards, either_sign, backwards=True)

    def _keeps_sign(self, part: Node) -> bool:
        """Whether a factor is a constant, or cannot be negative."""
        return part.constant or self._is_nonnegative(part)

    def _is_nonnegative(self, node: Node) -> bool:
        op, args = node.op, node.args
        if op == "parameter":
            return bool(self.problem.values[node.name].min() >= 0)
        if op in ("neg", "log", "sin", "cos") or node.value < 0:
            return False
        if op in ("+", "*", "inv", "min", "sum", "least", "most", "if"):
            return all(map(self._is_nonnegative, args[op == "if" :]))
        if op == "^":
            return args[1].value in (2, 4) or self._is_nonnegative(args[0])
        return op != "max" or any(map(self._is_nonnegative, args))

    def _add_channels(
        self, position: int, event: Event, roles: Roles, either_sign: bool, backwards: bool = False
    ) -> None:
        scope = self._scope(event, roles)
        sign, parts, index = -1 if backwards else 1, roles.parts, roles.summed
        if index and either_sign and not self.model.generations:
            # Each term is an event of its own, and so turns round on its own.
            rate = product([number(sign), *parts])
            parts = [Node("max", (number(0), rate) if backwards else (rate, number(0)))]
            sign, either_sign = 1, False
        parts = with_shares(parts, scope)
        fixed = [part for part in parts if part.constant and index not in part.free]
        inner = [part for part in parts if index in part.free]
        outer = [part for part in parts if not part.constant and index not in part.free]
        scale = sign * scope.product(fixed)[:, :, 0]
        if not index or either_sign:
            shares = [(0, scale if either_sign else np.maximum(scale, 0), True)]
        else:
            weights = scope.where(index, np.arange(scope.lengths[event.ranges[index]])[None])
            weights_at = weights.product([part for part in inner if part.constant])
            shares = [
                (each, np.maximum(each * scale, 0), (~(each * weights_at <= 0)).any(axis=2))
                for each in (1, -1)
                if not (each * scale <= 0).all()
            ]
        for weight_sign, coefficient, weighted in shares:
            active = ((coefficient != 0) & weighted).any(axis=0)
            if not active.any():
                continue
            chosen, changed, by = self._changes(roles, scope, active)
            if not len(chosen):
                continue
            here = replace(scope, indices={i: at[chosen] for i, at in scope.indices.items()})
            writer = Writer(self.tables, len(chosen))
            result = writer.product(outer, here)
            if index:
                summed = writer.summed(index, event.ranges[index], inner, here, weight_sign)
                result = writer.times(result, summed)
            result = self._guarded(writer, result, roles, changed, by)
            degree = result.degree + (roles.actor is not None) - 1
            coefficient = coefficient[:, chosen % coefficient.shape[1]]
            self.coefficient.add(coefficient / self.tables.per_density(degree))
            self.programs.add(writer.finish(result))
            self.actor.add(self._positions(roles.actor, here, len(chosen)))
            self.sizes.add((by != 0).sum(axis=1))
            self.changed.add(changed[by != 0])
            self.by.add(by[by != 0])
            self._describe(position, event, roles, here, len(chosen), backwards, either_sign)

    def _scope(self, event: Event, roles: Roles) -> Scope:
        shape = [self.problem.lengths[event.ranges[index]] for index in roles.indices]
        limits.check_limit(
            "kinds of event (events × their indices × cells)",
            (self.actor.length + math.prod(shape)) * self.problem.habitat.cell_count,
            limits.EVENT_CHANNELS,
            "Lower habitat.cells or species.",
        )
        grid = np.indices(shape).reshape(len(shape), math.prod(shape), 1)
        indices = dict(zip(roles.indices, grid, strict=True))
        return Scope(self.problem.values, self.problem.lengths, indices)

    def _positions(self, population: Node | None, scope: Scope, count: int) -> np.ndarray:
        return np.full(count, self.tables.position(population, scope) if population else NONE)

    def _changes(
        self, roles: Roles, scope: Scope, active: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The active channels that change something; and for each, whom and by how much."""
        count = max(map(len, scope.indices.values()), default=1)
        changed = np.array([self._positions(p, scope, count) for p in roles.changes]).T
        by = np.full(changed.shape, list(roles.changes.values()), float)
        # Where two indices are equal, two names stand for one population.
        for later in range(1, changed.shape[1]):
            for earlier in range(later):
                same = changed[:, later] == changed[:, earlier]
                by[same, earlier] += by[same, later]
                by[same, later] = 0
        chosen = np.flatnonzero(active & by.any(axis=1))
        return chosen, changed[chosen], by[chosen]

    def _guarded(
        self, writer: Writer, result: Operand, roles: Roles, changed: np.ndarray, by: np.ndarray
    ) -> Operand:
        """Among individuals, an event waits until there are enough for it to take."""
        for column, population in enumerate(roles.changes if self.tables.unit else ()):
            if (-by[:, column] > (population in roles.present)).any():
                result = writer.gated(result, changed[:, column], -by[:, column])
        return result

    def _describe(
        self,
        position: int,
        event: Event,
        roles: Roles,
        scope: Scope,
        count: int,
        backwards: bool,
        either_sign: bool,
    ) -> None:
        channels = np.zeros(count, CHANNEL)
        channels["event"] = position
        channels["subject"] = self._positions(roles.subject, scope, count)
        channels["parent"] = self._positions(roles.parent, scope, count)
        flags = {
            "backwards": backwards,
            "mirrored": backwards and either_sign,
            "drains": any(by < 0 and p not in roles.present for p, by in roles.changes.items()),
            "survives": self.model.generations and bool(event.right) and not event.brood,
            "timed": event.rate.timed,
        }
        for flag in filter(flags.get, flags):
            channels[flag] = True
        self.channels.add(channels)

    def add_hops(self) -> None:
        moving = np.flatnonzero(self.problem.diffusion)
        programs, channels = np.zeros(len(moving), PROGRAM), np.zeros(len(moving), CHANNEL)
        programs["source"] = channels["event"] = channels["parent"] = NONE
        channels["subject"] = moving
        self.actor.add(moving)
        self.coefficient.add(self.problem.diffusion[None, moving])
        self.programs.add(programs)
        self.channels.add(channels)
        self.sizes.add(np.zeros(len(moving), np.int64))

    def process(self) -> Process:
        tables = self.tables
        return Process(
            actor=self.actor.joined(),
            coefficient=self.coefficient.joined(),
            programs=self.programs.joined(),
            channels=self.channels.joined(),
            first=np.append(0, self.sizes.joined().cumsum()),
            changed=self.changed.joined(),
            by=self.by.joined(),
            steps=tables.steps.joined(),
            constants=tables.constants.joined(),
            sums=tables.sums.joined(),
            sum_constants=tables.sum_constants.joined(),
            needed=tables.needed.joined(),
            pace=self.pace,
            registers=np.zeros((2, tables.longest_program + 1, 2)),
            term_registers=np.zeros((tables.longest_term + 3, 2, tables.most_lanes)),
            totals=np.zeros((tables.sums.length, 3)),
        )

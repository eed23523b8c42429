"""Lays a problem's events out as channels."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from sympatry.language.numeric import Scope
from sympatry.language.tree import Node, number, product
from sympatry.model.events import Event
from sympatry.problem import Problem
from sympatry.process.arrays import CHANNEL, NONE, PROGRAM, WAVES, Process
from sympatry.process.outlines import Outline, outline_of
from sympatry.process.pace import longest_step
from sympatry.process.programs import Writer, with_shares
from sympatry.process.replay import Values, decided, replayed
from sympatry.process.roles import Roles, roles_in
from sympatry.process.tables import Column, Tables


def build_process(problem: Problem, *, counts: bool = False) -> Process:
    """The channels that can fire, in densities; or in `counts` per cell, with hops added."""
    # A changing world is laid out phase by phase, so nothing can overlook the changes.
    problem.check_steady("This analysis")
    unit = problem.per_cell if counts else None

    def lay_out(values: Values) -> list[Any]:
        builder = _Builder(problem, values, unit)
        for position, event in enumerate(problem.model.events):
            builder.add_event(position, event)
        if counts:
            builder.add_hops()
        return builder.results()

    sizes = (*problem.first.items(), *problem.lengths.items(), problem.habitat.cell_count)
    scale = (unit, problem.diffusion.tobytes()) if counts else None
    with np.errstate(all="ignore"):
        *arrays, memory, timed = replayed(lay_out, problem.values, problem.model, sizes, scale)
        pace = longest_step(timed, problem)
    return Process._make([*arrays, pace, *map(np.zeros, memory)])


def is_nonnegative(node: Node, values: Values) -> bool:
    """Whether the node plainly cannot be negative, with these `values` of the parameters."""
    op, args = node.op, node.args
    if op == "parameter":
        return bool(values[node.name].min() >= 0)
    if op in ("neg", "log", "sin", "cos") or node.value < 0:
        return False
    if op in ("+", "*", "inv", "min", "sum", "least", "most", "if"):
        return all(is_nonnegative(arg, values) for arg in args[op == "if" :])
    if op == "^":
        return args[1].value in (2, 4) or is_nonnegative(args[0], values)
    return op != "max" or any(is_nonnegative(arg, values) for arg in args)


class _Builder:
    def __init__(self, problem: Problem, values: Values, unit: float | None) -> None:
        self.problem, self.model, self.values = problem, problem.model, values
        self.tables = Tables(problem.first, unit)
        self.actor, self.changed, self.first = (Column(np.empty(0, np.int64)) for _ in range(3))
        self.first.add(np.zeros(1, np.int64))
        self.by, self.coefficient = Column(np.empty(0)), Column(np.empty((1, 0)))
        self.programs, self.channels = Column(np.empty(0, PROGRAM)), Column(np.empty(0, CHANNEL))
        self.timed: list[Event] = []
        #: The first channel with each program.
        self.first_with: dict[Hashable, int] = {}

    def add_event(self, position: int, event: Event) -> None:
        forwards = roles_in(self.model, event, False)
        named = (part.name for part in forwards.parts if part.op == "parameter")
        if not forwards.changes or not all(self.values[name].any() for name in named):
            return
        if event.rate.timed:
            self.timed.append(event)
        if self.model.generations:
            # A generation's terms are added up before any sign matters.
            self._add_channels(position, event, forwards, either_sign=True)
            return
        either_sign = self.model.typed and not all(map(self._keeps_sign, forwards.parts))
        self._add_channels(position, event, forwards, either_sign)
        if either_sign or self.model.typed or self.model.signed:
            backwards = roles_in(self.model, event, True)
            self._add_channels(position, event, backwards, either_sign)

    def _keeps_sign(self, part: Node) -> bool:
        """Whether a factor is a constant, or cannot be negative."""
        return part.constant or is_nonnegative(part, self.values)

    def _add_channels(self, position: int, event: Event, roles: Roles, either_sign: bool) -> None:
        whole = outline_of(self.problem, event, roles, self.actor.length)
        scope = Scope(self.values, self.problem.lengths, whole.indices)
        sign, parts, index = -1 if roles.backwards else 1, roles.parts, roles.summed
        if index and either_sign and not self.model.generations:
            # Each term is an event of its own, and so turns round on its own.
            rate = product([number(sign), *parts])
            parts = [Node("max", (number(0), rate) if roles.backwards else (rate, number(0)))]
            sign, either_sign = 1, False
        parts = with_shares(parts, scope)
        fixed = [part for part in parts if part.constant and index not in part.free]
        inner = [part for part in parts if index in part.free]
        outer = [part for part in parts if not part.constant and index not in part.free]
        scale = scope.product(fixed)[:, :, 0] * np.full(len(whole.actor), float(sign))
        shares = [(0, scale if either_sign else np.maximum(scale, 0))]
        if index and not either_sign:
            # A term counts where its weight has the sign of the scale.
            terms = scope.where(index, np.arange(scope.lengths[event.ranges[index]])[None])
            weights = terms.product([part for part in inner if part.constant])
            shares = [
                (each, np.maximum(each * scale, 0) * ~((each * weights).max(axis=2) <= 0))
                for each in (1, -1)
                if not (each * scale <= 0).all()
            ]
        for weight_sign, coefficient in shares:
            outline, here, active = whole, scope, decided(coefficient.any(axis=0))
            if not (count := np.count_nonzero(active)):
                continue
            if count < len(active):
                outline, coefficient = whole.only(active), coefficient[:, active]
                here = Scope(scope.arrays, scope.lengths, outline.indices)
            writer = Writer(self.tables, int(count))
            result = writer.product(outer, here)
            if index:
                summed = writer.summed(index, event.ranges[index], inner, here, weight_sign)
                result = writer.times(result, summed)
            # Among individuals, an event waits until there are enough for it to take.
            for column, population in enumerate(roles.changes if self.tables.unit else ()):
                if -outline.by[:, column].min() > (population in roles.present):
                    result = writer.gated(
                        result, outline.changed[:, column], -outline.by[:, column]
                    )
            degree = result.degree + (roles.actor is not None) - 1
            self.coefficient.add(coefficient / self.tables.per_density(degree))
            programs = writer.finish(result)
            if writer.steps and not self.tables.unit:
                summand = (index, event.ranges[index], tuple(inner), weight_sign) if index else None
                programs["form"] = self._since_same((tuple(outer), summand), here)
            self.programs.add(programs)
            self._add_outline(outline, position, roles.backwards and either_sign)

    def _since_same(self, formula: Hashable, scope: Scope) -> int:
        """How many channels back this formula was laid out for these indices; 0 if never."""
        key = (formula, *((name, np.asarray(at).tobytes()) for name, at in scope.indices.items()))
        return self.programs.length - self.first_with.setdefault(key, self.programs.length)

    def _add_outline(self, outline: Outline, position: int, mirrored: bool) -> None:
        channels, changing = outline.channels.copy(), outline.by != 0
        channels["event"], channels["mirrored"] = position, mirrored
        self.channels.add(channels)
        self.actor.add(outline.actor)
        self.first.add(self.changed.length + changing.sum(axis=1).cumsum())
        self.changed.add(outline.changed[changing])
        self.by.add(outline.by[changing])

    def add_hops(self) -> None:
        moving = np.flatnonzero(self.problem.diffusion)
        programs, channels = np.zeros(len(moving), PROGRAM), np.zeros(len(moving), CHANNEL)
        programs["source"] = channels["event"] = channels["parent"] = NONE
        channels["subject"] = moving
        self.actor.add(moving)
        self.coefficient.add(self.problem.diffusion[None, moving])
        self.programs.add(programs)
        self.channels.add(channels)
        self.first.add(np.full(len(moving), self.changed.length))

    def results(self) -> list[Any]:
        """A `Process`'s arrays, the shapes of its memory, and the events that read the time."""
        tables = self.tables
        columns = [self.actor, self.coefficient, self.programs, self.channels, self.first]
        columns += [self.changed, self.by, tables.steps, tables.constants, tables.sums]
        columns += [tables.sum_constants, tables.needed]
        memory = (
            (2, tables.longest_program + 1, 2),
            (tables.longest_term + 3, 2, tables.most_lanes),
            (tables.sums.length, 3),
            (WAVES, 5),
        )
        return [*(column.joined() for column in columns), memory, self.timed]

"""Translates an expression into steps, for many channels at once."""

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from sympatry import limits
from sympatry.language.numeric import Scope
from sympatry.language.tree import COMPARISONS, REDUCTIONS, Node, apply, factors, number, total
from sympatry.process import arithmetic as ops
from sympatry.process.arrays import AMOUNT, CONSTANT, EACH, NONE, OTHERS, REGISTER, SUM, TIME
from sympatry.process.tables import Tables

_LIKE_A_SUM = {"+": ops.ADD, "min": ops.MIN, "max": ops.MAX}
_FUNCTIONS = {"exp": ops.EXP, "log": ops.LOG, "sin": ops.SIN, "cos": ops.COS, "abs": ops.ABS}


class Operand(NamedTuple):
    source: int
    #: A position for each channel; for a constant, its values.
    at: Any
    #: The value in densities is the operand over (individuals at density 1) to this power.
    degree: int = 0


ONE = Operand(NONE, 0)


def constant(values: Any) -> Operand:
    return Operand(CONSTANT, np.full((1, 1, 1), values) if np.isscalar(values) else values)


@dataclass
class Writer:
    """Writes one program for each of `count` channels; or, given `lane`, for each sum's terms."""

    tables: Tables
    count: int
    #: The index that is summed over, and its number of values.
    lane: str | None = None
    lanes: int = 1

    def __post_init__(self) -> None:
        self.steps: list[tuple[Any, ...]] = []
        self.needed: list[Any] = []

    def finish(self, result: Operand) -> np.ndarray:
        """Store the steps, and return the programs."""
        return self.tables.add_programs(self.count, self.steps, self._stored(result), self.needed)

    def emit(self, op: int, a: Operand, b: Operand | None = None, degree: int = 0) -> Operand:
        limits.check_limit(
            "steps in one rate", len(self.steps), limits.INNER_STEPS, "Nest fewer sums."
        )
        left = self._stored(a)
        self.steps.append((op, *left, *(left if b is None else self._stored(b))))
        return Operand(REGISTER, len(self.steps) - 1, degree)

    def _stored(self, operand: Operand) -> tuple[int, Any]:
        if operand.source != CONSTANT:
            return operand.source, operand.at
        return CONSTANT, self.tables.add_constants(operand.at, self.lanes, self.lane is not None)

    def operand(self, node: Node, scope: Scope) -> Operand:
        op, args = node.op, node.args
        if node.constant:
            return constant(scope.value(node))
        if op == "time":
            return Operand(TIME, 0)
        if op in ("population", "others"):
            return self._population(node, scope)
        if op in ("*", "neg", "inv", "share"):
            return self._scaled(factors(node), scope)
        if op == "sum" and self.lane is None:
            return self._sum(node, scope)
        if op in REDUCTIONS:
            return self._joined(REDUCTIONS[op], [(args[0], each) for each in scope.each(node)])
        if op in _LIKE_A_SUM:
            return self._joined(op, [(arg, scope) for arg in args])
        if op in COMPARISONS:
            return self._compared(op, *(self._in_densities(self.operand(a, scope)) for a in args))
        if op in ("if", "and", "or"):
            return self.operand(_as_arithmetic(node), scope)
        first = self._scaled(factors(args[0]), scope, in_densities=True)
        if op in _FUNCTIONS:
            return self.emit(_FUNCTIONS[op], first)
        exponent = self._in_densities(self.operand(args[1] if op == "^" else number(0.5), scope))
        return self.emit(ops.POW, first, exponent)

    def _population(self, node: Node, scope: Scope) -> Operand:
        counted = self.tables.unit is not None
        population = node.args[0] if node.op == "others" else node
        excludes_itself = counted and node.op == "others"
        if self.lane not in population.free:
            at = self.tables.position(population, scope)
            return Operand(OTHERS if excludes_itself else AMOUNT, at, int(counted))
        each = Operand(EACH, self.tables.first[population.name], int(counted))
        if not excludes_itself:
            return each
        return self.emit(ops.MAX, self.emit(ops.SUB, each, constant(1.0)), constant(0.0), degree=1)

    def _in_densities(self, operand: Operand) -> Operand:
        """By a division, so that 3 individuals at size 10 equal 0.3 exactly."""
        if not operand.degree:
            return operand
        return self.emit(ops.DIV, operand, constant(self.tables.per_density(operand.degree)))

    def _scaled(self, parts: list[Node], scope: Scope, in_densities: bool = False) -> Operand:
        fixed = [part for part in parts if part.constant]
        result = self.product(with_shares([p for p in parts if not p.constant], scope), scope)
        if in_densities and result.degree:
            scale = scope.product(fixed) / self.tables.per_density(result.degree)
            return self.times(result, constant(scale))._replace(degree=0)
        divisors = [part.args[0] for part in fixed if part.op == "inv"]
        if len(divisors) < len(fixed):
            result = self.times(
                result, constant(scope.product([p for p in fixed if p.op != "inv"]))
            )
        if divisors:
            result = self._over(result, constant(scope.product(divisors)))
        return result

    def product(self, parts: list[Node], scope: Scope) -> Operand:
        result = ONE
        for part in sorted(parts, key=lambda part: part.op == "inv"):
            if part.op == "inv":
                result = self._over(result, self.operand(part.args[0], scope))
            elif part.op == "share":
                top = self.operand(part.args[0], scope)
                rest = constant(scope.value(part.args[1]) * self.tables.per_density(top.degree))
                result = self.times(result, self.emit(ops.SHARE, top, rest))
            else:
                result = self.times(result, self.operand(part, scope))
        return result

    def times(self, a: Operand, b: Operand) -> Operand:
        return b if a.source == NONE else self.emit(ops.MUL, a, b, degree=a.degree + b.degree)

    def _over(self, a: Operand, b: Operand) -> Operand:
        return self.emit(ops.DIV, a, b, degree=a.degree - b.degree)

    def gated(self, result: Operand, populations: np.ndarray, fewest: np.ndarray) -> Operand:
        """`result` where there are at least the `fewest` individuals, and 0 elsewhere."""
        enough = self.emit(
            ops.AT_MOST, constant(fewest[None, :, None]), Operand(AMOUNT, populations)
        )
        return self.times(result, enough)

    def _joined(self, op: str, items: list[tuple[Node, Scope]]) -> Operand:
        """A sum, least or greatest. It is taken in individuals where it can be, and so is exact."""
        signed = [
            (ops.SUB, node.args[0], scope)
            if op == "+" and node.op == "neg" and position
            else (_LIKE_A_SUM[op], node, scope)
            for position, (node, scope) in enumerate(items)
        ]
        operands = [self.operand(node, scope) for _, node, scope in signed]
        degrees = {each.degree for each in operands if each.source != CONSTANT}
        degree = degrees.pop() if len(degrees) == 1 else 0
        result = None
        for (step, *_), each in zip(signed, operands, strict=True):
            if each.source == CONSTANT:
                each = constant(each.at * self.tables.per_density(degree))
            elif each.degree != degree:
                each = self._in_densities(each)
            result = each if result is None else self.emit(step, result, each, degree)
        assert result is not None
        return result

    def _compared(self, sign: str, a: Operand, b: Operand) -> Operand:
        op = {"<": ops.LESS, ">": ops.LESS, "==": ops.EQUAL, "!=": ops.EQUAL}.get(sign, ops.AT_MOST)
        result = self.emit(op, *((b, a) if sign[0] == ">" else (a, b)))
        return self.emit(ops.SUB, ONE, result) if sign == "!=" else result

    def _sum(self, node: Node, scope: Scope) -> Operand:
        parts = with_shares(factors(node.args[0]), scope)
        inner = [part for part in parts if node.name in part.free]
        summed = self.summed(node.name, str(node.indices[0]), inner, scope)
        outer = [part for part in parts if node.name not in part.free]
        return self.times(self._scaled(outer, scope), summed)

    def summed(
        self, index: str, axis: str, parts: list[Node], scope: Scope, sign: int = 0
    ) -> Operand:
        """The sum over `index` of a product. With a `sign`, only the terms of that sign count."""
        outer = sorted(frozenset[str]().union(*(part.free for part in parts)) - {index})
        columns = [np.full((self.count, 1), scope.indices[i])[:, 0] for i in outer]
        # Channels that agree in the indices that matter share one sum.
        labels = reduce(lambda a, b: a * limits.SPECIES + b, columns, np.zeros(self.count, int))
        chosen = shared = np.arange(self.count)
        if len(outer) < len(scope.indices):
            labels, chosen, shared = np.unique(labels, return_index=True, return_inverse=True)
        key = (index, axis, tuple(parts), sign, labels.tobytes())
        if key not in self.tables.known_sums:
            lanes = scope.lengths[axis]
            indices = {i: column[chosen, None] for i, column in zip(outer, columns, strict=True)}
            inside = Scope(scope.arrays, scope.lengths, {**indices, index: np.arange(lanes)[None]})
            weights = inside.product([part for part in parts if part.constant])
            weights = np.maximum(sign * weights, 0) if sign else weights
            writer = Writer(self.tables, len(chosen), index, lanes)
            varying = [part for part in parts if not part.constant]
            term = writer.product(varying, inside)
            one_form = all(part.free <= {index} for part in varying)
            first = self.tables.add_sums(writer.finish(term), weights, lanes, one_form)
            self.tables.known_sums[key] = Operand(SUM, first, term.degree)
        found = self.tables.known_sums[key]
        self.needed.append(found.at + shared)
        return found._replace(at=found.at + shared)


def with_shares(parts: list[Node], scope: Scope) -> list[Node]:
    """The factors, with each x and 1/(b + x) made one, where b is a positive constant."""
    parts = list(parts)
    for divisor in [part for part in parts if part.op == "inv" and part.args[0].op == "+"]:
        terms = divisor.args[0].args
        varying = [term for term in terms if not term.constant]
        if len(varying) == 1 and varying[0] in parts and varying[0].op in ("population", "others"):
            rest = total(term for term in terms if term.constant)
            if _is_positive(rest, scope):
                parts.remove(divisor)
                parts[parts.index(varying[0])] = apply("share", varying[0], rest)
    return parts


def _is_positive(node: Node, scope: Scope) -> bool:
    if node.op == "parameter":
        return bool(scope.arrays[node.name].min() > 0)
    return node.value > 0


def _as_arithmetic(node: Node) -> Node:
    def holds(condition: Node) -> Node:
        logical = condition.op in (*COMPARISONS, "and", "or")
        return condition if logical else apply("!=", condition, number(0))

    if node.op != "if":
        return Node("min" if node.op == "and" else "max", map(holds, node.args))
    # A factor of zero hides whatever the branch not taken gives.
    condition, yes, no = node.args
    branch = partial(apply, "*")
    return apply("+", branch(holds(condition), yes), branch(apply("==", condition, number(0)), no))

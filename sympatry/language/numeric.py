"""The value of an expression, with NumPy, for many values of its indices at once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.language.tree import REDUCTIONS, Node


def _truth(compare: Callable[..., Any]) -> Callable[..., Any]:
    return lambda a, b: compare(a, b).astype(float)


_JOINS: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("+", "sum"), np.add),
    **dict.fromkeys(("min", "least"), np.minimum),
    **dict.fromkeys(("max", "most"), np.maximum),
    "^": np.power,
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "<": _truth(np.less),
    "<=": _truth(np.less_equal),
    ">": _truth(np.greater),
    ">=": _truth(np.greater_equal),
    "==": _truth(np.equal),
    "!=": _truth(np.not_equal),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "neg": np.negative,
    "inv": np.reciprocal,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "others": np.positive,
    "if": lambda condition, yes, no: np.where(condition != 0, yes, no),
}
_ONE = np.ones((1, 1, 1))


@dataclass(frozen=True)
class Scope:
    """Every value has three axes: places, and two along which the `indices` vary.

    `arrays` hold parameters and populations, each with an axis of places first.
    """

    arrays: Mapping[str, np.ndarray]
    lengths: Mapping[str, int]
    indices: Mapping[str, Any]
    time: Any = 0.0

    def where(self, index: str, positions: Any) -> "Scope":
        return Scope(self.arrays, self.lengths, {**self.indices, index: positions}, self.time)

    def positions(self, node: Node) -> list[np.ndarray]:
        """For each of a leaf's indices, its positions from 0, with two axes."""
        found = (self.indices[i] if isinstance(i, str) else i - 1 for i in node.indices)
        return [np.array(position, copy=None, ndmin=2) for position in found]

    def each(self, reduction: Node) -> list["Scope"]:
        """One scope for each value of a reduction's index."""
        length = self.lengths[str(reduction.indices[0])]
        return [self.where(reduction.name, position) for position in range(length)]

    def spread(self, node: Node, ranges: Mapping[str, str]) -> list["Scope"]:
        """Scopes that between them give the free indices of `node` all their values."""
        lengths = {index: self.lengths[ranges[index]] for index in sorted(node.free)}
        shapes = dict(zip(lengths, ((-1, 1), (1, -1)), strict=False))
        axes = {index: np.arange(lengths[index]).reshape(shape) for index, shape in shapes.items()}
        rest = [index for index in lengths if index not in shapes]
        count = math.prod(lengths[index] for index in rest)
        limits.check_limit("values of the indices", count, limits.INNER_STEPS, "Use fewer indices.")
        return [
            replace(self, indices=axes | dict(zip(rest, positions, strict=True)))
            for positions in np.ndindex(*(lengths[index] for index in rest))
        ]

    def value(self, node: Node) -> np.ndarray:
        """Call this with NumPy's warnings off: the result may be infinite or NaN."""
        op = node.op
        if op in ("parameter", "population"):
            array = self.arrays[node.name]
            where: Any = (slice(None), *(self.positions(node) or (None, None)))
            return array[where]
        if op in ("number", "time"):
            return np.reshape(self.time if op == "time" else node.value, (-1, 1, 1))
        if op == "index":
            return self.positions(node)[0][None] + 1.0
        if op in REDUCTIONS:
            return reduce(_JOINS[op], (scope.value(node.args[0]) for scope in self.each(node)))
        if op == "*":
            return self.product(node.args)
        values = [self.value(arg) for arg in node.args]
        return _FUNCTIONS[op](*values) if op in _FUNCTIONS else reduce(_JOINS[op], values)

    def product(self, parts: tuple[Node, ...] | list[Node]) -> np.ndarray:
        """As in the engines, a factor of zero makes it zero, whatever the others are."""
        result, factors = _ONE, []
        for part in parts:
            if part.op == "inv":
                result = result / self.value(part.args[0])
            else:
                factors.append(self.value(part))
                result = factors[-1] if result is _ONE else result * factors[-1]
        if len(parts) > 1 and np.isnan(result.sum()):
            result = np.where(reduce(np.logical_or, (f == 0 for f in factors), False), 0.0, result)
        return result

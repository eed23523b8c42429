"""Expressions as trees, each node of which remembers where it was typed."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import Any, NamedTuple

from sympatry import limits
from sympatry.errors import InputError

#: An index is a letter, or a position counted from 1.
Index = str | int
#: Operations over an index. The node's `name` is the index, and its one `indices` entry the axis.
#: Each with the operation that joins its terms.
REDUCTIONS = {"sum": "+", "least": "min", "most": "max"}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Place(NamedTuple):
    """A spot in the user's text. Lines and columns count from 1."""

    field: str
    line: int
    column: int
    text: str

    def error(self, problem: str) -> InputError:
        start = max(0, self.column - 60)
        shown = "".join(c if c.isprintable() else " " for c in self.text[start : start + 100])
        return InputError(
            f"{self.field}, line {self.line}, column {self.column}: {problem}\n"
            f"    {shown}\n    {' ' * (self.column - 1 - start)}^"
        )


class Node:
    """An operation `op` on `args`, or a leaf: a number, population, parameter, index or the time.

    Sums and products take any number of arguments, with "neg" and "inv" for − and ÷.
    """

    def __init__(
        self,
        op: str,
        args: Iterable["Node"] = (),
        name: str = "",
        indices: tuple[Index, ...] = (),
        value: float = 0.0,
        at: Place | None = None,
    ) -> None:
        self.op, self.args, self.name = op, tuple(args), name
        self.indices, self.value = indices, value
        self.at: Place | None = at or next((arg.at for arg in self.args if arg.at), None)
        self.size: int = 1 + sum(arg.size for arg in self.args)
        self.depth: int = 1 + max((arg.depth for arg in self.args), default=0)
        #: Whether the value depends on a population, and on the time.
        self.living: bool = op == "population" or any(arg.living for arg in self.args)
        self.timed: bool = op == "time" or any(arg.timed for arg in self.args)
        inner = frozenset[str]().union(*(arg.free for arg in self.args))
        own = {index for index in indices if isinstance(index, str)}
        #: The indices that no operation inside this node ranges over.
        self.free: frozenset[str] = inner - {name} if op in REDUCTIONS else inner | own
        self._key = (op, self.args, name, indices, value)
        self._hash = hash(self._key)
        if self.size > limits.EXPRESSION_PARTS or self.depth > 4 * limits.EXPRESSION_NESTING:
            raise self.error(
                "with its shorthands written out, this is too long or too deeply nested (the "
                f"limits are {limits.EXPRESSION_PARTS:,} parts and {limits.EXPRESSION_NESTING} "
                "levels). Simplify it."
            )

    @property
    def constant(self) -> bool:
        return not (self.living or self.timed)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self._hash == other._hash and self._key == other._key

    def __reduce__(self) -> tuple[Any, ...]:
        # The hash of a text differs between processes, so it is not stored.
        return Node, (*self._key, self.at)

    def with_args(self, args: Iterable["Node"]) -> "Node":
        return Node(self.op, args, self.name, self.indices, self.value, self.at)

    def with_indices(self, indices: Iterable[Index]) -> "Node":
        return Node(self.op, self.args, self.name, tuple(indices), self.value, self.at)

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, parents first."""
        waiting = [self]
        while waiting:
            node = waiting.pop()
            yield node
            waiting.extend(reversed(node.args))

    def error(self, problem: str) -> InputError:
        return self.at.error(problem) if self.at else InputError(f"model: {problem}")


def number(value: float, at: Place | None = None) -> Node:
    return Node("number", value=float(value), at=at)


def apply(op: str, *args: Node) -> Node:
    return Node(op, args)


def product(parts: Iterable[Node]) -> Node:
    args = tuple(parts)
    if not args or args[0].op == "inv":
        args = (number(1), *args)
    return args[0] if len(args) == 1 else Node("*", args)


def total(parts: Iterable[Node]) -> Node:
    args = tuple(parts) or (number(0),)
    return args[0] if len(args) == 1 else Node("+", args)


def factors(node: Node) -> list[Node]:
    """What `node` is the product of. Small whole powers of a population are written out."""
    if node.op == "*":
        return [factor for arg in node.args for factor in factors(arg)]
    if node.op == "neg":
        return [number(-1), *factors(node.args[0])]
    if node.op == "inv":
        below = factors(node.args[0])
        return [f.args[0] if f.op == "inv" else apply("inv", f) for f in below]
    if node.op == "^" and node.args[0].op == "population" and node.args[1].value in (1, 2, 3, 4):
        return [node.args[0]] * int(node.args[1].value)
    return [node]


def names_in(node: Node) -> list[str]:
    """The populations and parameters that it names, in order."""
    return list(dict.fromkeys(leaf.name for leaf in node.walk() if leaf.name and not leaf.args))


def fresh_index(taken: Iterable[str]) -> str:
    used = set(taken)
    letters = (letter + (str(n) if n else "") for n in count() for letter in "ijkl")
    return next(letter for letter in letters if letter not in used)


def renamed(node: Node, names: Mapping[str, Index]) -> Node:
    """`node` with other free indices. An inner index steps aside where it would capture one."""
    names = {old: new for old, new in names.items() if old in node.free and old != new}
    if not names:
        return node
    if node.op not in REDUCTIONS:
        indices = tuple(names.get(i, i) if isinstance(i, str) else i for i in node.indices)
        args = [renamed(arg, names) for arg in node.args]
        return Node(node.op, args, node.name, indices, node.value, node.at)
    (body,), inner = node.args, node.name
    if inner in names.values():
        inner = fresh_index(body.free | set(map(str, names.values())))
    body = renamed(body, {**names, node.name: inner})
    return Node(node.op, [body], inner, node.indices, at=node.at)


def at_time(node: Node, time: Node) -> Node:
    if node.op == "time":
        return time
    return node.with_args(at_time(arg, time) for arg in node.args) if node.timed else node

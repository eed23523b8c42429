"""Tells populations, parameters, indices and functions apart, and writes shorthands out."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from sympatry import limits
from sympatry.language.parser import Assignment
from sympatry.language.tree import COMPARISONS, REDUCTIONS, Node, apply, fresh_index, renamed

#: Each function's operation, and its fewest and most arguments.
_FUNCTIONS = {
    **{name: (name, 1, 1) for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "others")},
    "ln": ("log", 1, 1),
    "min": ("min", 2, limits.EXPRESSION_PARTS),
    "max": ("max", 2, limits.EXPRESSION_PARTS),
    "if": ("if", 3, 3),
    "ifelse": ("if", 3, 3),
}
#: Functions of other languages, in this one.
_SPELT_OUT = {
    "tanh": "(1 - 2/(exp(2*x) + 1))",
    "tan": "sin(x)/cos(x)",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "pow": "x^y",
    "sign": "((x > 0) - (x < 0))",
}
_OVER_AN_INDEX = {"sum": "sum", "Σ": "sum", "min": "least", "max": "most"}


class Names:
    """`populations` gives the number of indices, 0 or 1, that each of them takes."""

    def __init__(self, populations: Mapping[str, int], shorthands: Iterable[Assignment]) -> None:
        self.populations = populations
        self.shorthands: dict[str, Assignment] = {}
        self._written: dict[str, Node] = {}
        self._open: list[str] = []
        for shorthand in shorthands:
            target = shorthand.target
            if target.name in populations:
                raise target.error(
                    f"{target.name} is a population, and so cannot be a shorthand. "
                    "Give its starting value in `initial`."
                )
            if target.name in self.shorthands or target.name == "t":
                raise target.error(f"{target.name} already has a meaning. Use another name.")
            plain = all(arg.op == "name" and not arg.indices for arg in target.args)
            if not plain or not all(isinstance(index, str) for index in target.indices):
                raise target.error("write a shorthand as f = ..., f[i] = ... or f(x) = ...")
            self.shorthands[target.name] = shorthand

    def resolved(self, node: Node, indices: frozenset[str] = frozenset()) -> Node:
        """`indices` are the names that stand for an index here."""
        if _is_reduction(node) and node.name not in self.shorthands:
            return self._reduction(node, indices)
        if node.op not in ("name", "call"):
            return node.with_args(self.resolved(arg, indices) for arg in node.args)
        name = node.name
        if self._open and name in self._arguments(self._open[-1]) and node.op == "name":
            return Node("argument", name=name, at=node.at)
        if name in indices and node.op == "name" and not node.indices:
            return Node("index", indices=(name,), at=node.at)
        if name in self.shorthands:
            return self._shorthand(node, indices)
        at_present = [(arg.op, arg.name) for arg in node.args] == [("name", "t")]
        if name in self.populations and (node.op == "name" or at_present):
            return self.population(node)
        if node.op == "call":
            return self._function(node, indices)
        if name == "t" and not node.indices:
            return Node("time", at=node.at)
        if len(node.indices) > 2:
            raise node.error("a parameter takes at most two indices. Split it into several.")
        return Node("parameter", (), name, node.indices, at=node.at)

    def population(self, node: Node) -> Node:
        name, rank = node.name, self.populations[node.name]
        if len(node.indices) != rank:
            form = f"{name}[i], or sum(j, {name}[j]) for the total" if rank else f"{name} alone"
            raise node.error(f"{name} has {'one' if rank else 'no'} index elsewhere. Write {form}.")
        return Node("population", (), name, node.indices, at=node.at)

    def _arguments(self, shorthand: str) -> list[str]:
        names = [arg.name for arg in self.shorthands[shorthand].target.args]
        return [] if names == ["t"] else names

    def _shorthand(self, node: Node, indices: frozenset[str]) -> Node:
        name = node.name
        _, target, value = self.shorthands[name]
        arguments = self._arguments(name)
        given = [] if not arguments and [arg.name for arg in node.args] == ["t"] else node.args
        if (len(given), len(node.indices)) != (len(arguments), len(target.indices)):
            raise node.error(
                f"{name} is defined with {len(target.indices)} indices and {len(arguments)} "
                "arguments. Use it in the same way, and write * to multiply."
            )
        if name in self._open:
            raise node.error(f"{name} is defined in terms of itself. Break the circle.")
        if name not in self._written:
            if len(self._open) >= limits.EXPRESSION_NESTING or self._too_deep():
                raise node.error("shorthands are nested too deeply here. Write some of them out.")
            self._open.append(name)
            self._written[name] = self.resolved(value, frozenset(map(str, target.indices)))
            self._open.pop()
        names = dict(zip(map(str, target.indices), node.indices, strict=True))
        values = [self.resolved(arg, indices) for arg in given]
        body = renamed(self._written[name], names)
        return _filled(body, dict(zip(arguments, values, strict=True))) if values else body

    def _too_deep(self) -> bool:
        depth = sum(self.shorthands[name].value.depth for name in self._open)
        return depth > 2 * limits.EXPRESSION_NESTING

    def _reduction(self, node: Node, indices: frozenset[str]) -> Node:
        index = _index_of(node.args[0])
        if len(node.args) != 2 or not index:
            raise node.error("write sum(j, expression), or sum(j != i, expression).")
        which, body = (self.resolved(arg, indices | {index}) for arg in node.args)
        body = apply("*", which, body) if which.op in COMPARISONS else body
        return Node(_OVER_AN_INDEX[node.name], [body], index, at=node.at)

    def _function(self, node: Node, indices: frozenset[str]) -> Node:
        name = node.name
        if name not in _FUNCTIONS or node.indices:
            raise node.error(self._not_a_function(node))
        op, fewest, most = _FUNCTIONS[name]
        if not fewest <= len(node.args) <= most:
            wanted = {1: "one argument", 3: "a condition and two values"}.get(most, "two or more")
            raise node.error(f"{name} takes {wanted}. Write decimals with a point.")
        index = _index_of(node.args[0]) if node.args[0].op == "!=" else ""
        if name in _OVER_AN_INDEX and index in node.args[-1].free:
            never = "1e9" if name == "min" else "-1e9"
            raise node.error(
                f"only sum can leave an index out. Write {name}({index}, if({index} != i, ..., "
                f"{never})), where the last number is one that is never chosen."
            )
        args = [self.resolved(arg, indices) for arg in node.args]
        if op == "others" and args[0].op != "population":
            raise node.error("others takes a population, as in others(N).")
        return Node(op, args, at=node.at)

    def _not_a_function(self, node: Node) -> str:
        name, inside = node.name, node.args[0]
        if name in self.populations and inside.args and inside.args[0].name == "t":
            return f"delays are not supported. Give the earlier value of {name} its own equation."
        if name in _SPELT_OUT:
            return f"{name} is not among the functions. In its place, write {_SPELT_OUT[name]}."
        nearest = get_close_matches(name.lower(), [*_FUNCTIONS, "sum"], n=1, cutoff=0.7)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        product = f"{name[0]}*{name[1:]}" if name[1:] in self.populations else name
        return (
            f"{name} is not a function.{hint} To multiply, write {product}*(...). The functions "
            "are exp, log, sqrt, abs, min, max, sin, cos, if, sum and others."
        )


def as_typed(node: Node) -> Node:
    """For display: with functions recognised, but shorthands left as names."""
    args = [as_typed(arg) for arg in node.args]
    if _is_reduction(node) and len(args) == 2 and _index_of(args[0]):
        body = apply("*", *args) if args[0].op in COMPARISONS else args[1]
        return Node(_OVER_AN_INDEX[node.name], [body], _index_of(args[0]))
    if node.op == "call" and node.name in _FUNCTIONS:
        return Node(_FUNCTIONS[node.name][0], args)
    return node.with_args(args)


def _is_reduction(node: Node) -> bool:
    if node.op != "call" or node.name not in _OVER_AN_INDEX:
        return False
    first, last = node.args[0], node.args[-1]
    over_index = len(node.args) == 2 and first.op == "name" and _index_of(first) in last.free
    return over_index or _OVER_AN_INDEX[node.name] == "sum"


def _index_of(node: Node) -> str:
    node = node.args[0] if node.op in COMPARISONS else node
    return node.name if node.op == "name" and not node.indices else ""


def _filled(node: Node, values: Mapping[str, Node]) -> Node:
    """A shorthand's body with its arguments in place."""
    if node.op == "argument":
        return values[node.name]
    outer = frozenset[str]().union(*(value.free for value in values.values()))
    if node.op in REDUCTIONS and node.name in outer:
        inner = fresh_index(outer | node.args[0].free)
        node = Node(node.op, [renamed(node.args[0], {node.name: inner})], inner, at=node.at)
    return node.with_args(_filled(arg, values) for arg in node.args)

"""Multiplies an expression out into terms, each a signed product."""

import math
from itertools import permutations
from typing import NamedTuple

from sympatry import limits
from sympatry.language.tree import Index, Node, factors, fresh_index, number, product, renamed
from sympatry.language.writing import as_text


class Term(NamedTuple):
    """`scale` times the `parts`, for every value of the indices in `ranges`."""

    scale: float
    parts: tuple[Node, ...]
    ranges: dict[str, str]

    def rate(self, scale: float) -> Node:
        """The product with another scale, divisors last."""
        parts = sorted(self.parts, key=lambda part: part.op == "inv")
        return product([number(scale)] * (scale != 1) + parts)

    def with_indices(self, names: dict[str, Index]) -> "Term":
        ranges = {str(names.get(index, index)): axis for index, axis in self.ranges.items()}
        return Term(self.scale, tuple(renamed(part, names) for part in self.parts), ranges)

    def standard(self) -> tuple[str, dict[str, Index]]:
        """A text shared by terms that differ only in scale, order and the letters of indices.

        With it comes the renaming of indices that gives that text.
        """
        orders = permutations(self.ranges) if len(self.ranges) < 5 else [tuple(self.ranges)]
        options = []
        for order in orders:
            names: dict[str, Index] = {index: f"#{n}" for n, index in enumerate(order)}
            texts = sorted(as_text(_sorted(part)) for part in self.with_indices(names).parts)
            options.append((repr((texts, [self.ranges[index] for index in order])), names))
        return min(options, key=lambda option: option[0])


def multiplied_out(node: Node, taken: frozenset[str], *, signed: bool = True) -> list[Term]:
    """`taken` are the indices already in use. Unless `signed`, differences stay whole.

    Divisors, powers and functions stay whole too, as does a product with too many terms.
    """
    whole = [Term(1.0, (node,), {})]
    if node.op == "number":
        return [Term(node.value, (), {})] * (node.value != 0)
    if node.op == "sum":
        index = fresh_index(taken | node.args[0].free) if node.name in taken else node.name
        body = renamed(node.args[0], {node.name: index})
        return [
            term._replace(ranges={index: str(node.indices[0]), **term.ranges})
            for term in multiplied_out(body, taken | {index}, signed=signed)
        ]
    if node.op == "+":
        terms: list[Term] = []
        for arg in node.args:
            terms += multiplied_out(arg, taken, signed=signed)
            check_count(len(terms), arg)
        return terms if signed or all(map(_is_positive, terms)) else whole
    parts = factors(node)
    if parts == [node]:
        divisor = node.args[0].value if node.op == "inv" else 0.0
        return [Term(1 / divisor, (), {})] if 1e-100 < abs(divisor) < 1e100 else whole
    terms = [Term(1.0, (), {})]
    for part in parts:
        used = taken.union(*(term.ranges for term in terms))
        more = multiplied_out(part, used, signed=signed)
        if len(terms) * len(more) > limits.TERMS:
            return whole
        terms = [
            Term(a.scale * b.scale, a.parts + b.parts, a.ranges | b.ranges)
            for a in terms
            for b in more
        ]
    return terms if all(math.isfinite(term.scale) for term in terms) else whole


def check_count(terms: int, node: Node) -> None:
    if terms > limits.EVENT_LINES:
        raise node.error(
            f"by here the model has more than {limits.EVENT_LINES:,} terms, which is the limit. "
            "Use indices, or write its events."
        )


def _is_positive(term: Term) -> bool:
    """Whether nothing in the term could make it negative, given that parameters are not."""
    waiting = list(term.parts)
    while waiting:
        node = waiting.pop()
        if node.op in ("log", "sin", "cos") or (node.op == "neg" and not node.constant):
            return False
        # A constant difference inside a product, such as 1 - g, is a share.
        waiting += node.args if node.op not in ("exp", "abs") else ()
    return term.scale > 0


def _sorted(node: Node) -> Node:
    """So that D + H is H + D."""
    args = [_sorted(arg) for arg in node.args]
    return node.with_args(sorted(args, key=as_text) if node.op in ("+", "*", "!=", "==") else args)

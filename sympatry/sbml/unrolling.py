"""A problem's events as SBML wants them: in individuals, with a name for each value of an index."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product as combinations
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from sympatry import limits
from sympatry.language.numeric import Scope
from sympatry.language.tokens import plain_name
from sympatry.language.tree import REDUCTIONS, Node, apply, factors, names_in, number, total
from sympatry.model.events import Event
from sympatry.problem import Problem
from sympatry.process.building import is_nonnegative
from sympatry.process.roles import roles_in
from sympatry.sbml.formulas import ONE, ZERO, over, times
from sympatry.sbml.library import OTHERS

_MOST_TERMS = 200_000
#: The position, from 0, that each index stands for.
Bound = Mapping[str, int]


class Reaction(NamedTuple):
    key: str
    left: Counter[str]
    right: Counter[str]
    rate: Node
    #: Whether the rate may turn negative, which runs the reaction backwards.
    reversible: bool


class Unrolled:
    """Every part gets an id, and `names` holds what the scenario calls it.

    Terms that a parameter of 0 switches off are left out, unless that is among those `changing`.
    """

    def __init__(
        self, problem: Problem, labels: Mapping[str, Sequence[str]], changing: set[str]
    ) -> None:
        self.problem, self.labels, self.changing = problem, labels, changing
        self.names = {"time": "", OTHERS: ""}
        self.populations = [self.fresh(name) for name in problem.populations]
        self._members = dict(
            zip(map(plain_name, problem.populations), self.populations, strict=True)
        )
        #: Values that the model lists, and that SBML therefore holds as species.
        self.reported = {name: self.fresh(name) for name in problem.model.reported}
        self.values: dict[str, float] = {}
        self._entries: dict[tuple[str, tuple[int, ...]], Node] = {}
        self._terms = 0
        self.size = ONE if problem.size == 1 else self._constant("system_size", problem.size)

    def fresh(self, name: str) -> str:
        spelt = anyascii("".join(map(_spelt, name))).rstrip("]")
        key = base = re.sub(r"\W+|^(?=\d)", "_", spelt, flags=re.ASCII) or "_"
        copies = 1
        while key in self.names:
            key = f"{base}_{(copies := copies + 1)}"
        self.names[key] = name
        return key

    def _constant(self, name: str, value: float) -> Node:
        self.values[key := self.fresh(name)] = value
        return Node("parameter", name=key)

    def individuals(self, density: float) -> float:
        """Without the product's rounding error, which would make a whole number a fraction."""
        return float(density if self.size == ONE else f"{density * self.problem.size:.15g}")

    def parameter(self, name: str, entry: tuple[int, ...]) -> Node:
        """A listed parameter is a species, and so an amount."""
        if (name, entry) not in self._entries:
            value = float(self.problem.values[name][(0, *entry)])
            if name in self.reported:
                self.values[self.reported[name]] = self.individuals(value)
                node = Node("parameter", name=self.reported[name])
            else:
                declared = self.problem.model.parameters[name].axes if entry else ()
                labels = [self.labels[axis][k] for axis, k in zip(declared, entry, strict=True)]
                node = self._constant(name + f"[{','.join(labels)}]" * bool(entry), value)
            self._entries[name, entry] = node
        return self._entries[name, entry]

    def _population(self, node: Node, bound: Bound) -> str:
        """What a user typed may name a member of a family. The events of rules never do."""
        if node.name in self._members and not (node.at is None or node.indices):
            return self._members[node.name]
        return self.populations[self.problem.first[node.name] + sum(_entry(node, bound))]

    def density(self, node: Node, bound: Bound) -> Node:
        """The value that the scenario means by `node`, from amounts."""
        if node.op in ("population", "others"):
            return over(self._amount(node, bound), self.size)
        if node.op == "parameter":
            held = self.parameter(node.name, _entry(node, bound))
            return over(held, self.size) if node.name in self.reported else held
        if node.op == "index":
            return number(_entry(node, bound)[0] + 1)
        if node.op in REDUCTIONS:
            scopes = self._each(bound, {node.name: str(node.indices[0])})
            terms = [self.density(node.args[0], scope) for scope in scopes]
            if node.op == "sum":
                return total(term for term in terms if term != ZERO)
            return Node(REDUCTIONS[node.op], terms) if len(terms) > 1 else terms[0]
        if node.op == "*":
            if self._is_off(node.args, bound):
                return ZERO
            return times(*(self.density(arg, bound) for arg in node.args))
        if node.free and all(leaf.op == "index" or not leaf.name for leaf in node.walk()):
            node = node if node.timed else number(self._value([node], bound))
        return node.with_args(self.density(arg, bound) for arg in node.args)

    def _amount(self, node: Node, bound: Bound) -> Node:
        if node.op == "others":
            return apply("others", self._amount(node.args[0], bound))
        return Node("population", name=self._population(node, bound))

    def _each(self, bound: Bound, ranges: Mapping[str, str]) -> Iterator[Bound]:
        for positions in combinations(*(range(self.problem.lengths[a]) for a in ranges.values())):
            self._terms += 1
            limits.check_limit("terms for SBML", self._terms, _MOST_TERMS, "Use fewer species.")
            yield {**bound, **dict(zip(ranges, positions, strict=True))}

    def _value(self, parts: Sequence[Node], bound: Bound) -> float:
        """The product of the factors that stay as they are throughout a run."""
        fixed = [part for part in parts if self._is_fixed(part)]
        with np.errstate(all="ignore"):
            return Scope(self.problem.values, self.problem.lengths, bound).product(fixed).item()

    def _is_fixed(self, node: Node) -> bool:
        return node.constant and self.changing.isdisjoint(names_in(node))

    def _is_off(self, parts: Sequence[Node], bound: Bound) -> bool:
        """What a user typed without indices is kept, so that its parameter can be turned up."""
        typed = self.problem.model.typed
        return self._value([part for part in parts if part.free or not typed], bound) == 0

    def reactions(self, event: Event, label: str) -> Iterator[Reaction]:
        """Terms that change the same populations in the same direction are one reaction."""
        parts, summed = factors(event.rate), roles_in(self.problem.model, event, False).summed
        if summed and not all(self._keeps_sign(part) for part in parts if summed in part.free):
            summed = None
        outer = [part for part in parts if summed not in part.free]
        inner = [part for part in parts if summed in part.free]
        ranges = {index: axis for index, axis in event.ranges.items() if index != summed}
        for bound in self._each({}, ranges):
            left, right = (self._side(side, bound) for side in (event.left, event.right))
            if left == right or self._is_off(outer, bound):
                continue
            terms: dict[bool, list[Node]] = {}
            for scope in self._each(bound, {summed: event.ranges[summed]} if summed else {}):
                if not self._is_off(inner, scope):
                    backwards = self._value(parts, scope) < 0
                    terms.setdefault(backwards, []).append(self._product(inner, scope))
            amounts = sum(part.op in ("population", "others") for part in parts)
            scale = [self.size] if not amounts else [apply("inv", self.size)] * (amounts - 1)
            who = [self.labels[ranges[index]][k] for index, k in bound.items()]
            name = f"{label} of {' and '.join(who)}" if who else label
            reversible = not all(map(self._keeps_sign, parts))
            for backwards, alike in terms.items():
                rate = times(self._product(outer, bound), total(alike), *scale)
                sides = (right - left, left - right) if backwards else (left, right)
                rate = apply("neg", rate) if backwards else rate
                yield Reaction(self.fresh(name), *sides, rate, reversible)

    def _keeps_sign(self, part: Node) -> bool:
        model = self.problem.model
        if self._is_fixed(part) or part.op in ("population", "others", "exp", "abs"):
            return True
        if not model.typed:
            return part.name not in model.signed
        return is_nonnegative(part, self.problem.values) and self.changing.isdisjoint(
            names_in(part)
        )

    def _product(self, parts: Sequence[Node], bound: Bound) -> Node:
        """With amounts, and not densities, for the factors that are populations."""
        living = ("population", "others")
        return times(*((self._amount if p.op in living else self.density)(p, bound) for p in parts))

    def _side(self, side: Sequence[tuple[int, Node]], bound: Bound) -> Counter[str]:
        found: Counter[str] = Counter()
        for copies, population in side:
            found[self._population(population, bound)] += copies
        return found


def _entry(leaf: Node, bound: Bound) -> tuple[int, ...]:
    return tuple(bound[index] if isinstance(index, str) else index - 1 for index in leaf.indices)


def _spelt(letter: str) -> str:
    """β as beta."""
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not greek:
        return letter
    name = greek[2].lower().replace("lamda", "lambda")
    return name if greek[1] == "SMALL" else name.title()

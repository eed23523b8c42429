"""Works out what each index ranges over, and from that the shape of each parameter."""

from collections.abc import Iterable, Mapping

from sympatry.language.tree import REDUCTIONS, Node

SPECIES = "species"


class Axes:
    """An index ranges over the population that it indexes, or else as its parameters' axes do.

    `families` gives each population's axis, or None if it has no index.
    """

    def __init__(self, families: Mapping[str, str | None], lines: Iterable[list[Node]]) -> None:
        self.families = families
        self.parameters: dict[str, list[str | None]] = {}
        for line in lines:
            self._settle(line, sure=False)

    def settled(self, line: list[Node]) -> tuple[list[Node], dict[str, str]]:
        """The nodes of one statement with every reduction's axis, and its free indices' axes."""
        nodes, ranges = self._settle(line, sure=True)
        return nodes, {index: str(axis) for index, axis in ranges.items()}

    def shape(self, parameter: str) -> tuple[str, ...]:
        return tuple(axis or SPECIES for axis in self.parameters[parameter])

    def _settle(self, line: list[Node], sure: bool) -> tuple[list[Node], dict[str, str | None]]:
        leaves = (leaf for node in line for leaf in node.walk() if leaf.op not in REDUCTIONS)
        free = frozenset[str]().union(*(node.free for node in line))
        indices = dict.fromkeys(str(i) for leaf in leaves for i in leaf.indices if i in free)
        ranges = {index: self._range(index, line, sure) for index in indices}
        return [self._visit(node, ranges, sure) for node in line], ranges

    def _range(self, index: str, scope: Iterable[Node], sure: bool) -> str | None:
        uses, waiting = [], list(scope)
        while waiting:
            node = waiting.pop()
            if index in node.free:
                waiting.extend(node.args)
                uses += [node] * (not node.args)
        for node in uses:
            if node.op == "population":
                return self.families[node.name]
        for node in uses if sure else ():
            known = self.parameters.get(node.name, []) if node.op == "parameter" else []
            for each, axis in zip(node.indices, known, strict=False):
                if each == index and axis:
                    return axis
        return SPECIES if sure else None

    def _visit(self, node: Node, ranges: Mapping[str, str | None], sure: bool) -> Node:
        if node.op in REDUCTIONS:
            axis = self._range(node.name, node.args, sure)
            body = self._visit(node.args[0], {**ranges, node.name: axis}, sure)
            return Node(node.op, [body], node.name, (axis or SPECIES,), at=node.at)
        used = [ranges[index] if isinstance(index, str) else None for index in node.indices]
        if node.op == "population" and used and used[0] not in (None, self.families[node.name]):
            raise node.error(
                f"{node.indices[0]} counts two different things here. Use another letter for "
                f"{node.name}."
            )
        if node.op == "parameter":
            known = self.parameters.setdefault(node.name, used)
            pairs = list(zip(known, used, strict=False))
            if len(known) != len(used) or any(a and b and a != b for a, b in pairs):
                raise node.error(
                    f"{node.name} has other indices elsewhere. Index it alike everywhere, or use "
                    "two names."
                )
            self.parameters[node.name] = [a or b for a, b in pairs]
        return node.with_args(self._visit(arg, ranges, sure) for arg in node.args)

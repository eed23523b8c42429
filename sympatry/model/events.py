"""Events, which every model is made of however it was written down."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sympatry.language.parser import Assignment, Side
from sympatry.language.tree import Node
from sympatry.language.writing import as_text
from sympatry.model.parameters import Parameter
from sympatry.model.rules import Rule


class Family(NamedTuple):
    """A population, or with an `axis` one population for each value of an index."""

    axis: str | None
    resource: bool


@dataclass(frozen=True, eq=False)
class Event:
    """Those on the `left` become those on the `right`, at `rate` in density per unit time.

    It is one event for each value of the indices in `ranges`. In a model that runs by generations
    a `brood` gives the left side's offspring, with `rate` as their mean density; an event with no
    right side is a hazard to those offspring; and any other carries survivors over.
    """

    left: Side
    right: Side
    rate: Node
    #: Each index's axis.
    ranges: Mapping[str, str]
    label: str = ""
    brood: bool = False

    @property
    def populations(self) -> list[Node]:
        """Those on the left, and then those on the right."""
        return [population for _, population in (*self.left, *self.right)]

    @cached_property
    def changes(self) -> dict[Node, int]:
        """The net change to each population that has one."""
        net: Counter[Node] = Counter()
        for sign, side in ((-1, self.left), (1, self.right)):
            for copies, population in side:
                net[population] += sign * copies
        return {population: by for population, by in net.items() if by}

    @property
    def arrow(self) -> str:
        left, right = (
            " + ".join(f"{copies} {as_text(each)}".removeprefix("1 ") for copies, each in side)
            for side in (self.left, self.right)
        )
        return f"{left} {'=>' if self.brood else '->'} {right}".strip()

    def __str__(self) -> str:
        return f"{self.label + ': ' if self.label else ''}{self.arrow} : {as_text(self.rate)}"


@dataclass(frozen=True, eq=False)
class Definition:
    """What a `Model` holds."""

    name: str
    families: Mapping[str, Family]
    events: tuple[Event, ...]
    #: For each event, what an agent is told about it.
    rules: tuple[Rule, ...]
    parameters: Mapping[str, Parameter]
    generations: bool = False

    #: For a model of rules: those given, "shared" or "own" if it has resources, the parameters
    #: that may be negative, and values that rates name but that follow from the parameters.
    given: tuple[Rule, ...] = ()
    sharing: str | None = None
    signed: tuple[str, ...] = ()
    derived: Mapping[str, Callable[[Mapping[str, np.ndarray]], np.ndarray]] = field(
        default_factory=dict
    )

    #: For a typed model: "equations" or "events", the text, and its lines as they were typed.
    form: str = "rules"
    text: str = ""
    equations: tuple[Assignment, ...] = ()
    shorthands: tuple[Assignment, ...] = ()
    #: Every right side or rate, with shorthands written out.
    expressions: tuple[Node, ...] = ()
    #: The members of each indexed resource that has an axis of its own.
    members: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Shorthands and parameters whose values are listed beside the populations'.
    reported: Mapping[str, Node] = field(default_factory=dict)
    #: Whether it came from SBML, where an amount may be a fraction and does not stop at zero.
    sbml: bool = False

    @property
    def typed(self) -> bool:
        return self.form != "rules"

    @property
    def inferred(self) -> bool:
        """Whether the events are our reading of an equation, and not the user's own words."""
        return self.form == "equations"

    @cached_property
    def resources(self) -> tuple[str, ...]:
        return tuple(name for name, family in self.families.items() if family.resource)

    @cached_property
    def numbered(self) -> list[Node]:
        """The populations and parameters that have a number for an index."""
        return [leaf for leaf in self._leaves() if leaf.name and int in map(type, leaf.indices)]

    def first_mention(self, name: str) -> Node:
        """Where a typed model first names a population or a parameter."""
        return next(leaf for leaf in self._leaves() if leaf.name == name)

    def _leaves(self) -> Iterator[Node]:
        targets = [each.target for each in self.equations]
        sides = [p for event in self.events for p in event.populations]
        nodes = (*targets, *sides, *self.expressions, *self.reported.values())
        return (leaf for each in nodes for leaf in each.walk() if not leaf.args)

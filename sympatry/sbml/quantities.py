"""What each name in an SBML model is: a population, a parameter or a shorthand, and its start.

A species' name always stands for its amount, so its concentration is that over its compartment.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.errors import InputError, brief
from sympatry.language.numeric import Scope
from sympatry.language.tree import Node, names_in, number
from sympatry.model.parameters import RESERVED
from sympatry.sbml.formulas import ONE, Formulas, over, times
from sympatry.sbml.library import unsupported

#: Names that mean something else in a typed model or a scenario.
_WORDS = "t if else and or exp log sqrt abs sin cos min max floor others file"
_TAKEN = (*_WORDS.split(), *RESERVED)


class Quantities:
    """Everything is keyed by its name in the typed model, which is its id unless that is taken.

    `given` holds values that the user puts in place of the file's, and of its rules for them.
    """

    def __init__(self, model: Any, given: Mapping[str, float]) -> None:
        self.model, self.formulas = model, Formulas(model, self.symbol)
        self.elements: dict[str, Any] = {}
        self.names: dict[str, str] = {}
        self._name_everything()
        self.species = [self.names[each.getId()] for each in model.getListOfSpecies()]
        self.rules = self._targets(filter(lambda r: r.isAssignment(), model.getListOfRules()))
        self.flows = self._targets(filter(lambda r: r.isRate(), model.getListOfRules()))
        self.starts = self._targets(model.getListOfInitialAssignments())
        for name in self.rules.keys() & {*self.flows, *self.starts}:
            raise InputError(f"{name} has an assignment rule, and another rule or assignment.")
        #: What the model's events assign to.
        self.assigned = {
            self.name_of(each.getVariable())
            for event in model.getListOfEvents()
            for each in event.getListOfEventAssignments()
        }
        for name in self.rules.keys() & self.assigned:
            raise InputError(f"{name} has an assignment rule, and an event assigns to it too.")
        self.populations = self._populations()
        self.given = {name: value for name, value in given.items() if name in self.elements}
        for name in self.given.keys() & self.rules.keys():
            del self.rules[name]
        self._start: dict[str, float] = {}
        self._meaning: dict[str, Node | None] = {}
        self._whole: dict[str, Node] = {}
        self._open: list[str] = []

    def _name_everything(self) -> None:
        model = self.model
        reactions = list(model.getListOfReactions())
        limits.check_limit("species", model.getNumSpecies(), limits.SPECIES, "Use fewer.")
        limits.check_limit("reactions", len(reactions), limits.EVENT_LINES, "Use fewer.")
        references = [each for r in reactions for _, each in participants(r) if each.isSetId()]
        lists = model.getListOfSpecies(), model.getListOfParameters(), model.getListOfCompartments()
        everything = [each for listed in (*lists, reactions, references) for each in listed]
        self.taken = {*_TAKEN, *(each.getId() for each in everything)}
        for each in everything:
            key = each.getId()
            if key in self.names:
                raise InputError(f"the id {key} is used twice. Give each part its own.")
            self.names[key] = self.fresh(key) if key in _TAKEN else key
            self.elements[self.names[key]] = each
        #: Each reaction's own parameters, by their ids.
        self.local: dict[str, dict[str, Node]] = {}
        for reaction in reactions:
            law, own = reaction.getKineticLaw(), {}
            for each in map(law.getParameter, range(law.getNumParameters())) if law else ():
                name = self.fresh(f"{reaction.getId()}_{each.getId()}")
                self.elements[name], own[each.getId()] = each, Node("parameter", name=name)
            self.local[self.names[reaction.getId()]] = own

    def fresh(self, name: str) -> str:
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def name_of(self, key: str) -> str:
        if key not in self.names:
            raise InputError(f"uses {brief(key)}, which the model does not define.")
        return self.names[key]

    def _targets(self, owners: Iterable[Any]) -> dict[str, Any]:
        found = {}
        for owner in owners:
            name = self.name_of(owner.getId())
            if name in found:
                raise InputError(f"{name} has more than one {owner.getElementName()}. Keep one.")
            found[name] = owner
        return found

    def _populations(self) -> list[str]:
        reacting = set()
        for reaction in self.model.getListOfReactions():
            for _, each in participants(reaction):
                name = self.name_of(each.getSpecies())
                if name not in self.species:
                    raise InputError(f"reaction {reaction.getId()} changes {name}: no species.")
                species = self.elements[name]
                if species.getBoundaryCondition():
                    continue
                if name in self.rules or name in self.flows or species.getConstant():
                    raise InputError(
                        f"{name} is constant or has a rule, and yet reaction {reaction.getId()} "
                        "changes it. Make it a boundary species."
                    )
                reacting.add(name)
        # A species that only events change is still counted, unless it is a boundary.
        for name in self.assigned.intersection(self.species):
            if not self.elements[name].getBoundaryCondition():
                reacting.add(name)
        return [name for name in self.elements if name in reacting or name in self.flows]

    def leaf(self, name: str) -> Node:
        if name in self.populations:
            return Node("population", name=name)
        element = self.elements[name]
        if element.getElementName() == "compartment" and element.getSize() == 1:
            others = (self.rules, self.starts, self.assigned, self.given)
            if not any(name in each for each in others):
                return ONE
        return Node("parameter", name=name)

    def symbol(self, key: str) -> Node:
        """What an id means in a formula."""
        name = self.name_of(key)
        return over(self.leaf(name), self.volume(name))

    def volume(self, name: str) -> Node:
        """What turns the value that formulas see into an amount."""
        element = self.elements[name]
        if element.getElementName() != "species" or element.getHasOnlySubstanceUnits():
            return ONE
        home = self.name_of(element.getCompartment())
        if self.elements[home].getElementName() != "compartment":
            raise InputError(f"species {name} lies in {home}, which is not a compartment.")
        return ONE if self.elements[home].getSpatialDimensionsAsDouble() == 0 else self.leaf(home)

    def amount(self, name: str, owner: Any, what: str) -> Node:
        """The formula of a rule or assignment for `name`, as an amount."""
        return times(self.volume(name), self.formulas.read(owner, f"the {what} {name}"))

    def _always(self, name: str) -> Node | None:
        """The formula that gives `name` at all times, if there is one."""
        element = self.elements[name]
        if name in self.rules:
            return self.amount(name, self.rules[name], "assignment rule for")
        if name in self.local:
            where = f"the kinetic law of {name}"
            return self.formulas.read(element.getKineticLaw(), where, self.local[name])
        return None

    def meaning(self, name: str) -> Node | None:
        """The expression that `name` is a shorthand for; None for a population or a parameter."""
        if name not in self._meaning:
            value = self.start(name)
            node = self._always(name)
            free = name not in self.populations and name not in self.assigned
            if node is None and free and name in self.starts and name not in self.given:
                # It then follows the parameters that it is made of.
                node = self.amount(name, self.starts[name], "initial assignment to")
                node = node if self.is_fixed(node) else None
            if node is None or not (node.timed or names_in(node)):
                node = number(value) if free and abs(value) > limits.DENSITY else None
            self._meaning[name] = node
        return self._meaning[name]

    def written_out(self, node: Node) -> Node:
        if node.op != "parameter":
            return node.with_args(map(self.written_out, node.args)) if node.args else node
        if node.name not in self._whole:
            meaning = self.meaning(node.name)
            self._whole[node.name] = node if meaning is None else self.written_out(meaning)
        return self._whole[node.name]

    def is_fixed(self, node: Node) -> bool:
        whole = self.written_out(node)
        return whole.constant and self.assigned.isdisjoint(names_in(whole))

    def start(self, name: str) -> float:
        """The value at time 0."""
        if name not in self._start:
            if name in self._open:
                raise InputError(f"{name} is defined in terms of itself. Break the circle.")
            limits.check_limit(
                "rules that rest on one another",
                len(self._open),
                2 * limits.EXPRESSION_NESTING,
                "Write some of them out.",
            )
            self._open.append(name)
            self._start[name] = self.value(self._first(name))
            self._open.pop()
        return self._start[name]

    def _first(self, name: str) -> Node:
        element = self.elements[name]
        if name in self.given:
            return number(self.given[name])
        if name in self.starts:
            return self.amount(name, self.starts[name], "initial assignment to")
        if node := self._always(name):
            return node
        kind = element.getElementName()
        if kind == "species" and element.isSetInitialConcentration():
            home = self.leaf(self.name_of(element.getCompartment()))
            return times(number(element.getInitialConcentration()), home)
        if kind == "speciesReference":
            if element.isSetStoichiometryMath():
                raise unsupported(f"a formula names {name}, a stoichiometryMath")
            value = element.getStoichiometry()
        elif kind == "species":
            value = element.getInitialAmount() if element.isSetInitialAmount() else math.nan
        elif kind == "compartment":
            value = element.getSize() if element.isSetSize() else math.nan
        else:
            value = element.getValue() if element.isSetValue() else math.nan
        if not math.isfinite(value):
            setting = f"'initial[{name}]=...'" if name in self.populations else f"{name}=..."
            raise InputError(f"{kind} {name} has no finite value. Give one with --set {setting}")
        return number(value)

    def value(self, node: Node, time: float = 0, now: Mapping[str, float] | None = None) -> float:
        """With every name at its start, unless it is in `now`."""
        arrays = {n: np.array([(now or {}).get(n, self.start(n))]) for n in names_in(node)}
        with np.errstate(all="ignore"):
            return float(Scope(arrays, {}, {}, time).value(node).item())


def participants(reaction: Any) -> Iterator[tuple[int, Any]]:
    """Each reactant with −1, and each product with 1."""
    yield from ((-1, each) for each in reaction.getListOfReactants())
    yield from ((1, each) for each in reaction.getListOfProducts())

"""Turns reactions and rate rules into events."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from sympatry import limits
from sympatry.language.terms import multiplied_out
from sympatry.language.tree import Node, apply, names_in, number, total
from sympatry.model.events import Event
from sympatry.sbml.formulas import ONE, times
from sympatry.sbml.library import unsupported
from sympatry.sbml.quantities import Quantities, participants


def reaction_events(
    known: Quantities, reaction: Any, uneven: list[str], *, splits: bool
) -> Iterator[Event]:
    """If it `splits`, a reversible reaction is two events, whose noise adds up.

    A reaction that changes a species by other than a fixed whole number is added to `uneven`.
    """
    label = known.names[reaction.getId()]
    if reaction.isSetFast() and reaction.getFast():
        raise unsupported(f"reaction {label} is marked as fast", "Give it a high rate instead.")
    where = f"the kinetic law of {label}"
    rate = known.formulas.read(reaction.getKineticLaw(), where, known.local[label])
    sides: dict[int, Counter[str]] = {-1: Counter(), 1: Counter()}
    shares: dict[str, list[Node]] = {}
    for sign, reference in participants(reaction):
        name = known.names[reference.getSpecies()]
        if known.elements[name].getBoundaryCondition():
            continue
        copies = times(_stoichiometry(known, reference, label), _conversion(known, name))
        value = known.value(copies) if known.is_fixed(copies) else 0.5
        if value.is_integer() and abs(value) <= limits.EVENT_CHANGE:
            sides[sign if value > 0 else -sign][name] += int(abs(value))
        else:
            shares.setdefault(name, []).append(copies if sign > 0 else apply("neg", copies))
    if shares:
        uneven.append(label)
    forwards, backwards = _directions(rate) if splits and reaction.getReversible() else (rate, None)
    for suffix, sign, flow in (("", 1, forwards), ("_reverse", -1, backwards)):
        if flow is None:
            continue
        if sides[-1].total() or sides[1].total():
            yield _event(sides[-sign], sides[sign], flow, label + suffix)
        for name, terms in shares.items():
            for term in terms:
                gain, size = (-sign, term.args[0]) if term.op == "neg" else (sign, term)
                yield _change(name, gain, times(size, flow), label + suffix)


def _stoichiometry(known: Quantities, reference: Any, label: str) -> Node:
    if reference.isSetStoichiometryMath():
        return known.formulas.read(reference.getStoichiometryMath(), f"a stoichiometry in {label}")
    if reference.isSetId():
        return known.symbol(reference.getId())
    if reference.getLevel() > 2 and not reference.isSetStoichiometry():
        raise unsupported(f"reaction {label} gives {reference.getSpecies()} no stoichiometry")
    return number(reference.getStoichiometry())


def _conversion(known: Quantities, name: str) -> Node:
    key = known.elements[name].getConversionFactor() or known.model.getConversionFactor()
    return known.symbol(key) if key else ONE


def _directions(rate: Node) -> tuple[Node, Node | None]:
    """A rate with one difference among its factors, as the two rates that it subtracts."""
    parts = list(rate.args) if rate.op == "*" else [rate]
    differences = [
        position
        for position, part in enumerate(parts)
        if part.op == "+" and len({term.op == "neg" for term in part.args}) == 2 and part.living
    ]
    if len(differences) != 1:
        return rate, None
    before, (difference, *after) = parts[: differences[0]], parts[differences[0] :]
    gains = total(term for term in difference.args if term.op != "neg")
    losses = total(term.args[0] for term in difference.args if term.op == "neg")
    return times(*before, gains, *after), times(*before, losses, *after)


def rate_of(known: Quantities, name: str) -> Node:
    """How fast a rate rule changes an amount."""
    if not known.is_fixed(known.volume(name)):
        raise unsupported(
            f"{name} has a rate rule for its concentration in a compartment that changes size",
            "Write the rule for its amount.",
        )
    return known.amount(name, known.flows[name], "rate rule for")


def rule_events(name: str, rate: Node) -> Iterator[Event]:
    """Each positive term is a birth, and each negative one a death."""
    for term in multiplied_out(rate, frozenset()):
        yield _change(name, 1 if term.scale > 0 else -1, term.rate(abs(term.scale)), "")


def _change(name: str, sign: int, rate: Node, label: str) -> Event:
    parents = int(sign < 0 or name in names_in(rate))
    return _event({name: parents}, {name: parents + sign}, rate, label)


def _event(left: Mapping[str, int], right: Mapping[str, int], rate: Node, label: str) -> Event:
    before, after = (
        tuple((copies, Node("population", name=name)) for name, copies in side.items() if copies)
        for side in (left, right)
    )
    return Event(before, after, rate, {}, label)

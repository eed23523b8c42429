"""A model in words and formulas: its equations, its events and its parameters."""

import re

from sympatry.language.names import as_typed
from sympatry.language.tree import Index, Node, apply, fresh_index, number, product, renamed, total
from sympatry.language.writing import as_latex, as_text
from sympatry.model import notation
from sympatry.model.events import Definition, Event
from sympatry.model.parameters import DOMAINS


def equations(model: Definition, latex: bool) -> list[str]:
    """One line for each family of populations, then any shorthands that those lines use."""
    if not model.typed:
        return notation.equations(model, latex)
    write = as_latex if latex else as_text
    if model.inferred:
        flows = [(each.target, each.value) for each in model.equations]
        shorthands = [(each.target, each.value) for each in model.shorthands]
    else:
        flows, shorthands = [_mean_field(model, name) for name in model.families], []
    left = "{}(t+1)" if model.generations else r"\frac{{d{}}}{{dt}}" if latex else "d{}/dt"
    return [f"{left.format(write(p))} = {write(as_typed(value))}" for p, value in flows] + [
        f"{write(as_typed(name))} = {write(as_typed(value))}" for name, value in shorthands
    ]


def _mean_field(model: Definition, name: str) -> tuple[Node, Node]:
    """A population, and the sum of what the events do to it."""
    target = Node("population", name=name, indices=("i",) * bool(model.families[name].axis))
    terms = []
    for event in model.events:
        changes = {p: n for n, p in event.right} if model.generations else event.changes
        for population, by in changes.items():
            if population.name == name:
                term = product([number(abs(by))] * (abs(by) > 1) + [_flow(event, population)])
                terms.append(term if by > 0 else apply("neg", term))
    return target, total(terms)


def _flow(event: Event, population: Node) -> Node:
    """The event's rate summed over its indices, with that of `population` called i."""
    names: dict[str, Index] = {str(index): "i" for index in population.free}
    for index in event.ranges:
        names.setdefault(index, fresh_index(["i", *map(str, names.values())]))
    flow = renamed(event.rate, names)
    for index, axis in event.ranges.items():
        if index not in population.free:
            flow = Node("sum", [flow], str(names[index]), (axis,))
    if population.indices and not population.free:
        position = number(int(population.indices[0]))
        flow = apply("*", apply("==", Node("index", indices=("i",)), position), flow)
    return flow


def events_text(model: Definition) -> str:
    """The events, one to a line, as `Model.from_events` takes them."""
    lines = list(map(str, model.events))
    sides = [p.name for event in model.events for p in event.populations]
    if list(dict.fromkeys(sides)) != list(model.families):
        for name, family in reversed(list(model.families.items())):
            each = name + "[i]" * bool(family.axis)
            arrow = "=>" if model.generations else "->"
            lines.insert(0, f"{each} {arrow} {each} : 0  # sets the order of the populations")
    return "\n".join(lines)


def describe(model: Definition) -> str:
    lines = [f"Model {model.name}", *(f"  {line}" for line in equations(model, False))]
    if model.typed:
        lines += [
            events_heading(model),
            'events = """',
            events_text(model),
            '"""',
            events_meaning(model),
        ]
    else:
        lines.append("Rules")
        lines += [f"  {words} {rate}" for words, rate in notation.individual_rules(model, False)]
    if model.signed:
        lines.append(
            "  A negative birth term acts as a death, and a negative death term as a birth."
        )
    lines += ["Parameters"] * bool(model.parameters)
    for name, parameter in model.parameters.items():
        letter = name if model.typed else notation.letter(model, name)
        letter = "" if letter == name else f" ({letter})"
        shape = " × ".join(parameter.axes) or "one number"
        default = "required" if parameter.default is None else f"default {parameter.default:g}"
        sign = {"any": "any sign", "amplitude": DOMAINS["amplitude"][2]}.get(
            parameter.domain, parameter.domain
        )
        lines.append(f"  {name}{letter}: {shape}, {sign}, {default}")
    return "\n".join(lines)


def events_heading(model: Definition) -> str:
    if not model.inferred:
        return "Events"
    return (
        "Events, as read from the equations. To change them, paste this in place of `equations` "
        "and edit it:"
    )


def events_meaning(model: Definition) -> str:
    if model.generations:
        meaning = (
            "Each generation replaces the last. A => B gives A a Poisson number of offspring B, "
            "and A -> B lets A survive as B. The mean density of them follows the colon."
        )
    else:
        meaning = "Among individuals, an event happens at size × rate, with densities count / size."
    if any(event.ranges for event in model.events):
        meaning += " A line with indices is one event for each value of them."
    return meaning


def notebook_latex(model: Definition) -> str:
    def plain(words: str) -> str:
        return re.sub(r"[^\w ()−,:-]|_", " ", words)

    rows = [rf"\displaystyle {line}" for line in equations(model, True)]
    if model.typed:
        rows.append(r"\text{Events" + ", as read from the equations" * model.inferred + "}")
        rows += [_event_latex(event) for event in model.events]
    else:
        rules = notation.individual_rules(model, True)
        rows += [rf"\text{{{plain(words)} }} {rate}" for words, rate in rules]
    return r"$$\begin{array}{l}" + r" \\[4pt] ".join(rows) + r"\end{array}$$"


def _event_latex(event: Event) -> str:
    left, right = (
        " + ".join(f"{n} {as_latex(p)}".removeprefix("1 ") for n, p in side) or r"\emptyset"
        for side in (event.left, event.right)
    )
    arrow = r"\Rightarrow" if event.brood else r"\rightarrow"
    return rf"{left} {arrow} {right} \quad : \quad {as_latex(event.rate)}"

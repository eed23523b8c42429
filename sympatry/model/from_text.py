"""Turns typed equations or typed events into a model's definition."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError, brief, unknown_name
from sympatry.language.axes import SPECIES, Axes
from sympatry.language.names import Names
from sympatry.language.parser import Arrow, Assignment, parse
from sympatry.language.terms import check_count
from sympatry.language.tokens import plain_name
from sympatry.language.tree import Node
from sympatry.language.writing import as_text
from sympatry.model.events import Definition, Event, Family
from sympatry.model.parameters import RESERVED, Parameter
from sympatry.model.reading import Equation, read_flows, read_maps, with_every_index
from sympatry.model.rules import Rule, TypedRule

#: Each resource, with its members' names if it has an axis of its own.
_Resources = tuple[tuple[str, tuple[str, ...]], ...]
#: A statement's populations, then its right side or rate; and the axis of each free index.
_Line = tuple[list[Node], dict[str, str]]


def definition_from_text(
    form: str, text: Any, name: str, resources: Any, report: Sequence[str] = (), sbml: bool = False
) -> Definition:
    """`form` is "equations" or "events"."""
    if isinstance(text, list | tuple) and all(isinstance(line, str) for line in text):
        text = "\n".join(text)
    if not isinstance(text, str):
        raise InputError(f"model.{form}: give text, with one to a line, not {brief(text)}.")
    return _defined(form, text, str(name), _read_resources(resources), tuple(report), sbml)


def _read_resources(given: Any) -> _Resources:
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(name, str) for name in given):
        return tuple((plain_name(name), ()) for name in given)
    if not isinstance(given, Mapping):
        raise InputError(
            'model.resources: list the populations that are resources, as in ["R1", "R2"]. For an '
            f'indexed R[k], write {{R = 2}} or {{R = ["nitrogen", "silica"]}}; not {brief(given)}.'
        )
    found = []
    for name, members in given.items():
        if not (isinstance(members, list | tuple) and all(isinstance(m, str) for m in members)):
            count = whole_number(f"model.resources.{name}", members, 1, limits.SPECIES)
            members = [f"{name}{number + 1}" for number in range(count)]
        found.append((plain_name(str(name)), tuple(members)))
    return tuple(found)


@lru_cache(maxsize=64)
def _defined(
    form: str, text: str, name: str, resources: _Resources, report: tuple[str, ...], sbml: bool
) -> Definition:
    statements = parse(text, f"model.{form}")
    arrows = [each for each in statements if isinstance(each, Arrow)]
    assignments = [each for each in statements if isinstance(each, Assignment)]
    equations = [each for each in assignments if each.kind != "shorthand"]
    shorthands = [each for each in assignments if each.kind == "shorthand"]
    _check_form(form, equations, arrows, shorthands)
    lines = [[each.target, each.value] for each in equations]
    lines += [[*(p for _, p in (*each.left, *each.right)), each.rate] for each in arrows]
    families = _families([node for line in lines for node in line[:-1]], resources)
    names = Names({n: int(family.axis is not None) for n, family in families.items()}, shorthands)
    parts = 0
    for line in lines:
        indices = frozenset[str]().union(*(node.free for node in line))
        line[:] = [*map(names.population, line[:-1]), names.resolved(line[-1], indices)]
        if (parts := parts + line[-1].size) > limits.MODEL_PARTS:
            raise line[-1].error(
                f"with its shorthands written out, the model passes the limit of "
                f"{limits.MODEL_PARTS:,} parts here. Use indices."
            )
    reported = {each: _reported(each, names) for each in map(plain_name, report)}
    axes = Axes(
        {n: family.axis for n, family in families.items()}, [*lines, list(reported.values())]
    )
    reported = dict(zip(reported, axes.settled(list(reported.values()))[0], strict=True))
    settled = [axes.settled(line) for line in lines]
    members = {n: labels for n, labels in resources if families[n].axis == n}
    if arrows:
        generations = any(arrow.sign == "=>" for arrow in arrows)
        events = [
            _event(*each, families, generations) for each in zip(arrows, settled, strict=True)
        ]
        check_count(len(events), settled[-1][0][-1])
    else:
        generations = equations[0].kind == "map"
        events = (read_maps if generations else read_flows)(map(_equation, settled), families)
        events = [with_every_index(event, members) for event in events]
    expressions = tuple(nodes[-1] for nodes, _ in settled)
    return Definition(
        name,
        families,
        tuple(events),
        tuple(_rule(event, families) for event in events),
        _parameters([*expressions, *reported.values()], axes),
        generations,
        form=form,
        text=text,
        equations=tuple(equations),
        shorthands=tuple(shorthands),
        expressions=expressions,
        members=members,
        reported=reported,
        sbml=sbml,
    )


def _reported(name: str, names: Names) -> Node:
    if name in names.populations:
        raise InputError(f"model.report: {name} is a population, and is listed anyway. Remove it.")
    node = names.resolved(Node("name", name=name))
    if node.free:
        raise InputError(f"model.report: {name} has an index. List only single values.")
    return node


def _check_form(
    form: str, equations: list[Assignment], arrows: list[Arrow], shorthands: list[Assignment]
) -> None:
    if form == "equations" and arrows:
        raise arrows[0].at.error("this is an event. Give the whole model as `events`.")
    if form == "events" and equations:
        raise equations[0].target.error("this is an equation. Give the whole model as `equations`.")
    if not equations and not arrows:
        example = "dN/dt = r*N, or N(t+1) = r*N(t)" if form == "equations" else "N -> 2 N : r*N"
        problem = f"there are no {form}. Write one as in {example}."
        raise shorthands[0].target.error(problem) if shorthands else InputError(f"model: {problem}")
    seen: set[str] = set()
    for kind, target, _ in equations:
        if kind != equations[0].kind:
            raise target.error("a model is all maps, N(t+1), or all rates, dN/dt. Choose one.")
        if target.name in seen:
            raise target.error(f"{target.name} has an equation already. Keep one, or add them.")
        if len(target.indices) != len(target.free):
            raise target.error(f"one equation serves every index. Write {target.name}[i].")
        seen.add(target.name)


def _families(populations: Sequence[Node], resources: _Resources) -> dict[str, Family]:
    members, families = dict(resources), dict[str, Family]()
    for node in populations:
        if node.name == "t" or len(node.indices) > 1:
            raise node.error(
                "t is the time. Use another name."
                if node.name == "t"
                else "a population takes one index at most. Use a name for each row."
            )
        axis = (node.name if members.get(node.name) else SPECIES) if node.indices else None
        family = families.setdefault(node.name, Family(axis, node.name in members))
        if family.axis is None and len(members.get(node.name, ())) > 1:
            raise node.error(f"model.resources lists several of {node.name}. Write {node.name}[k].")
    for name in members.keys() - families.keys():
        raise unknown_name("population in model.resources", name, families)
    if all(family.resource for family in families.values()):
        raise InputError("model: no population is left that is not a resource. Name at least one.")
    return families


def _equation(line: _Line) -> Equation:
    (population, expression), ranges = line
    for index in sorted(expression.free - population.free):
        stray = next(node for node in expression.walk() if not node.args and index in node.free)
        raise stray.error(
            f"nothing says what {index} is. Put the term inside sum({index}, ...), or use the "
            "index of the left side."
        )
    return population, expression, ranges


def _event(arrow: Arrow, line: _Line, families: Mapping[str, Family], generations: bool) -> Event:
    nodes, ranges = line
    populations = iter(nodes)
    left, right = (
        tuple((copies, next(populations)) for copies, _ in side)
        for side in (arrow.left, arrow.right)
    )
    brood = arrow.sign == "=>"
    counts = tuple(sum(copies for copies, _ in side) for side in (left, right))
    if generations and counts not in ((1, 1), (0 if brood else 1, 1)):
        raise arrow.at.error(
            "by generations, write A => B for offspring, => B for arrivals, and A -> B for "
            "survivors, with one on each side. Whoever does not survive dies."
        )
    if generations and not brood and any(families[p.name].resource for p in nodes[:-1]):
        raise arrow.at.error("only individuals survive with ->. For a resource, write =>.")
    return Event(left, right, nodes[-1], ranges, arrow.label, brood)


def _rule(event: Event, families: Mapping[str, Family]) -> Rule:
    individuals = [by for p, by in event.changes.items() if not families[p.name].resource]
    acting = any(not families[p.name].resource for _, p in event.left)
    changes = individuals or list(event.changes.values())
    gained, lost = any(by > 0 for by in changes), any(by < 0 for by in changes)
    if not event.left:
        effect = "arrival"
    elif event.brood or (gained and not lost):
        effect = "birth"
    elif lost and not gained:
        effect = "consume" if acting and not individuals else "death"
    else:
        effect = "transfer"
    of = "species" if acting or individuals else "resource"
    return TypedRule(effect, as_text(event.rate), event.label or event.arrow, of)


def _parameters(expressions: Sequence[Node], axes: Axes) -> dict[str, Parameter]:
    found = {}
    nodes = [node for expression in expressions for node in expression.walk()]
    angles = {leaf.name for node in nodes if node.op in ("sin", "cos") for leaf in node.walk()}
    for node in nodes:
        if node.op == "parameter" and node.name not in found:
            if node.name in RESERVED:
                raise node.error(f"a scenario uses the name {node.name} itself. Use another.")
            is_pi = node.name in ("pi", "π") and node.name in angles
            found[node.name] = Parameter(axes.shape(node.name), "any", math.pi if is_pi else None)
    return found

"""A well-mixed scenario as SBML Level 3 Version 2, in individuals."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from xml.etree.ElementTree import Element, indent, tostring

from sympatry.errors import InputError
from sympatry.language.tree import Node, apply, names_in, number
from sympatry.problem import Problem
from sympatry.sbml.formulas import times
from sympatry.sbml.library import OTHERS, OUR_NAMESPACE
from sympatry.sbml.mathml import condition, element, math, value
from sympatry.sbml.scheduling import Timed, timed_events
from sympatry.sbml.unrolling import Reaction, Unrolled
from sympatry.scenario.scenario import Scenario, problem_of, source_of

_CORE = "http://www.sbml.org/sbml/level3/version2/core"
_NO_UNIT = "dimensionless"
_NOT_XML = re.compile("[^\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def sbml_text(scenario: Scenario) -> str:
    problem, schedule = problem_of(scenario), source_of(scenario).schedule
    _check(problem)
    flat = Unrolled(problem, source_of(scenario).labels, schedule.parameters)
    events = timed_events(flat, schedule)
    reactions = [
        reaction
        for event, rule in zip(problem.model.events, problem.model.rules, strict=True)
        for reaction in flat.reactions(event, event.label or _label(rule.name, rule.effect))
    ]
    reported = {
        flat.reported[name]: times(flat.size, flat.density(node, {}))
        for name, node in problem.model.reported.items()
    }
    rules = {key: node for key, node in reported.items() if key not in flat.values}
    formulas = [*(each.rate for each in reactions), *rules.values()]
    others = any(node.op == "others" for formula in formulas for node in formula.walk())
    home = flat.fresh("habitat")
    space = {"spatialDimensions": "3", "size": "1", "units": _NO_UNIT, "constant": "true"}
    model = element(
        "model",
        _annotation(scenario, flat),
        *_listed("FunctionDefinitions", [_others()] * others),
        *_listed("Compartments", [element("compartment", id=home, **space)]),
        *_listed("Species", _species(flat, home)),
        *_listed("Parameters", _parameters(flat, events)),
        *_listed("Rules", _assignments("assignmentRule", rules)),
        *_listed("Reactions", (_reaction(flat, each) for each in reactions)),
        *_listed("Events", _events(flat, events)),
        **_named(flat, flat.fresh(scenario.name)),
        **dict.fromkeys(("substanceUnits", "timeUnits", "extentUnits"), _NO_UNIT),
    )
    root = element("sbml", model, xmlns=_CORE, level="3", version="2", **{"xmlns:sbml": _CORE})
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _check(problem: Problem) -> None:
    if problem.habitat.spatial:
        raise InputError(
            "habitat: SBML is written only for a well-mixed scenario. Remove [habitat], or export "
            "to .toml."
        )
    if problem.model.generations:
        raise InputError(
            f"model: {problem.model.name} runs by generations, and SBML's reactions run in "
            "continuous time. Export to .toml."
        )


def _label(name: str, effect: str) -> str:
    return name if name.isidentifier() else effect


def _listed(kind: str, items: Iterable[Element]) -> list[Element]:
    listed = element(f"listOf{kind}", *items)
    return [listed] if len(listed) else []


def _named(flat: Unrolled, key: str) -> dict[str, str]:
    name = _NOT_XML.sub(" ", flat.names[key])
    return {"id": key} if name == key else {"id": key, "name": name}


def _annotation(scenario: Scenario, flat: Unrolled) -> Element:
    ours = element(
        "sympatry:scenario",
        t_end=repr(scenario.t_end),
        samples=str(len(scenario.times)),
        cutoff=repr(flat.individuals(scenario.cutoff)),
        resources=" ".join(flat.populations[len(scenario.species) :]),
        stops_at_zero=_truth(not flat.problem.model.sbml),
        **{"xmlns:sympatry": OUR_NAMESPACE},
        **({"size": "1"} if flat.problem.sized else {}),
    )
    return element("annotation", ours)


def _others() -> Element:
    identity = element("lambda", element("bvar", element("ci", text="n")), element("ci", text="n"))
    name = "n in the equation, and n - 1 among individuals: nobody meets themselves"
    return element("functionDefinition", math(identity), id=OTHERS, name=name)


def _species(flat: Unrolled, home: str) -> Iterable[Element]:
    problem = flat.problem
    starts = (repr(flat.individuals(density)) for density in problem.initial[:, 0])
    amounts = dict(zip(flat.populations, starts, strict=True))
    amounts |= {key: repr(flat.values[key]) for key in flat.reported.values() if key in flat.values}
    for key in (*flat.populations, *flat.reported.values()):
        yield element(
            "species",
            **_named(flat, key),
            compartment=home,
            **({"initialAmount": amounts[key]} if key in amounts else {}),
            hasOnlySubstanceUnits="true",
            boundaryCondition=_truth(key in flat.reported.values()),
            constant="false",
        )


def _reaction(flat: Unrolled, reaction: Reaction) -> Element:
    def references(side: Counter[str]) -> Iterable[Element]:
        for key, copies in side.items():
            yield element(
                "speciesReference", species=key, stoichiometry=str(copies), constant="true"
            )

    species = {*flat.populations, *flat.reported.values()} - {*reaction.left, *reaction.right}
    modifiers = [key for key in names_in(reaction.rate) if key in species]
    return element(
        "reaction",
        *_listed("Reactants", references(reaction.left)),
        *_listed("Products", references(reaction.right)),
        *_listed("Modifiers", (element("modifierSpeciesReference", species=k) for k in modifiers)),
        element("kineticLaw", math(value(reaction.rate))),
        **_named(flat, reaction.key),
        reversible=_truth(reaction.reversible),
    )


def _parameters(flat: Unrolled, events: list[Timed]) -> Iterable[Element]:
    changed = {key for event in events for key in event.changes}
    for key, amount in flat.values.items():
        if key not in flat.reported.values():
            fields = {"units": _NO_UNIT, "constant": _truth(key not in changed)}
            yield element("parameter", **_named(flat, key), value=repr(amount), **fields)


def _assignments(tag: str, formulas: Mapping[str, Node]) -> Iterable[Element]:
    return (element(tag, math(value(node)), variable=key) for key, node in formulas.items())


def _events(flat: Unrolled, events: list[Timed]) -> Iterable[Element]:
    """Priorities keep those at one time in order, and each sees what the last one left."""
    for position, (at, changes) in enumerate(events):
        due = math(condition(apply(">=", Node("time"), number(at))))
        yield element(
            "event",
            element("trigger", due, initialValue="false", persistent="true"),
            element("priority", math(value(number(len(events) - position)))),
            *_listed("EventAssignments", _assignments("eventAssignment", changes)),
            id=flat.fresh(f"change_{position + 1}"),
            useValuesFromTriggerTime="false",
        )


def _truth(holds: bool) -> str:
    return "true" if holds else "false"

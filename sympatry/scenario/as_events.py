"""A scenario's fields, with its model as typed events however it was written down."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sympatry.errors import InputError
from sympatry.language.tree import Node, apply, factors, product, total
from sympatry.language.writing import as_text
from sympatry.model.events import Definition, Event
from sympatry.model.from_text import definition_from_text
from sympatry.model.model import model_fields
from sympatry.model.printing import events_text
from sympatry.problem import Problem
from sympatry.scenario.changes import split_entry
from sympatry.scenario.scenario import Scenario, is_random, problem_of, source_of


def event_fields(scenario: Scenario) -> dict[str, Any]:
    """Draws and shapes stay as they were written, with the seed if anything is drawn."""
    fields, model = scenario.to_dict(), problem_of(scenario).model
    if source_of(scenario).given.seed is None and not is_random(scenario):
        del fields["seed"]
    if not model.typed:
        return fields | _from_rules(scenario, fields)
    table = model_fields(scenario.model)
    if model.inferred:
        # The rates have their shorthands written out, but other fields may still name them.
        needed = model.shorthands if model.reported or "interventions" in fields else ()
        lines = [f"{as_text(each.target)} = {as_text(each.value)}" for each in needed]
        del table["equations"]
        table["events"] = "\n".join([events_text(model), *lines])
    return fields | {"model": table}


def _from_rules(scenario: Scenario, fields: Mapping[str, Any]) -> dict[str, Any]:
    """A model of rules has defaults, and gives its resources' start and diffusion apart."""
    problem, source = problem_of(scenario), source_of(scenario)
    model, written = _typeable(problem), dict(fields.get("parameters", {}))
    text = events_text(model)
    named = definition_from_text("events", text, model.name, model.resources).parameters
    defaults = {n: p.default for n, p in model.parameters.items() if p.default is not None}
    worked_out = {name: problem.values[name][0].tolist() for name in named}
    for name in sorted(source.schedule.parameters & model.parameters.keys() - named.keys()):
        raise InputError(
            f"parameters.{name}: it changes over time, and the events of {model.name} know it "
            f"only through `{', '.join(model.derived)}`. Keep the scenario as it is."
        )
    # Interventions may have parameters of their own.
    extra = [name for name in source.parameters if name not in model.parameters]
    parameters = {name: (worked_out | defaults | written)[name] for name in (*named, *extra)}
    changes: dict[str, Any] = {"size": scenario.size, "parameters": parameters}
    changes["model"] = {"name": model.name, "events": text}
    kept = {*named, "initial", "diffusion"}
    if model.sharing:
        changes["model"]["resources"] = list(model.resources)
        starts = problem.initial if scenario.habitat.spatial else problem.initial[:, 0]
        changes["initial"] = starts.tolist()
        kept = set(named)
        if "habitat" in fields:
            space = {k: v for k, v in fields["habitat"].items() if k != "resource_diffusion"}
            changes["habitat"] = space | {"diffusion": problem.diffusion.tolist()}
    entries = fields.get("entries", {}).items()
    return changes | {"entries": {key: n for key, n in entries if split_entry(key)[0] in kept}}


def _typeable(problem: Problem) -> Definition:
    """With the resource under the name that results give it, and hazards folded into broods."""
    model, families, names = problem.model, {}, {}
    for old, family in model.families.items():
        new = "resource" if family.resource else old
        while not family.resource and new in (*problem.populations, *problem.values):
            new += "_"
        alone = family.resource and problem.species == 1
        names[old], families[new] = new, family._replace(axis=None) if alone else family

    def renamed(node: Node) -> Node:
        if node.op == "population":
            name = names[node.name]
            return Node(node.op, name=name, indices=node.indices if families[name].axis else ())
        return node.with_args(map(renamed, node.args))

    events = [
        replace(
            event,
            left=tuple((copies, renamed(each)) for copies, each in event.left),
            right=tuple((copies, renamed(each)) for copies, each in event.right),
            rate=renamed(event.rate),
            label=rule.name if rule.name.isidentifier() else "",
        )
        for event, rule in zip(model.events, model.rules, strict=True)
    ]
    if model.generations:
        hazards = total(_hazard(event) for event in events if not event.right)
        survival = apply("exp", apply("neg", hazards))
        events = [
            replace(event, rate=product([*factors(event.rate), *[survival] * bool(event.left)]))
            for event in events
            if event.right
        ]
    return replace(model, events=tuple(events), families=families)


def _hazard(death: Event) -> Node:
    (_, victim), parts = death.left[0], factors(death.rate)
    parts.remove(victim)
    hazard = product(parts)
    for index in death.ranges.keys() - victim.free:
        hazard = Node("sum", [hazard], index, (death.ranges[index],))
    return hazard

"""Typed equations or events as an example. What they share with the one before, they keep."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import ode
from experiments.live.budget import SMOOTH, TooSlow, agents_of, in_frames
from experiments.live.example import ROUND_SIZES, Example
from sympatry.errors import InputError
from sympatry.language.parser import Arrow, parse
from sympatry.language.tree import REDUCTIONS, Node
from sympatry.model.events import Definition
from sympatry.model.from_text import definition_from_text
from sympatry.scenario.as_events import event_fields
from sympatry.scenario.changes import split_entry
from sympatry.scenario.checks import check_start
from sympatry.scenario.scenario import Scenario, derived, from_document, problem_of, source_of

#: Characters, and parts of all rates once every index has taken all its values.
LONGEST_TEXT, _MOST_PARTS = 5_000, 200_000
#: For a model that shares no population with the example.
_SIZE, _START, _SPECIES, _DURATIONS = 100, 0.5, 2, (20, 10, 5, 2, 1)
_NAME = "typed"


def typed_example(example: Example, text: str) -> Example:
    if len(text) > LONGEST_TEXT:
        raise InputError(
            f"This text has {len(text):,} characters, and the page takes {LONGEST_TEXT:,}. "
            "Put a longer model in a scenario file."
        )
    statements = parse(text, "model.equations")
    form = "events" if any(isinstance(each, Arrow) for each in statements) else "equations"
    model, before = definition_from_text(form, text, _NAME, ()), _as_typed(example.scenario)
    if before is None or not _shared(model, problem_of(before).model):
        return _fresh(model, example.scenario.seed)
    old = problem_of(before).model
    kept = [name for name in old.resources if name in model.families]
    resources = {name: list(old.members.get(name, ())) for name in kept}
    if len(kept) == len(model.families):
        resources = {}
    model = definition_from_text(form, text, _NAME, resources)
    _check_extent(model, {"species": _SPECIES} | _lengths(before))
    fields = _carried_over(before, model)
    fields["model"] = {form: text, **({"resources": resources} if resources else {})}
    return replace(example, scenario=from_document(_NAME, fields))


def _as_typed(scenario: Scenario) -> Scenario | None:
    """So that a bundled model's events, pasted into the box, keep their numbers."""
    if problem_of(scenario).model.typed:
        return scenario
    with suppress(InputError):
        return from_document(scenario.name, event_fields(scenario) | {"seed": scenario.seed})
    return None


def _shared(model: Definition, old: Definition) -> list[str]:
    """The populations that both have."""
    both = [name for name in model.families if name in old.families]
    alike = all(bool(model.families[n].axis) == bool(old.families[n].axis) for n in both)
    return both if alike and model.generations == old.generations else []


def _lengths(scenario: Scenario) -> dict[str, int]:
    problem = problem_of(scenario)
    axes = {family.axis for family in problem.model.families.values()}
    return {axis: length for axis, length in problem.lengths.items() if axis in axes}


def _check_extent(model: Definition, lengths: Mapping[str, int]) -> None:
    """Sums within sums would take long to lay out, with no checkpoint on the way."""

    def length(axis: object) -> int:
        return lengths.get(str(axis), len(model.families))

    def parts(node: Node) -> int:
        copies = length(node.indices[0]) if node.op in REDUCTIONS else 1
        return 1 + copies * sum(map(parts, node.args))

    extent = sum(parts(e.rate) * math.prod(map(length, e.ranges.values())) for e in model.events)
    if extent > _MOST_PARTS:
        raise InputError(
            f"With its sums written out, this model has {extent:,} parts, and the page takes "
            f"{_MOST_PARTS:,}. Use fewer indices, or put it in a scenario file."
        )


def _first_values(model: Definition) -> dict[str, Any]:
    """Every parameter starts at 1, except the e of e^x."""
    nodes = [node for expression in model.expressions for node in expression.walk()]
    bases = {node.args[0].name for node in nodes if node.op == "^"}
    return {
        name: math.e if name == "e" and name in bases else 1.0
        for name, parameter in model.parameters.items()
        if parameter.default is None
    }


def _is_indexed(model: Definition) -> bool:
    return any(family.axis == "species" for family in model.families.values())


def _fresh(model: Definition, seed: int) -> Example:
    _check_extent(model, {"species": _SPECIES} if _is_indexed(model) else {})
    fields = {
        "model": {model.form: model.text},
        **({"species": _SPECIES} if _is_indexed(model) else {}),
        "size": _SIZE,
        "t_end": _DURATIONS[0],
        "initial": _START,
        "seed": seed,
        "parameters": _first_values(model),
    }
    sizes = [size for size in ROUND_SIZES if 1 <= size <= 100 * _SIZE]
    return Example(_short_enough(from_document(_NAME, fields)), sizes)


def _short_enough(scenario: Scenario) -> Scenario:
    """Exponential growth is shown while there are still few enough agents."""
    try:
        check_start(problem_of(scenario), strict=False)
        equation = ode.solve(in_frames(scenario))
    except TooSlow:
        raise
    except InputError:
        return scenario  # Its controls can mend that.
    crowded = scenario.t_end, *equation.times[agents_of(equation) > 2 * SMOOTH.agents]
    duration = next((each for each in _DURATIONS if each <= min(crowded)), _DURATIONS[-1])
    return derived(scenario, {"t_end": duration})


def _carried_over(before: Scenario, model: Definition) -> dict[str, Any]:
    problem, source = problem_of(before), source_of(before)
    old, fields = problem.model, before.to_dict()

    def by_family(values: np.ndarray) -> dict[str, Any]:
        """A new population takes the mean of the others."""
        found: dict[str, Any] = dict.fromkeys(model.families, float(f"{values.mean():.2g}"))
        for name in _shared(model, old):
            found[name] = values[problem.members(name)].tolist()
        return found

    same = {n for n, p in old.parameters.items() if model.parameters.get(n) == p}
    if old.families != model.families or len(same) < len(old.parameters):
        fields.pop("interventions", None)
    else:
        same |= source.parameters.keys()
    written = {name: value for name, value in source.given.parameters.items() if name in same}
    entries = fields.get("entries", {}).items()
    fields["entries"] = {key: value for key, value in entries if split_entry(key)[0] in same}
    fields["parameters"] = _first_values(model) | written
    fields["initial"] = by_family(source.arrays["initial"])
    if before.habitat.spatial:
        fields["habitat"] |= {"diffusion": by_family(before.diffusion), "resource_diffusion": 0}
    if not (_is_indexed(model) and _is_indexed(old)):
        fields.pop("species", None)
        fields |= {"species": _SPECIES} if _is_indexed(model) else {}
    return fields

"""Finds what a scenario probably does not mean, where each field alone is valid."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from sympatry.errors import InputError
from sympatry.language.numeric import Scope
from sympatry.language.tree import REDUCTIONS, Node
from sympatry.language.writing import as_text
from sympatry.model.events import Definition
from sympatry.problem import Problem
from sympatry.scenario.populations import Populations


def check_names(model: Definition, populations: Populations, given: Mapping[str, Any]) -> None:
    """Every name in the rates is a population or has a value, and none is both."""
    if not model.typed:
        for name in set(populations.names) & set(model.parameters):
            raise InputError(
                f"model.rules: {name} is both a species and a parameter, and a rule cannot name "
                'a species. Rename one, or type the model as events, as in "S + I -> 2 I : b*S*I".'
            )
        return
    for name in given.keys() & model.families.keys():
        raise model.first_mention(name).error(
            f"{name} is both a population and a parameter. Remove it from [parameters], or rename "
            f"one of them. Its start goes in `initial`, or --set 'initial[{name}]=...'."
        )
    _check_indices(model, populations)
    for _, target, _ in model.shorthands:
        if target.name in given:
            raise target.error(f"{target.name} is both a shorthand and a parameter. Remove one.")
    for name, parameter in model.parameters.items():
        if parameter.default is None and name not in given:
            raise model.first_mention(name).error(
                f"{name} has no value. {_hint(name, model, given)}"
            )


def _check_indices(model: Definition, populations: Populations) -> None:
    """A number names a member that exists, and a member's name is not taken for a letter."""
    for leaf in model.numbered:
        family = model.families.get(leaf.name)
        axes = [str(family.axis)] if family else model.parameters[leaf.name].axes
        for index, axis in zip(leaf.indices, axes, strict=True):
            last = len(populations.labels[axis])
            if isinstance(index, int) and not 1 <= index <= last:
                raise leaf.error(
                    f"there is no {as_text(leaf)}: this index counts from 1 to {last}. "
                    "Give a number in that range."
                )
    for event in () if model.inferred else model.events:
        for index, axis in event.ranges.items():
            if index in (labels := populations.labels[axis]) and index not in ("i", "j", "k", "l"):
                nodes = [*event.populations, *event.rate.walk()]
                raise next(node for node in nodes if index in node.indices).error(
                    f"as an index, {index} would stand for every member. For {index} alone, write "
                    f"its number, {labels.index(index) + 1}. Otherwise use a letter such as i."
                )


def _hint(name: str, model: Definition, given: Mapping[str, Any]) -> str:
    unused = [each for each in given if each not in model.parameters]
    known = [*model.families, *given, *(each.target.name for each in model.shorthands), "t"]
    remedy = f"Add {name} = ... to [parameters], or give {name} an equation if it is a population."
    remedy = remedy if model.inferred else f"Add {name} = ... to [parameters]."
    powers = (node for each in model.expressions for node in each.walk() if node.op == "^")
    if name == "e" and any(node.args[0].name == "e" for node in powers):
        return f"For the exponential, write exp(x). Otherwise: {remedy}"
    guesses = [
        *(each for each in known if each.lower() == name.lower()),
        *filter(None, ["*".join(_split(name, known))]),
        *get_close_matches(name, unused, 1, 0.5),
        *get_close_matches(name, known, 1, 0.7),
        *unused[: len(unused) == 1],
    ]
    return f"Did you mean {guesses[0]}? If not: {remedy}" if guesses else remedy


def _split(word: str, known: list[str]) -> list[str]:
    """ "rN" as r and N, or nothing if it is not made of known names."""
    parts = []
    while word and (part := max(filter(word.startswith, known), key=len, default="")):
        parts.append(part)
        word = word.removeprefix(part)
    return [] if word else parts


def check_start(problem: Problem, *, strict: bool) -> None:
    """Refuse a typed rate with no value at the start; if `strict`, also a hidden log(0)."""
    initial = problem.initial
    cells = np.unique([0, *initial.argmin(axis=1), *initial.argmax(axis=1)])[:50]
    values = {name: array[cells % len(array)] for name, array in problem.values.items()}

    def scopes(node: Node, ranges: Mapping[str, str], states: np.ndarray) -> list[Scope]:
        arrays = dict(values)
        for name, family in problem.model.families.items():
            arrays[name] = states[:, problem.members(name) if family.axis else problem.first[name]]
        return Scope(arrays, problem.lengths, {}).spread(node, ranges)

    with np.errstate(all="ignore"):
        for event in problem.model.events:
            for scope in scopes(event.rate, event.ranges, initial.T[cells]):
                if not np.isfinite(scope.value(event.rate)).all():
                    raise _no_value(*_culprit(event.rate, scope))
            for scope in scopes(event.rate, event.ranges, initial.mean(axis=1)[None]):
                for node in _logarithms(event.rate) if strict else ():
                    if not np.isfinite(scope.value(node)).all():
                        raise _no_value(node, scope)


def _logarithms(node: Node) -> list[Node]:
    if not node.living or node.op in ("if", "min", "max", *REDUCTIONS):
        return []
    return [node] if node.op == "log" else [log for arg in node.args for log in _logarithms(arg)]


def _culprit(node: Node, scope: Scope) -> tuple[Node, Scope]:
    """The innermost part that has no finite value."""
    for inner in scope.each(node) if node.op in REDUCTIONS else [scope]:
        for arg in node.args:
            if not np.isfinite(inner.value(arg)).all():
                return _culprit(arg, inner)
    return node, scope


def _no_value(node: Node, scope: Scope) -> InputError:
    leaves = {as_text(leaf): leaf for leaf in node.walk() if leaf.op in ("population", "parameter")}
    zeros = [
        text
        for text, leaf in leaves.items()
        if leaf.free <= scope.indices.keys() and not scope.value(leaf).all()
    ]
    what = f"{as_text(node)} has no finite value at the start"
    if node.op == "inv":
        what = f"this divides by {as_text(node.args[0])}, which is 0 at the start"
    if not zeros:
        return node.error(f"{what}. Check the parameters and `initial`.")
    return node.error(
        f"{what}. Give {zeros[0]} a value above 0, or guard the term with "
        f"if({zeros[0]} > 0, ..., 0)."
    )


def capacity_notes(parameters: Mapping[str, np.ndarray]) -> list[str]:
    """For `interference`: a textbook's α, typed where γ = α/K is meant."""
    capacity, competition = parameters["capacity"], parameters["competition"]
    if capacity.ndim > 1 or competition.ndim > 2 or parameters["environment"].ndim:
        return []
    given = competition * ~np.eye(len(capacity), dtype=bool)
    felt = parameters["environment"] * given * capacity[:, None]
    large = (capacity[:, None] >= 5) & (given >= 0.05) & (felt > 1)
    small = (capacity[:, None] <= 0.1) & (given >= 0.05) & (felt < 0.1)
    if not (large | small).any():
        return []
    i, j = np.argwhere(large | small)[0]
    return [
        f"parameters.competition: in `interference` it is not divided by the capacity, so "
        f"{given[i, j]:g} at capacity {capacity[i]:g} makes one rival weigh as much as "
        f"{felt[i, j]:.3g} of a species' own kind. If these are a textbook's α and K, set "
        'model = "lotka-volterra".'
    ]

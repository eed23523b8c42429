"""What an intervention does to parameters and to populations."""

from collections.abc import Callable, Mapping

import numpy as np

from sympatry import limits
from sympatry.changing.schedule import Change, Intervention
from sympatry.language.numeric import Scope
from sympatry.language.tokens import plain_name
from sympatry.language.tree import Node
from sympatry.model.parameters import DOMAINS, outside
from sympatry.problem import Problem

Values = Mapping[str, np.ndarray]


class NoValueError(ArithmeticError):
    """Its message is the reason for which the run stops."""


def with_populations(problem: Problem, values: Values, densities: np.ndarray) -> Values:
    """All that an expression may name. `densities` are populations × cells."""
    arrays = dict(zip(map(plain_name, problem.populations), densities, strict=True))
    for name, family in problem.model.families.items() if problem.model.typed else ():
        if family.axis:
            arrays[name] = densities[problem.members(name)].T
    return {**arrays, **values}


def _value(change: Change, problem: Problem, seen: Values, time: float, rank: int) -> np.ndarray:
    if not isinstance(change.value, Node):
        return change.value
    with np.errstate(all="ignore"):
        value = Scope(seen, problem.lengths, {}, time).value(change.value)
    if not np.isfinite(value).all():
        raise NoValueError(
            f"{change.field} has no value (look for a division by zero, or a root or logarithm "
            "of a negative number)"
        )
    return value.reshape(-1, *[1] * (rank - 1))


def changed_parameters(
    problem: Problem, intervention: Intervention, values: Values, seen: Values
) -> dict[str, np.ndarray]:
    """`values` after the intervention, whose expressions read what is `seen` just before it."""
    after, declared = dict(values), problem.model.parameters
    for change in intervention.changes:
        if (name := change.parameter) is None:
            continue
        where = (slice(None), *change.index)
        value = _value(change, problem, seen, intervention.at, after[name][where].ndim)
        array = np.repeat(after[name], max(1, len(value) // len(after[name])), axis=0)
        array[where] = value + (array[where] if change.adds else 0)
        domain = declared[name].domain if name in declared else "any"
        if (wrong := outside(array, domain)).any():
            raise NoValueError(
                f"{change.field} makes {name} {array[wrong][0]:g} (keep it {DOMAINS[domain][2]})"
            )
        after[name] = array
    return after


def changed_populations(
    problem: Problem,
    intervention: Intervention,
    seen: Values,
    amounts: np.ndarray,
    unit: float = 1.0,
    whole: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The `amounts` (populations × cells) afterwards, and which of them were touched.

    `unit` is the amount at density 1. `whole` rounds the amounts that depend on no population.
    """
    after, touched = amounts.astype(float), np.zeros(amounts.shape, bool)
    for change in intervention.changes:
        if change.parameter is not None:
            continue
        value = _value(change, problem, seen, intervention.at, 2).T * unit
        value = np.broadcast_to(value, after[change.index].shape)
        touched[change.index] |= value != 0 if change.adds else True
        if not change.living:
            value = whole(np.maximum(value, 0)) - whole(np.maximum(-value, 0))
        value = value + (after[change.index] if change.adds else 0)
        if problem.model.sbml and value.min() < -1e-9 * amounts[change.index].max():
            raise NoValueError(f"{change.field} gives a negative amount, which only SBML allows")
        after[change.index] = np.maximum(value, 0)
        if after[change.index].max() > limits.DENSITY * unit:
            raise NoValueError(f"{change.field} takes a density past {limits.DENSITY:g}")
    return after, touched

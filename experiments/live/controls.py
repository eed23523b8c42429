"""A control for each number of a scenario, and the scenario that their values stand for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from experiments.live.example import Example
from experiments.live.settings import EXAMPLE
from sympatry.model.parameters import DOMAINS, RESERVED
from sympatry.network import patches_of
from sympatry.scenario.checks import check_start
from sympatry.scenario.fields import ScenarioFields
from sympatry.scenario.scenario import Scenario, derived, problem_of, source_of

#: A vector, or a matrix, with more entries than this is moved as a whole.
_MOST_IN_VECTOR, _MOST_IN_MATRIX = 8, 16
_MOST_INTERVENTIONS = 4
#: A slider has this many steps, and ends at about this multiple of the example's value.
_STEPS, _REACH = 100, 3
#: Matrices whose row i, column j is the effect of j on i.
_EFFECTS = ("competition", "interaction")


@dataclass(frozen=True, eq=False)
class Control:
    #: Its name in the page's address: that of `--set`, where there is one.
    key: str
    #: The field or the array that it changes, and which part of that array.
    name: str
    label: str
    value: float
    #: The values along its slider.
    stops: Sequence[float]
    part: Any = field(default=None, repr=False)
    #: Whether it multiplies numbers that differ from each other, and does not replace them.
    scales: bool = False


class _Part(NamedTuple):
    suffix: str
    label: str
    index: Any


def controls_of(example: Example, seed: float | None = None) -> list[Control]:
    """With the values that they have until they are moved, which the `seed` may draw."""
    scenario = _seeded(example.scenario, seed)
    source, arrays = source_of(scenario), _arrays(scenario)
    controls = [control for name in arrays for control in _of_array(scenario, name, arrays[name])]
    whole = scenario.model.generations
    for number, given in enumerate(_interventions(scenario), 1):
        key, stops = f"interventions[{number}].at", _stops(0, _round_up(scenario.t_end), whole)
        controls.append(Control(key, "interventions", f"number {number}", given["at"], stops))
    durations = _stops(0, _round_up(_REACH * source.given.t_end), whole)[1:]
    seeds = sorted({*range(1, 51), example.scenario.seed})
    return [
        *controls,
        Control("t_end", "t_end", "", scenario.t_end, durations),
        Control("size", "size", "", scenario.size, example.sizes),
        Control("seed", "seed", "", scenario.seed, seeds),
    ]


def applied(example: Example, changes: Mapping[str, float]) -> Scenario:
    """The example with the controls moved. Keys that no control has are passed over."""
    scenario = _seeded(example.scenario, changes.get("seed"))
    given = _arrays(scenario)
    arrays: dict[str, np.ndarray] = {}
    fields: dict[str, Any] = {}
    for control in controls_of(example, changes.get("seed")):
        if (value := changes.get(control.key)) is None or control.key == "seed":
            continue
        if control.part is None:
            fields[control.key] = value
            continue
        array = arrays.setdefault(control.name, given[control.name].copy())
        array[control.part] = array[control.part] * value if control.scales else value
    source = source_of(scenario)
    if "competition" in arrays and source.ignores_diagonal:
        arrays["competition"][np.diag_indices(len(scenario.species))] = 0
    if "resource_capacity" in arrays and "initial_resource" in given.keys() - source.arrays.keys():
        # Or the start would follow the capacity, and its control would show another number.
        arrays.setdefault("initial_resource", given["initial_resource"])
    fields |= {n if n in RESERVED else f"parameters.{n}": array for n, array in arrays.items()}
    scenario = derived(scenario, fields)
    if problem_of(scenario).model.typed:
        check_start(problem_of(scenario), strict=False)
    return scenario


def _seeded(scenario: Scenario, seed: float | None) -> Scenario:
    return scenario if seed is None else derived(scenario, {"seed": seed})


def _arrays(scenario: Scenario) -> dict[str, np.ndarray]:
    """Those that get controls. One would hold a parameter that changes by itself at its mean."""
    source, model = source_of(scenario), problem_of(scenario).model
    left_out = {driver.parameter for driver in source.drivers}
    if model.typed:
        left_out |= {name for name, each in model.parameters.items() if each.default is not None}
    arrays = {name: array for name, array in source.arrays.items() if name not in left_out}
    if model.sharing and "resource_capacity" in arrays:
        arrays.setdefault("initial_resource", arrays["resource_capacity"])
    order = [*(name for name in arrays if name not in RESERVED), *RESERVED]
    return {name: arrays[name] for name in order if name in arrays}


def _interventions(scenario: Scenario) -> list[dict[str, Any]]:
    given = source_of(scenario).given.interventions or []
    listed = given if isinstance(given, list) else [given]
    return listed if len(listed) <= _MOST_INTERVENTIONS else []


def _of_array(scenario: Scenario, name: str, array: np.ndarray) -> Iterator[Control]:
    source = source_of(scenario)
    axes = source.axes[name if name in source.axes else "resource_capacity"]
    parameter = source.parameters.get(name)
    domain = parameter.domain if parameter else "nonnegative"
    taken = name not in RESERVED and name in (EXAMPLE, *ScenarioFields.model_fields)
    parts = list(_parts(scenario, name, axes, array))
    largest = max((np.abs(array[part.index]).max() for part in parts), default=0)
    for suffix, label, index in parts:
        key, values = "parameters." * taken + name + suffix, array[index]
        if values.min() < values.max():
            yield Control(f"{key}*", name, label, 1, _stops(0, _REACH), index, scales=True)
            continue
        value = float(values.max())
        top = _round_up(_REACH * (abs(value) or largest) or 1)
        if parameter and not problem_of(scenario).model.typed:
            # Far enough for a rival to matter more than a species' own kind, and for much turnover.
            top = max(top, {"competition": 3 * (top > 0.1), "turnover": 10}.get(name, 0))
        top = min(top, DOMAINS[domain][1])
        stops = _stops(-top if DOMAINS[domain][0] < 0 and array.min() < 0 else 0, top)
        yield Control(key, name, label, value, stops[domain == "positive" :], index)


def _parts(
    scenario: Scenario, name: str, axes: list[Sequence[str]], array: np.ndarray
) -> Iterator[_Part]:
    patches = patches_of(scenario.habitat)
    by_patch = patches and array.ndim > len(axes) and array.size <= _MOST_IN_VECTOR
    shape = array.shape[: len(axes)]
    square = len(axes) == 2 and axes[0] == axes[1]
    skips_diagonal = square and not _uses_diagonal(scenario, name)
    if math.prod(shape) > (_MOST_IN_VECTOR if len(axes) == 1 else _MOST_IN_MATRIX):
        if not square:
            yield _Part("", f"all {math.prod(shape):,}", np.ones(shape, bool))
            return
        own = np.eye(shape[0], dtype=bool)
        yield _Part("[others]", "all pairs", ~own)
        yield from [_Part("[own]", "on itself", own)] * (not skips_diagonal)
        return
    along = [*axes, patches] if by_patch else axes
    for index in np.ndindex(*map(len, along)):
        if skips_diagonal and index[0] == index[1]:
            continue
        names = [axis[i] for axis, i in zip(along, index, strict=True)]
        label = ", ".join(names)
        if square and not problem_of(scenario).model.typed and not by_patch:
            if name in _EFFECTS:
                label = f"{names[1]} on {'itself' if index[0] == index[1] else names[0]}"
            elif name == "migration":
                label = " to ".join(names)
        yield _Part(f"[{','.join(names)}]" if names else "", label, (*index, ...))


def _uses_diagonal(scenario: Scenario, name: str) -> bool:
    """Rules sum over the other species only, unless they name the entry [i,i]."""
    model = problem_of(scenario).model
    leaves = (node for event in model.events for node in event.rate.walk() if node.name == name)
    named = [len(set(leaf.indices)) == 1 for leaf in leaves]
    return model.typed or not named or any(named)


def _round_up(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(max(value, 1e-300)))
    return next(d * power for d in (1, 2, 3, 5, 10) if d * power >= value * (1 - 1e-9))


def _stops(low: float, high: float, whole: bool = False) -> list[float]:
    """Round numbers, evenly spaced."""
    step = max(_round_up((high - low) / _STEPS / 1.5), 1.0 if whole else 0)
    step *= 5 / 3 if f"{step:e}".startswith("3") else 1
    first, last = round(low / step), round(high / step)
    return [float(f"{count * step:.6g}") for count in range(first, last + 1)]

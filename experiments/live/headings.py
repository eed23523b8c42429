"""The controls as the page lays them out: under headings, with a word of explanation."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

from experiments.live.controls import Control
from experiments.live.example import Example
from experiments.output.model_section import DENSITY_PER
from experiments.runs.wording import amount_name
from sympatry.model.notation import letter
from sympatry.model.parameters import RESERVED
from sympatry.scenario.scenario import Scenario, in_random_world, is_random, problem_of, source_of

_FIELDS = {
    "initial": "Start",
    "initial_resource": "Start of the resource",
    "diffusion": "Diffusion",
    "resource_diffusion": "Diffusion of the resource",
    "interventions": "Time of intervention",
    "t_end": "Duration",
    "size": "Size",
    "seed": "Seed",
}
_WORDS = {"growth": "growth rate", "capacity": "carrying capacity"}
_RICKER_LETTERS = {"sensitivity": "β", "demand": "r", "supply": "Q"}
_HINTS = {
    "turnover": "Extra births and deaths in equal measure: the same equation, more chance.",
    "environment": "Multiplies all competition.",
    "immigration": "Arrivals from outside, per unit time.",
}


def under_headings(
    example: Example, controls: list[Control], changes: Mapping[str, float]
) -> list[dict[str, Any]]:
    scenario, groups = example.scenario, []
    for (name, is_field), members in groupby(controls, lambda c: (c.name, _is_field(c))):
        own = list(members)
        heading = _FIELDS[name] if is_field else _parameter_heading(scenario, name)
        hints = [_field_hint(example, name) if is_field else _parameter_hint(scenario, name)]
        hints += ["× multiplies each of the values."] * any(each.scales for each in own)
        groups.append(
            {
                "heading": heading,
                "hint": " ".join(filter(None, hints)),
                "folded": not is_field and _is_extra(scenario, name),
                "controls": [_row(each, heading, changes.get(each.key)) for each in own],
            }
        )
    return groups


def left_out(scenario: Scenario) -> str:
    names = dict.fromkeys(driver.parameter for driver in source_of(scenario).drivers)
    return " ".join(f"{name} changes by itself over time, so it has no control." for name in names)


def _is_field(control: Control) -> bool:
    return control.part is None or control.name in RESERVED


def _row(control: Control, heading: str, moved: float | None) -> dict[str, Any]:
    value = control.value if moved is None else moved
    label = control.label + " ×" * control.scales
    return {
        "key": control.key,
        "label": label.strip(),
        "spoken": f"{heading}: {label}" if label else heading,
        "text": str(value) if isinstance(value, int) else f"{value + 0:.6g}",
        # As text, since a seed may be too large for a browser's numbers.
        "stops": [str(stop).removesuffix(".0") for stop in control.stops],
        "moved": moved is not None and moved != control.value,
    }


def _parameter_heading(scenario: Scenario, name: str) -> str:
    model = problem_of(scenario).model
    if model.typed:
        return name
    symbol = (_RICKER_LETTERS if model.generations else {}).get(name, letter(model, name))
    words = _WORDS.get(name, name.replace("_", " "))
    return words.capitalize() + ("" if symbol == name else f" {symbol}")


def _parameter_hint(scenario: Scenario, name: str) -> str:
    return "" if problem_of(scenario).model.typed else _HINTS.get(name, "")


def _is_extra(scenario: Scenario, name: str) -> bool:
    """Whether the scenario leaves it at a default that makes it play no part."""
    source = source_of(scenario)
    return name not in source.given.parameters and (name in _HINTS or not source.arrays[name].any())


def _field_hint(example: Example, name: str) -> str:
    scenario = example.scenario
    if name == "seed" and is_random(scenario):
        return f"It also draws the {'environment' if in_random_world(scenario) else 'community'}."
    if name != "size":
        return ""
    hint = f"Individuals{DENSITY_PER[scenario.habitat.kind]} at density 1."
    if amount_name(scenario) == "individuals" or scenario.size == 1:
        hint = "Multiplies the numbers of individuals."
    hint += " Fewer means more chance."
    if example.full_size:
        hint += (
            f" To keep it quick, this starts at {scenario.size:,.10g} "
            f"instead of the example's {example.full_size:,.10g}."
        )
    return hint

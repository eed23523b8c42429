"""Reads the fields that are not arrays: the model and the output times."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.errors import InputError
from sympatry.model.catalogue import get_model
from sympatry.model.events import Definition
from sympatry.model.from_text import definition_from_text
from sympatry.model.model import Model, model_from
from sympatry.model.rules import Rule
from sympatry.scenario.fields import ModelFields, RuleFields, ScenarioFields, checked


def read_model(given: Any, parameters: Mapping[str, Any]) -> Model:
    if isinstance(given, Model):
        return given
    if isinstance(given, str) and any(sign in given for sign in ("=", "->")):
        form = "events" if "->" in given else "equations"
        raise InputError(
            f"model: put this text in a table, as [model] with {form} = ..., or in Python pass "
            f"Model.from_{form}(text)."
        )
    if not isinstance(given, dict):
        return get_model(given, parameters)
    for name in given.keys() & ScenarioFields.model_fields.keys():
        raise InputError(f"model.{name}: move this line above [model].")
    table = checked(ModelFields, given, "model")
    forms = table.model_fields_set & {"equations", "events", "rules"}
    if len(forms) != 1:
        raise InputError("model: give one of `equations`, `events` and `rules`, and only one.")
    if forms == {"rules"}:
        for name in table.model_fields_set & {"report", "sbml"}:
            raise InputError(f"model.{name}: only equations and events take this. Remove it.")
        rules = [Rule(**checked(RuleFields, r, "model.rules").model_dump()) for r in table.rules]
        name = "custom" if table.name is None else table.name
        return Model(name, rules, resources=table.resources, signed=table.signed)
    if table.signed:
        raise InputError("model.signed: a typed model's parameters take any sign. Remove it.")
    form, name, resources = forms.pop(), table.name or "typed", table.resources or ()
    return model_from(
        definition_from_text(form, getattr(table, form), name, resources, table.report, table.sbml)
    )


def read_times(given: ScenarioFields, model: Definition) -> np.ndarray:
    if not model.generations:
        times = np.linspace(0, given.t_end, given.samples)
    else:
        if given.t_end % 1 or given.t_end > limits.GENERATIONS:
            raise InputError(
                f"t_end: {model.name} counts generations. "
                f"Give a whole number up to {limits.GENERATIONS:,}."
            )
        # Evenly skipped generations would hide a cycle, so all are kept unless fewer are asked for.
        asked = given.samples if "samples" in given.model_fields_set else limits.SAMPLES
        times = np.linspace(0, given.t_end, min(asked, int(given.t_end) + 1)).round()
    times.flags.writeable = False
    return times


def supply_labels(parameters: Mapping[str, Any]) -> list[str]:
    """One label for each of `ricker`'s resources, counted from whichever parameter lists them."""
    rows = [parameters.get("supply")]
    for name in ("sensitivity", "demand"):
        if isinstance(matrix := parameters.get(name), list) and matrix:
            rows.append(matrix[0])
    count = next((len(row) for row in rows if isinstance(row, list) and row), 1)
    limits.check_limit("resources", count, limits.SPECIES, "List fewer in parameters.supply.")
    return [str(number + 1) for number in range(count)]

"""Simpler worlds than a scenario's own: its last, and its average one."""

from typing import Any

import numpy as np

from sympatry.changing.phases import Timeline
from sympatry.scenario.changes import changed
from sympatry.scenario.scenario import Scenario, from_document, problem_of, source_of


def has_last_world(scenario: Scenario) -> bool:
    """Whether all runs end with the same parameters."""
    schedule = problem_of(scenario).schedule
    return schedule is None or not (schedule.random or schedule.responsive)


def last_world(scenario: Scenario) -> Scenario:
    """With the parameters that hold at the horizon, and with nothing that changes."""
    problem, source = problem_of(scenario), source_of(scenario)
    if problem.schedule is None:
        return scenario
    assert has_last_world(scenario)
    timeline = Timeline(problem)
    while timeline:
        phase = timeline.next_phase(problem.initial)
    values = phase.values_in(phase.intervals - 1)
    document = _with_values(scenario, {name: values[name] for name in source.parameters})
    unused = source.parameters.keys() - problem.model.parameters.keys()
    parameters = {k: v for k, v in document.get("parameters", {}).items() if k not in unused}
    return from_document(
        scenario.name, {**document, "parameters": parameters, "interventions": None}
    )


def average_world(scenario: Scenario) -> Scenario:
    """With the mean of each law, and of each table up to the horizon. Interventions stay."""
    problem = problem_of(scenario)
    values: dict[str, np.ndarray] = {}
    for driver in source_of(scenario).drivers:
        array = values.setdefault(driver.parameter, problem.values[driver.parameter].copy())
        np.copyto(array, driver.average(problem.t_end), where=driver.governs)
    return from_document(scenario.name, _with_values(scenario, values))


def _with_values(scenario: Scenario, values: dict[str, np.ndarray]) -> dict[str, Any]:
    """The scenario's fields, with these arrays, whose first axis is that of places."""
    plain = (
        (f"parameters.{name}", array[0] if (array == array[0]).all() else np.moveaxis(array, 0, -1))
        for name, array in values.items()
    )
    return changed(source_of(scenario).document, ((name, each.tolist()) for name, each in plain))

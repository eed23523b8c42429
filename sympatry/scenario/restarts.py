"""A scenario started again from other densities."""

from typing import Any

import numpy as np

from sympatry import limits
from sympatry.scenario.changes import changed
from sympatry.scenario.documents import plain
from sympatry.scenario.scenario import Scenario, derived, from_document, problem_of, source_of


def restarted(scenario: Scenario, state: np.ndarray, **changes: Any) -> Scenario:
    """From `state`, given as populations [× cells]."""
    problem_of(scenario).check_steady("This analysis")
    if scenario.model.generations and "t_end" in changes:
        changes["t_end"] = min(changes["t_end"], limits.GENERATIONS)
    return derived(scenario, _start(scenario, state) | changes)


def well_mixed(scenario: Scenario, state: np.ndarray, **changes: Any) -> Scenario:
    """Without the habitat, from `state`: a density for each population."""
    if not scenario.habitat.spatial:
        return restarted(scenario, state, **changes)
    problem_of(scenario).check_steady("This analysis")
    # Setting the rates of movement also clears any single entries laid over them.
    still = {"habitat.diffusion": 0, "habitat.resource_diffusion": 0}
    fields = changed(
        source_of(scenario).document, plain(still | _start(scenario, state) | changes).items()
    )
    del fields["habitat"]
    parameters = fields.get("parameters", {}).items()
    fields["parameters"] = {key: value for key, value in parameters if key != "resource_diffusion"}
    return from_document(scenario.name, fields)


def _start(scenario: Scenario, state: np.ndarray) -> dict[str, Any]:
    state = np.reshape(state, (len(scenario.populations), -1))
    state = state if state.shape[1] > 1 else state[:, 0]
    species, resources = len(scenario.species), problem_of(scenario).model.sharing
    if not resources:
        return {"initial": state}
    stock = state[species:] if resources == "own" else state[-1]
    return {"initial": state[:species], "initial_resource": stock}

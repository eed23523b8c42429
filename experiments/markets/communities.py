"""The random communities that a market is set beside."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from experiments.audit.claims import published_scenario
from sympatry import limits
from sympatry.errors import InputError, unknown_name
from sympatry.model.catalogue import CATALOGUE
from sympatry.scenario.files import examples, load_scenario
from sympatry.scenario.scenario import Scenario
from sympatry.seeds import resolve_seed

NEUTRAL = "neutral"
_HORIZON = 2000
# The audit's set-up for a model, where it has another name, and what to change in it.
_SETUPS: dict[str, tuple[str, dict[str, Any]]] = {
    "saturating": ("andreeva-saturating", {}),
    "meeting": ("grid-meeting", {"habitat": None, "size": 50, "initial": {"uniform": [0, 1]}}),
}
# These have no published random community.
_NEED_A_SCENARIO = ("volterra", "lotka-volterra", "allee", "ricker")


def base_scenario(
    model: str | Path | Scenario, changes: Mapping[str, Any], seed: int | None
) -> Scenario:
    """The published random community of a catalogue model; else the scenario or example named."""
    if isinstance(model, str) and not Path(model).is_file():
        if model in _NEED_A_SCENARIO:
            raise InputError(
                f"against: {model} has no standard random community. Give a scenario file for it, "
                "with parameters such as {uniform = [0, 1]}."
            )
        if model in CATALOGUE:
            setup, adapted = _SETUPS.get(model, (model, {}))
            adapted = {**adapted, "t_end": _HORIZON, "seed": resolve_seed(seed)}
            model = published_scenario(model, setup, adapted)
        elif model not in examples() and not Path(model).suffix:
            usable = [name for name in CATALOGUE if name not in _NEED_A_SCENARIO]
            raise unknown_name("model to compare against", model, [NEUTRAL, *usable, *examples()])
    return load_scenario(model, changes, seed=seed)


def with_entities(scenario: Scenario, count: int) -> Scenario:
    limits.check_limit("entities to simulate", count, limits.SPECIES, "Choose a smaller item.")
    if len(scenario.species) == count:
        return scenario
    try:
        return scenario.replace(species=count)
    except InputError as error:
        raise InputError(
            f"against: {scenario.name} cannot be given {count} species, as many as the market has "
            f"entities. Give its parameters as single numbers or {{uniform = [0, 1]}}. ({error})"
        ) from None

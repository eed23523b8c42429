"""The random communities that a market is set beside."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sympatry import limits
from sympatry.errors import InputError, unknown_name
from sympatry.model.catalogue import CATALOGUE, get_model
from sympatry.scenario.files import examples, load_scenario
from sympatry.scenario.scenario import Scenario

NEUTRAL = "neutral"
_HORIZON = 2000
_SMALL_START = ("fragmented", "resource", "exploitative")
# These have no published recipe for a random community of rivals.
_NEED_A_SCENARIO = ("volterra", "allee", "ricker", "chambers")


def base_scenario(
    model: str | Path | Scenario, changes: Mapping[str, Any], seed: int | None
) -> Scenario:
    """Gorynia's random community for a catalogue model; else the scenario or example named."""
    if isinstance(model, str) and not Path(model).is_file():
        if model in _NEED_A_SCENARIO:
            raise InputError(
                f"against: {model} has no standard random community. Give a scenario file for it, "
                "with parameters such as {uniform = [0, 1]}."
            )
        if model in CATALOGUE:
            model = _published(model)
        elif model not in examples() and not Path(model).suffix:
            usable = [name for name in CATALOGUE if name not in _NEED_A_SCENARIO]
            raise unknown_name("model to compare against", model, [NEUTRAL, *usable, *examples()])
    return load_scenario(model, changes, seed=seed)


def _published(name: str) -> Scenario:
    parameters = get_model(name).parameters
    drawn: dict[str, Any] = {
        key: {"uniform": [0, 1]}
        for key, parameter in parameters.items()
        if parameter.default is None
    }
    drawn["growth"] = {"uniform": [0.03, 0.1]}
    if "environment" in parameters:
        drawn["environment"] = 0.003
    start = {"uniform": [0, 0.01 if name in _SMALL_START else 1]}
    return Scenario(
        name=name, model=name, species=2, size=1000, t_end=_HORIZON, initial=start, parameters=drawn
    )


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

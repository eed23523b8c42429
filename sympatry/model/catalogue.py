"""The bundled models. Adding one is one function here, and touches no engine."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from sympatry.errors import check_name
from sympatry.model.from_rules import definition_from_rules
from sympatry.model.model import Model, definition_of, model_from
from sympatry.model.parameters import Parameter
from sympatry.model.rules import Rule


class Variant(NamedTuple):
    """The choices, among a scenario's parameters, that change a model's rules."""

    seasonal: bool
    with_resource: bool
    avoidance_by: str


CATALOGUE: dict[str, Callable[[Variant], Model]] = {}
#: Parameters that choose a variant and are not numbers, by model.
OPTIONS = {"avoidance": ("avoidance_by",)}
_RESOURCE_NAMES = {
    "half_saturation",
    "consumption",
    "resource_growth",
    "resource_capacity",
    "initial_resource",
}


def get_model(name: str, parameters: Mapping[str, Any] | None = None) -> Model:
    """A bundled model, by name. Print it to see its equations and parameters.

    Args:
        name: One of those that `sympatry models` lists.
        parameters: A scenario's parameters, for models in which they choose a variant.

    Examples:
        >>> sy.get_model("lotka-volterra").name
        'lotka-volterra'
    """
    given = parameters or {}
    check_name("model", name, CATALOGUE)
    by = given.get("avoidance_by", "own")
    check_name("parameters.avoidance_by", by, ("own", "rival"))
    seasonal = name == "seasonal" or "amplitude" in given or "frequency" in given
    return _built(name, Variant(seasonal, not _RESOURCE_NAMES.isdisjoint(given), by))


@cache
def _built(name: str, variant: Variant) -> Model:
    model = CATALOGUE[name](variant)
    if not variant.seasonal or "competition" not in model.parameters:
        return model
    rules = [
        replace(rule, rate=f"{rule.rate} * season(amplitude, frequency, phase)")
        if "competition" in rule.rate
        else rule
        for rule in definition_of(model).given
    ]
    return Model(name, rules, resources=definition_of(model).sharing)


def _listed(build: Callable[[Variant], Model]) -> Callable[[Variant], Model]:
    CATALOGUE[build.__name__.replace("_", "-")] = build
    return build


GROWTH = Rule("birth", "growth", "growth")
CROWDING = Rule("death", "growth / capacity * own", "crowding")
_FED = "saturating(resource, half_saturation)"


def _logistic_with(name: str, pressure: str) -> Model:
    rivalry = Rule("death", f"growth * environment * {pressure}", "competition")
    return Model(name, [GROWTH, CROWDING, rivalry])


def _contest(rate: str) -> list[Rule]:
    """Logistic growth, and contests that kill and use up the resource."""
    return [
        GROWTH,
        CROWDING,
        Rule("death", rate, "competition"),
        Rule("consume", f"consumption * {rate}", "consumption"),
    ]


@_listed
def volterra(variant: Variant) -> Model:
    """Generalised Lotka-Volterra, with any signs: competition, predation, mutualism."""
    rules = [
        GROWTH,
        Rule("death", "interaction[i,i] * own", "crowding"),
        Rule("death", "rivals(interaction)", "interaction"),
    ]
    return Model("volterra", rules, signed=["growth", "interaction"])


@_listed
def lotka_volterra(variant: Variant) -> Model:
    """The textbook's competition: a rival takes up α places of the carrying capacity K."""
    rivalry = Rule("death", "growth / capacity * rivals(competition)", "competition")
    return Model("lotka-volterra", [GROWTH, CROWDING, rivalry])


@_listed
def interference(variant: Variant) -> Model:
    """Logistic growth, with deaths in proportion to each rival's density."""
    return _logistic_with("interference", "rivals(competition)")


@_listed
def hierarchical(variant: Variant) -> Model:
    """Interference that comes only from the species listed earlier."""
    return _logistic_with("hierarchical", "superiors(competition)")


@_listed
def saturating(variant: Variant) -> Model:
    """Each rival's pressure levels off as it grows dense."""
    return _logistic_with("saturating", "rivals(competition, saturation=half_saturation)")


@_listed
def fragmented(variant: Variant) -> Model:
    """Rare species seldom meet, so the pressure fades with both densities."""
    return _logistic_with(
        "fragmented",
        "saturating(own, half_saturation) * rivals(competition, saturation=half_saturation[j])",
    )


@_listed
def avoidance(variant: Variant) -> Model:
    """Individuals avoid rivals, the better the denser their own kind (or the rival) is."""
    if variant.avoidance_by == "rival":
        return _logistic_with("avoidance", "rivals(competition, decay=avoidance[i])")
    return _logistic_with("avoidance", "decay(own, avoidance) * rivals(competition)")


@_listed
def seasonal(variant: Variant) -> Model:
    """Interference that waxes and wanes with the seasons."""
    return _logistic_with("seasonal", "rivals(competition)")


@_listed
def resource(variant: Variant) -> Model:
    """Rivals fight over a renewing resource, and use it up in doing so."""
    rules = _contest("growth * environment * rivals(competition, resource=half_saturation)")
    return Model("resource", rules, resources="shared")


@_listed
def meeting(variant: Variant) -> Model:
    """Rivals harm each other where they meet on a resource, which they may also graze."""
    rules = _contest("environment * rivals(competition, resource=half_saturation[j])")
    grazing = Rule("consume", f"grazing * {_FED}", "grazing")
    return Model("meeting", [*rules, grazing], resources="shared")


@_listed
def exploitative(variant: Variant) -> Model:
    """Monod growth on one shared resource, with optional harm on contact."""
    contact = "contact * diluted(own, contact_saturation)"
    rules = [
        Rule("birth", f"growth * {_FED}", "growth"),
        CROWDING,
        Rule("death", f"{contact} * rivals(1, saturation=contact_saturation[j])", "contact"),
        Rule("consume", f"consumption * growth * {_FED}", "consumption"),
    ]
    return Model("exploitative", rules, resources="shared")


@_listed
def chambers(variant: Variant) -> Model:
    """One population in linked chambers: logistic, or each with a resource of its own."""
    migration = Rule("transfer", "migration[i,j]", "migration")
    if not variant.with_resource:
        return Model("chambers", [GROWTH, CROWDING, migration])
    rules = [
        Rule("birth", f"growth * {_FED}", "growth"),
        CROWDING,
        migration,
        Rule("consume", f"consumption * {_FED}", "consumption"),
    ]
    return Model("chambers", rules, resources="own")


@_listed
def allee(variant: Variant) -> Model:
    """Interference, with decline below a critical density."""
    # The terms of (u/A − 1)(1 − u/K), multiplied out.
    rules = [
        Rule("birth", "growth / critical_density * own", "mating"),
        Rule("birth", "growth / capacity * own", "mating"),
        Rule("death", "growth", "mortality"),
        Rule("death", "growth / critical_density / capacity * own * own", "crowding"),
        Rule("death", "growth * environment * rivals(competition)", "competition"),
    ]
    return Model("allee", rules)


_RICKER = {
    "fecundity": Parameter(("species",), "nonnegative"),
    "sensitivity": Parameter(("species", "supplies"), "nonnegative"),
    "demand": Parameter(("species", "supplies"), "nonnegative", 1.0),
    "supply": Parameter(("supplies",), "positive", 1.0),
    "immigration": Parameter(("species",), "nonnegative", 0.0),
}


def _crowding(parameters: Mapping[str, np.ndarray]) -> np.ndarray:
    use = parameters["demand"] / parameters["supply"]
    # Not a matrix product, whose rounding depends on the processor.
    return np.array([(row * use).sum(axis=1) for row in parameters["sensitivity"]])


@_listed
def ricker(variant: Variant) -> Model:
    """Shapiro's separate generations, whose survival falls with the demand on each resource."""
    # Births are a generation's mean offspring; deaths are the hazard that each one faces.
    rules = [
        Rule("birth", "fecundity", "offspring"),
        Rule("death", "crowding[i,i] * own", "crowding"),
        Rule("death", "rivals(crowding)", "competition"),
    ]
    definition = definition_from_rules("ricker", rules, generations=True)
    return model_from(replace(definition, parameters=_RICKER, derived={"crowding": _crowding}))

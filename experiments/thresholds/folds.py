"""What the stationary points say about a threshold: folds, and states that outlast an invader."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from experiments.thresholds.question import Event, Span
from ode.stability.bifurcations import MOST_IN_FULL, find_bifurcations
from ode.stability.search import MOST_LINEAR, MOST_NONLINEAR, find_equilibria
from ode.stability.systems import System, local_system
from sympatry.errors import InputError
from sympatry.scenario.changes import split_entry
from sympatry.scenario.scenario import Scenario, derived

_SEARCHES, _CELLS = 7, 20


class Fold(NamedTuple):
    """The end of a stable state."""

    value: float
    #: Whether the state is gone above the value, and not below it.
    rising: bool
    #: The watched populations' total at the fold, and at the nearest stable state that remains.
    density: float
    remaining: float | None


def stable_folds(scenario: Scenario, span: Span, event: Event) -> list[Fold]:
    """Of the states that hold the populations which the event watches."""
    system = _steady_system(scenario)
    if not (system and event.species and split_entry(span.name)[0] in scenario.parameters):
        return []
    if system.linear or system.count > MOST_IN_FULL:
        return []

    def at(value: float) -> Scenario:
        return derived(scenario, {span.name: value})

    values = map(span.value, np.linspace(0, 1, _SEARCHES).tolist())
    searches = {value: find_equilibria(at(value)) for value in values}
    folds, members = [], event.members(scenario)
    for each in find_bifurcations(at, searches, _CELLS).bifurcations:
        density = float(each.state[members].sum())
        if each.kind == "fold" and each.stable and density:
            beyond = span.value(span.position(each.value) - 1e-4 * each.side)
            left = [p.state[members].sum() for p in find_equilibria(at(beyond)).points if p.stable]
            nearest = min(left, key=lambda total: abs(total - density), default=None)
            folds.append(Fold(each.value, each.side < 0, density, nearest))
    return folds


def may_persist(scenario: Scenario, event: Event) -> bool:
    """Whether a stationary point holds the watched populations, and resists all others."""
    system = _steady_system(scenario)
    if not system or system.count > (MOST_LINEAR if system.linear else MOST_NONLINEAR):
        return False
    members, points = event.members(scenario), find_equilibria(scenario).points
    return any(point.present[members].any() and not point.invadable for point in points)


def _steady_system(scenario: Scenario) -> System | None:
    """None in space or in a changing world, where stationary points do not tell the long run."""
    with suppress(InputError):
        if not scenario.habitat.spatial and not (system := local_system(scenario)).averaged:
            return system
    return None

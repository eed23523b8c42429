"""What the stationary points of two species say: the regime, and the kind of interaction."""

import numpy as np

from ode.stability.points import Equilibrium
from ode.stability.search import Search

REGIMES = {
    "coexistence": "both species persist",
    "exclusion": "one species drives out the other, or outlives it",
    "bistability": "the start decides between several outcomes",
    "extinction": "neither species persists",
    "neutral": "the state comes to rest anywhere on a line of stationary points",
    "cycles": "no stationary point attracts, and the densities oscillate",
    "marginal": "the parameters lie on the border between two regimes",
    "unbounded": "no stationary point holds the densities back",
}
_INTERACTIONS = {
    (-1, -1): "competition",
    (-1, 0): "amensalism",
    (-1, 1): "predation",
    (0, 0): "neutralism",
    (0, 1): "commensalism",
    (1, 1): "mutualism",
}


def outcomes(search: Search) -> list[Equilibrium]:
    """The points on which, or for Ricker's map around which, nearby orbits end."""
    if search.system.generations and search.system.linear:
        # A time average obeys the fixed point's equations, so oscillation changes no outcome.
        return [point for point in search.points if not point.invadable and _holds(search, point)]
    stable = [point for point in search.points if point.stable]
    return sorted(stable, key=lambda point: not point.followed)


def _holds(search: Search, point: Equilibrium) -> bool:
    assert search.system.linear is not None
    crowding = search.system.linear[1][np.ix_(point.present, point.present)]
    return point.isolated and point.index != 0 and np.linalg.det(crowding) > 0


def _two_species(search: Search) -> bool:
    """False for stages of one species and for the classes of an epidemic, where that shows."""
    system = search.system
    if len(system.scenario.species) != 2 or len(system.totals.values):
        return False
    if not system.typed:
        return True
    fed, supplied = system.reach.fed(np.ones(system.count, bool))[:2], system.supplied[:2]
    changes = system.process.changes(system.count)
    converts = (changes[:, 0] * changes[:, 1] < 0).any()
    stock = any(not point.isolated and point.present.sum() == 1 for point in search.points)
    return not ((fed & ~supplied).any() or (converts and (supplied.any() or stock)))


def regime(search: Search) -> str | None:
    """A key of `REGIMES`; None unless there are two species, and every point can be judged."""
    if not _two_species(search) or any(point.kind == "singular" for point in search.points):
        return None
    ends = outcomes(search)
    # Where the seasons were followed, the average's inner point says less than who can invade.
    alone = [p for p in search.points if p.followed and p.present[:2].sum() == 1]
    if {int(point.present[1]) for point in alone} == {0, 1} and len(alone) == 2:
        return ("coexistence", "exclusion", "bistability")[sum(point.stable for point in alone)]
    if len(alone) == 1 and not ends and not any(p.present[:2].all() for p in search.points):
        return "coexistence"
    if len(ends) > 1:
        return "bistability"
    unbeaten = [point for point in search.points if not point.invadable]
    if any(not point.isolated and point.present[:2].all() for point in unbeaten):
        return "neutral"
    if ends:
        return ("extinction", "exclusion", "coexistence")[ends[0].present[:2].sum()]
    if any(point.kind == "degenerate" for point in unbeaten):
        return "marginal"
    return "cycles" if any(point.index > 0 for point in unbeaten) else "unbounded"


def interaction(search: Search) -> str | None:
    """The name for the signs of two species' effects on each other, where both are present.

    A species with no direct effect may have one through the resource. None unless there are two
    species; chambers of one population have none either.
    """
    system = search.system
    chambers = not system.typed and any(r.effect == "transfer" for r in system.scenario.model.rules)
    if chambers or not _two_species(search):
        return None
    inside = [point.state for point in search.points if point.present.all()]
    gains, losses = system.slopes(inside[0] if inside else system.typical)
    effects = -system.linear[1] if system.linear else gains - losses
    if not np.isfinite(effects).all():
        return None
    direct, indirect = effects[:2, :2], effects[:2, 2:] @ effects[2:, :2]
    signs = np.sign(np.where(direct != 0, direct, indirect)).astype(int)
    low, high = sorted((signs[0, 1], signs[1, 0]))
    return _INTERACTIONS[low, high]

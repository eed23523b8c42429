"""Invasion rates over the real seasons, in place of those at the seasons' average."""

from dataclasses import replace

import numpy as np

from ode.solver.field import MeanField
from ode.stability.invasion import invasion_exponent
from ode.stability.lineages import find_lineage
from ode.stability.points import Equilibrium
from ode.stability.search import Search
from sympatry.scenario.restarts import well_mixed

#: Each rate costs a long orbit, and the points double in number with each population.
_MOST_POPULATIONS = 4


def through_the_seasons(search: Search) -> Search:
    """The search, with Floquet exponents at each point whose residents hold their own."""
    system = search.system
    if not system.averaged or system.count > _MOST_POPULATIONS:
        return search
    return replace(search, points=[_followed(search, point) for point in search.points])


def _followed(search: Search, point: Equilibrium) -> Equilibrium:
    present = point.present
    if present.all() or not point.holds_its_own:
        return point
    scenario = well_mixed(search.system.scenario, point.state)
    mean_field, rates = MeanField(scenario), point.invasion.copy()
    for population in np.flatnonzero(~present).tolist():
        # One population grows at its mean rate among residents at rest, but coupled ones do not.
        if point.averaged or find_lineage(scenario, mean_field, population).members.sum() > 1:
            exponent = invasion_exponent(scenario, population)
            if exponent is None or not exponent.sign:
                return point
            rates[population] = exponent.rate
    if np.array_equal(rates, point.invasion, equal_nan=True):
        return point
    stable, invadable = bool((rates[~present] < 0).all()), bool((rates > 0).any())
    kind = point.kind
    if stable != point.stable:
        kind = "saddle" if present.any() and not stable else "node"
    return replace(
        point, invasion=rates, invadable=invadable, stable=stable, kind=kind, followed=True
    )

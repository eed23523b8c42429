"""The arrays that the compiled loop reads and writes.

A *site* is one population in one cell. An *owner* is one channel in one cell.
"""

from typing import NamedTuple

import numpy as np

from abm.start import Budget, cumulative_start
from sympatry.process.channels import END, NEIGHBOUR, NONE, Process
from sympatry.scenario.scenario import Scenario

#: How a replicate ended.
FINISHED, EXPLODED, EXHAUSTED = range(3)
#: Draws made ahead of their use in a large habitat; a power of two.
QUEUED = 16

OWNER = np.dtype(
    [
        # Bounds on the rate per actor, and the total rate that this owner's slots stand for.
        ("lower", "f8"),
        ("upper", "f8"),
        ("room", "f8"),
        ("actor", "u4"),
        ("channel", "u4"),
    ],
    align=True,
)
EFFECT = np.dtype([("shift", "i4"), ("moves_from", "i4"), ("change", "f8")], align=True)
PROGRESS = np.dtype(
    [
        ("time", "f8"),
        ("width", "f8"),
        ("replicate", "i8"),
        ("sample", "i8"),
        ("slots", "i8"),
        ("fewest_slots", "i8"),
        ("started", "?"),
        ("stale", "?"),
    ],
    align=True,
)


class Plan(NamedTuple):
    """What stays the same for all replicates."""

    times: np.ndarray
    cumulative_start: np.ndarray
    neighbours: np.ndarray
    #: Cells × directions: running sums of the hop rates at D = 1.
    hop_sums: np.ndarray
    #: The channels whose rate depends on population p are dependents[first[p]:first[p + 1]].
    first: np.ndarray
    dependents: np.ndarray
    #: Each channel's change to a site, given as a `shift` from the actor's site.
    effects: np.ndarray
    #: A count may wander this many times its square root before bounds are renewed.
    margin: float
    slots_each: int
    most_individuals: int
    most_events: int


class Work(NamedTuple):
    """One thread's state, kept between calls so that the loop can return now and then."""

    progress: np.ndarray
    generator: np.ndarray
    #: Cells × (populations + 1); the last column holds 1, and is the actor of arrivals.
    counts: np.ndarray
    low: np.ndarray
    high: np.ndarray
    #: Each count when its interval was set.
    anchor: np.ndarray
    #: A view of the four arrays above, as 4 × sites.
    sites: np.ndarray
    #: The anchors' totals, by population.
    totals: np.ndarray
    #: Cells × rows × 2: bounds on the sums over rivals.
    sums: np.ndarray
    owners: np.ndarray
    table: np.ndarray
    #: Draws made ahead of their use.
    queue: np.ndarray


class Output(NamedTuple):
    counts: np.ndarray
    ending: np.ndarray
    end_time: np.ndarray
    events: np.ndarray
    extinction_times: np.ndarray


def make_plan(scenario: Scenario, process: Process, budget: Budget) -> Plan:
    populations, cells = len(scenario.populations), scenario.habitat.cell_count
    neighbours, hop_rates = scenario.habitat._hops
    population, dependents = np.nonzero(_dependence(process, populations))
    owners = len(process.actor) * cells
    return Plan(
        times=scenario.times.copy(),
        cumulative_start=cumulative_start(scenario),
        neighbours=neighbours.astype(np.int32),
        hop_sums=np.cumsum(hop_rates, axis=1),
        first=np.searchsorted(population, np.arange(populations + 1)),
        dependents=dependents.copy(),
        effects=_effects(process, populations),
        # Narrow intervals waste few proposals, but are renewed often. That costs most where
        # counts are small or many channels depend on each.
        margin=1.2 if cells > 1 or len(dependents) > 20 * populations else 0.7,
        # More slots waste fewer proposals, until the table outgrows the processor's cache.
        slots_each=int(np.clip(60_000 // max(owners, 1), 4, 16)),
        most_individuals=budget.individuals,
        most_events=budget.events,
    )


def _dependence(process: Process, populations: int) -> np.ndarray:
    """Populations × channels; a spare last row takes the marks of NONE."""
    channels = np.arange(len(process.actor))
    depends = np.zeros((populations + 1, len(channels)), bool)
    depends[process.actor, channels] = True
    depends[np.where(process.factor_kind == END, NONE, process.factor_of).T, channels] = True
    summing = channels[process.row != NONE]
    depends[: process.weight.shape[2], summing] |= process.weight.any(axis=0).T
    depends[process.row_resource, summing] = True
    return depends[:-1]


def _effects(process: Process, populations: int) -> np.ndarray:
    actor = process.actor % (populations + 1)
    gains = process.gains != NONE
    effects = np.zeros(len(actor), EFFECT)
    effects["shift"] = np.where(gains, process.gains, process.loses) - actor
    effects["change"] = np.where(gains, 1, -1)
    effects["moves_from"] = np.where(gains, process.loses, NONE)
    effects["moves_from"][process.gains == NEIGHBOUR] = NEIGHBOUR
    return effects


def make_work(process: Process, plan: Plan) -> Work:
    populations, cells = plan.cumulative_start.shape
    channels = len(process.actor)
    owners = np.zeros((cells, channels), OWNER)
    owners["channel"] = np.arange(channels)
    sites = populations + 1
    owners["actor"] = np.arange(cells)[:, None] * sites + process.actor % sites
    by_site = np.ones((4, cells, sites))
    return Work(
        np.zeros(1, PROGRESS),
        np.zeros(4, np.uint64),
        by_site[0],
        by_site[1],
        by_site[2],
        by_site[3],
        by_site.reshape(4, -1),
        np.zeros(populations),
        np.zeros((cells, len(process.row_kind), 2)),
        owners.reshape(-1),
        np.zeros((2 * plan.slots_each + 2) * owners.size + 1, np.uint32),
        np.zeros(QUEUED),
    )

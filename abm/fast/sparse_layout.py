"""The arrays of the loop for sparse cells, and the choice of when it serves."""

from typing import NamedTuple

import numpy as np

from abm.fast.layout import PROGRESS, Run, effects_of
from sympatry.habitat import OUTSIDE, hops_of
from sympatry.problem import Problem
from sympatry.process.arrays import FASTEST, NONE, SUM, Process
from sympatry.process.plain import PlainRate

#: Above this many individuals in the average cell, intervals around each count are the quicker way.
_CROWDED = 25
#: The most true rates to work out for one event, and the most channels to bound in Python.
_LOOSEST, _MOST_CHANNELS = 8, 600
#: A slot's lowest bits hold its population.
POPULATION_BITS = 10
#: Up to this total, each has a level of its own.
EXACT = 32
#: As a hop's step: it leaves the habitat.
GONE = np.iinfo(np.int32).min
#: As the last of four steps: it stands for all further links of a network's patch.
FURTHER = GONE + 1

#: `excess` is the part of one individual's bound that its own slot does not cover, and `extra`
#: slots do. `ghosts` are slots whose individuals have gone.
SITE = np.dtype([("excess", "f8"), ("extra", "i4"), ("ghosts", "i4")], align=True)
#: A cell's bounds are those of its `level`, and are looked at again once its `total` passes `most`.
CELL = np.dtype(
    [("total", "i4"), ("most", "i4"), ("ghosts", "i4"), ("level", "u2"), ("kind", "u2")], align=True
)
ROUTE = np.dtype([("sums", "f8", 4), ("steps", "i4", 8)], align=True)


class SparsePlan(NamedTuple):
    run: Run
    #: The most individuals in a cell at each level; and, as levels × channels, the greatest size
    #: that the channel's program then takes.
    caps: np.ndarray
    ceilings: np.ndarray
    #: The channels whose actor is population p are acts[first[p]:first[p + 1]].
    first: np.ndarray
    acts: np.ndarray
    effects: np.ndarray
    #: Cells of one kind, such as those along one edge, hop alike. With a row for each kind and
    #: population: running sums of the four hops' rates, and their steps from cell to cell.
    kinds: np.ndarray
    routes: np.ndarray
    #: Cells × directions, for the steps that are FURTHER: neighbours, and running sums of rates.
    neighbours: np.ndarray
    hop_sums: np.ndarray
    #: The greatest rate at which an individual hops.
    hopping: float
    #: For each total up to EXACT and one more for all above, by population: a bound in any cell on
    #: all that one individual does but hop.
    busiest: np.ndarray


class SparseWork(NamedTuple):
    progress: np.ndarray
    generator: np.ndarray
    #: Cells × (populations + 1); the last column holds 1, and is the actor of arrivals.
    counts: np.ndarray
    totals: np.ndarray
    sites: np.ndarray
    cells: np.ndarray
    table: np.ndarray
    #: Room for the number of individuals at each level.
    census: np.ndarray


def sparse_plan(problem: Problem, process: Process, run: Run) -> SparsePlan | None:
    """None unless cells hold few individuals, and their number bounds every rate well."""
    counts, coefficient = problem.initial * problem.per_cell, process.coefficient
    totals, sites = counts.sum(axis=0), len(counts) + 1
    neighbours, hop_rates = hops_of(problem.habitat)
    acts = np.flatnonzero(process.channels["event"] != NONE)
    signs = np.sign(coefficient[np.abs(coefficient).argmax(axis=0), np.arange(len(process.actor))])
    even = len(process.constants) == len(process.sum_constants) == 1
    if not (
        problem.diffusion.any()
        and hop_rates.any()
        and totals.mean() < _CROWDED
        and even
        and (coefficient * signs >= 0).all()
        and len(acts) <= _MOST_CHANNELS
        and sites <= 2**POPULATION_BITS
    ):
        return None
    caps = list(range(EXACT + 1))
    while caps[-1] < 2 * run.most_individuals:
        caps.append(caps[-1] + 1 + caps[-1] // (8 if caps[-1] < 200 else 1))
    shapes = process._replace(coefficient=signs[None])
    rates = {channel: PlainRate(shapes, channel, 0) for channel in acts.tolist()}
    ceilings = np.zeros((len(caps), len(signs)))
    for channel, rate in rates.items():
        ceilings[:, channel] = _ceilings(rate, caps, len(counts), problem.t_end)
    if not ceilings.max(initial=0) < FASTEST * 1e-20:
        return None

    kinds, routes = _routes(neighbours, hop_rates, np.append(problem.diffusion, 0))
    hopping = float(routes["sums"].max())
    if kinds.max() > np.iinfo(CELL["kind"]).max:
        return None

    # A cell as the average individual finds it.
    crowding = max(totals @ totals / (totals.sum() or 1), 1)
    typical = [*(counts.mean(axis=1) * crowding / (totals.mean() or 1)).tolist(), 1.0]
    strength = np.abs(coefficient).mean(axis=0)
    true = sum(strength[c] * max(rate.rate(typical, 0.0), 0) for c, rate in rates.items())
    true += hop_rates.sum(axis=1).mean() * problem.diffusion @ typical[:-1]
    level = min(int(np.searchsorted(caps, 2 * crowding)), len(caps) - 1)
    bound = strength * ceilings[level] @ np.take(typical, process.actor)
    if not bound + hopping * crowding <= _LOOSEST * true:
        return None
    actor = process.actor[acts] % sites
    order = np.argsort(actor, kind="stable")
    busiest = np.full((EXACT + 2, sites), np.inf)
    greatest = (ceilings[: EXACT + 1] * np.abs(coefficient).max(axis=0))[:, acts]
    busiest[:-1] = [np.bincount(actor, row, sites) * (1 + 1e-12) for row in greatest]
    return SparsePlan(
        run=run,
        caps=np.minimum(caps, 2**31 - 1),
        ceilings=ceilings * signs,
        first=np.searchsorted(actor[order], np.arange(sites + 1)),
        acts=acts[order],
        effects=effects_of(process, len(counts)),
        kinds=kinds,
        routes=routes,
        neighbours=neighbours.astype(np.int32),
        hop_sums=hop_rates.cumsum(axis=1),
        hopping=hopping,
        busiest=busiest.ravel(),
    )


def _routes(
    neighbours: np.ndarray, hop_rates: np.ndarray, diffusion: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's kind, and a route for each kind and rate of diffusion."""
    steps = np.where(neighbours == OUTSIDE, GONE, neighbours - np.arange(len(neighbours))[:, None])
    steps[hop_rates[:, 4:].any(axis=1), 3:] = FURTHER
    if steps.shape[1] > 4:
        hop_rates = np.column_stack([hop_rates[:, :3], hop_rates[:, 3:].sum(axis=1)])
    steps = steps[:, :4]
    rows = np.hstack([steps, hop_rates])
    _, first, kinds = np.unique(rows.view(f"V{rows.shape[1] * 8}").ravel(), True, True)
    sums = np.pad(hop_rates[first], ((0, 0), (0, 4 - steps.shape[1]))).cumsum(axis=1)
    routes = np.zeros(len(first) * len(diffusion), ROUTE)
    routes["sums"] = (sums[:, None] * diffusion[:, None]).reshape(-1, 4)
    routes["steps"][:, : steps.shape[1]] = steps[first].repeat(len(diffusion), 0)
    return kinds, routes


def _ceilings(rate: PlainRate, caps: list[int], populations: int, t_end: float) -> list[float]:
    """The most that one actor's rate can be, for each cap on the cell's total."""
    if rate.source == NONE:
        return [max(rate.coefficient, 0.0)] * len(caps)
    if rate.source == SUM and rate.at.linear and rate.coefficient > 0:
        others = rate.actor != NONE and not any(rate.at.weights[rate.actor :][:1])
        return [max(rate.at.weights) * max(cap - others, 0) for cap in caps]
    low = [0] * populations + [1]
    low[rate.actor] = 1
    boxes = ([max(cap, 1)] * populations + [1] for cap in caps)
    return [rate.bounds(low, high, 0.0, t_end)[1] / high[rate.actor] for high in boxes]


def sparse_work(plan: SparsePlan) -> SparseWork:
    populations, count = plan.run.cumulative_start.shape
    cells = np.zeros(count + 1, CELL)
    cells["kind"][:-1] = plan.kinds
    return SparseWork(
        np.zeros(1, PROGRESS),
        np.zeros(4, np.uint64),
        np.ones((count, populations + 1)),
        np.zeros(populations),
        np.zeros((count, populations + 1), SITE),
        cells,
        np.zeros(2 * _CROWDED * count, np.uint32),
        np.zeros(len(plan.caps)),
    )

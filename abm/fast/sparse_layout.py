"""The arrays of the loop for sparse cells, and the choice of when it serves."""

from typing import NamedTuple

import numpy as np

from abm.fast.layout import PROGRESS, Run, effects_of
from sympatry.habitat import OUTSIDE, hops_of
from sympatry.problem import Problem
from sympatry.process.arrays import FASTEST, NONE, SUM, Process
from sympatry.process.plain import PlainRate

#: Above this many individuals in a cell, intervals around each count are the quicker way.
_CROWDED = 60
#: The most true rates to work out for one event, and the most channels to bound in Python.
_LOOSEST, _MOST_CHANNELS = 8, 600
#: Slots for an occupied site, on average, once cells are fuller than one slot to an individual.
SLOTS_EACH = 6
#: As a hop's step: it leaves the habitat.
GONE = np.iinfo(np.int32).min

#: `per_head` bounds the rate of all that one individual does.
SITE = np.dtype([("per_head", "f8"), ("slots", "i4"), ("cell", "u4")], align=True)
#: A cell keeps its `level` while its `total` stays from `fewest` to `most`.
CELL = np.dtype(
    [("total", "i4"), ("fewest", "i4"), ("most", "i4"), ("level", "u1"), ("kind", "u1")], align=True
)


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
    diffusion: np.ndarray
    #: Cells of one kind, such as those along one edge, hop alike. As kinds × directions: running
    #: sums of the rates at D = 1, and the step from cell to cell.
    hop_sums: np.ndarray
    hop_steps: np.ndarray
    kinds: np.ndarray


class SparseWork(NamedTuple):
    progress: np.ndarray
    generator: np.ndarray
    #: Cells × (populations + 1); the last column holds 1, and is the actor of arrivals.
    counts: np.ndarray
    totals: np.ndarray
    sites: np.ndarray
    cells: np.ndarray
    table: np.ndarray


def sparse_plan(problem: Problem, process: Process, run: Run) -> SparsePlan | None:
    """None unless cells hold few individuals, and their number bounds every rate well."""
    counts = problem.initial * problem.per_cell
    totals = counts.sum(axis=0)
    # As the average individual finds it. A model of rules tends to density 1.
    crowding = max(
        totals @ totals / (totals.sum() or 1), problem.per_cell * (not problem.model.typed)
    )
    coefficient = process.coefficient
    signs = np.sign(coefficient[np.abs(coefficient).argmax(axis=0), np.arange(len(process.actor))])
    even = len(process.constants) == len(process.sum_constants) == 1
    even &= bool((coefficient * signs >= 0).all())
    acts = np.flatnonzero(process.channels["event"] != NONE)
    if not (
        problem.diffusion.any() and crowding < _CROWDED and even and len(acts) <= _MOST_CHANNELS
    ):
        return None
    caps = [3]
    while caps[-1] < 2 * run.most_individuals:
        caps.append(caps[-1] + 1 + caps[-1] // (4 if caps[-1] < 1000 else 1))
    shapes = process._replace(coefficient=signs[None])
    rates = {channel: PlainRate(shapes, channel, 0) for channel in acts}
    ceilings = np.zeros((len(caps), len(signs)))
    for channel, rate in rates.items():
        ceilings[:, channel] = _ceilings(rate, caps, len(counts), problem.t_end)
    if not ceilings.max(initial=0) < FASTEST * 1e-20:
        return None

    neighbours, hop_rates = hops_of(problem.habitat)
    typical = [*(counts.mean(axis=1) * max(crowding, 1) / (totals.mean() or 1)).tolist(), 1.0]
    strength = np.abs(coefficient).mean(axis=0)
    true = sum(strength[c] * max(rate.rate(typical, 0.0), 0) for c, rate in rates.items())
    true += hop_rates.sum(axis=1).mean() * problem.diffusion @ typical[:-1]
    bound = (
        strength * ceilings[np.searchsorted(caps, 2 * crowding)] @ np.take(typical, process.actor)
    )
    if not bound <= _LOOSEST * true:
        return None

    steps = np.where(neighbours == OUTSIDE, GONE, neighbours - np.arange(len(neighbours))[:, None])
    rows = np.hstack([steps, hop_rates])
    _, first, kinds = np.unique(rows.view(f"V{rows.shape[1] * 8}"), True, True)
    actor = process.actor[acts] % (len(counts) + 1)
    order = np.argsort(actor, kind="stable")
    return SparsePlan(
        run=run,
        caps=np.minimum(caps, 2**31 - 1),
        ceilings=ceilings * signs,
        first=np.searchsorted(actor[order], np.arange(len(counts) + 2)),
        acts=acts[order],
        effects=effects_of(process, len(counts)),
        diffusion=np.append(problem.diffusion, 0.0),
        hop_sums=np.cumsum(hop_rates[first], axis=1),
        hop_steps=steps[first].astype(np.int32),
        kinds=kinds.ravel(),
    )


def _ceilings(rate: PlainRate, caps: list[int], populations: int, t_end: float) -> list[float]:
    """The most that one actor's rate can be, for each cap on the cell's total."""
    if rate.source == NONE:
        return [max(rate.coefficient, 0.0)] * len(caps)
    if rate.source == SUM and rate.at.linear and rate.coefficient > 0:
        return [max(rate.at.weights) * cap for cap in caps]
    low = [0] * populations + [1]
    low[rate.actor] = 1
    boxes = ([cap] * populations + [1] for cap in caps)
    return [rate.bounds(low, high, 0.0, t_end)[1] / high[rate.actor] for high in boxes]


def sparse_work(plan: SparsePlan) -> SparseWork:
    populations, count = plan.run.cumulative_start.shape
    sites, cells = np.zeros((count, populations + 1), SITE), np.zeros(count, CELL)
    sites["cell"], cells["kind"] = np.arange(count)[:, None], plan.kinds
    return SparseWork(
        np.zeros(1, PROGRESS),
        np.zeros(4, np.uint64),
        np.ones(sites.shape),
        np.zeros(populations),
        sites.reshape(-1),
        cells,
        np.zeros((2 * SLOTS_EACH + 2) * sites.size, np.uint32),
    )

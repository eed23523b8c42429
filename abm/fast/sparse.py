"""The event loop for cells that hold few individuals, where every event changes a count by much.

Each individual has one slot in a table, all of one width: room for its hops, then for a bound on
all else that it does in a cell of usual crowding. A hop only rewrites its slot. Fuller cells own
extra slots for the rest of their bounds. This is thinning too, and exact.
"""

from typing import Any

import numpy as np
from numba import int64, uint64

from abm import generator
from abm.fast.hops import neighbour_at
from abm.fast.layout import UNDEFINED, Output
from abm.fast.sampling import STRETCH, end_if_over, note_totals, record, start
from abm.fast.sparse_layout import EXACT, FURTHER, GONE, POPULATION_BITS, SparsePlan, SparseWork
from abm.fast.sparse_table import EXTRA, append, drop, rebuild, recount, site_of
from sympatry.compiled import compiled, inlined, subroutine
from sympatry.process.arrays import NONE, Process
from sympatry.process.machine import place
from sympatry.process.rates import rate_per_actor


@compiled(allocates=False)
def advance_sparse(
    process: Process, plan: SparsePlan, work: SparseWork, out: Output, key: np.ndarray, first: int
) -> None:
    """Carry on for a short while with the replicates in `out`, or until the table overflows."""
    progress = work.progress[0]
    spent = 0
    while progress.replicate < len(out.ending) and spent < STRETCH and not progress.overflowed:
        if not progress.started:
            start(plan.run, work, generator.seeded(key, first + progress.replicate))
        allowed = min(STRETCH, plan.run.most_events - out.events[progress.replicate])
        spent += work.sites.size + _propose(process, plan, work, out, allowed)
        end_if_over(plan.run, work, out)


@inlined
def _propose(process: Process, plan: SparsePlan, work: SparseWork, out: Output, most: int) -> int:
    """Make about `most` proposals in the current replicate, and return how many were made."""
    progress, counts = work.progress[0], work.counts.reshape(-1)
    replicate, sites = progress.replicate, uint64(work.counts.shape[1])
    next_sample, done = plan.run.times[progress.sample], progress.made + most
    while progress.made < done and not (progress.overflowed or out.ending[replicate]):
        # Now and then the usual crowding is measured again.
        if progress.stale or progress.made >= progress.patience:
            rebuild(process, plan, work)
            continue
        slot, level = _hop_along(
            work.progress, work.generator, work.table, work.cells, counts, sites, plan.routes,
            plan.busiest, plan.hopping, next_sample, done,
        )  # fmt: skip
        if not progress.time < next_sample:
            next_sample = record(plan.run, work, out, progress.time if progress.slots else np.inf)
            if next_sample < 0:
                break
        _act(process, plan, work, out, slot, level)
    out.events[replicate] += progress.events
    progress.time, progress.events = min(progress.time, plan.run.times[-1]), 0
    return most - (done - progress.made)


@subroutine
def _hop_along(
    clock: np.ndarray,
    words: np.ndarray,
    table: np.ndarray,
    cells: np.ndarray,
    counts: np.ndarray,
    sites: int,
    routes: np.ndarray,
    busiest: np.ndarray,
    hopping: float,
    next_sample: float,
    done: int,
) -> tuple[int, float]:
    """Make proposals until one needs more than a plain hop, and return its slot and level.

    Those that are plainly for nothing are hops that stay put, so that they cost no branch.
    """
    progress, state = clock[0], generator.load(words)
    time, width, slots = progress.time, progress.width, float(progress.slots)
    mean_wait, left, hops = 1 / (slots * width), done - progress.made, 0
    last = uint64(len(busiest)) - sites
    while True:
        left -= 1
        wait, state = generator.exponential(state)
        position, state = generator.uniform(state)
        time, position = time + wait * mean_wait, position * slots
        slot = int64(position)
        level, entry = (position - slot) * width, uint64(table[uint64(slot)])
        if not time < next_sample or left <= 0 or entry >= EXTRA:
            break
        cell, population = site_of(entry)
        here = cells[cell]
        step = _step(routes[uint64(here.kind) * sites + population], level)
        # The steps GONE and FURTHER lead to the spare last cell, which is always too full.
        target = min(uint64(int64(cell) + step), uint64(len(cells) - 1))
        there, rest = cells[target], level - hopping
        acts = (rest >= 0) & (rest < busiest[min(uint64(here.total) * sites, last) + population])
        if acts | (here.ghosts != 0) | ((there.total >= there.most) & (step != 0)):
            break
        table[uint64(slot)] = (target << uint64(POPULATION_BITS)) + population
        counts[cell * sites + population] -= 1
        counts[target * sites + population] += 1
        here.total -= 1
        there.total += 1
        hops += step != 0
    generator.store(words, state)
    progress.time, progress.made = time, done - left
    progress.events += hops
    return slot, level


@inlined
def _step(route: Any, level: float) -> int:
    """From cell to cell; 0 beyond the room for hops."""
    direction = (level >= route.sums[0]) + (level >= route.sums[1])
    direction += (level >= route.sums[2]) + (level >= route.sums[3])
    return int64(route.steps[uint64(direction)])


@inlined
def _act(
    process: Process, plan: SparsePlan, work: SparseWork, out: Output, slot: int, level: float
) -> None:
    """Any one proposal."""
    progress, entry = work.progress[0], uint64(work.table[uint64(slot)])
    cell, population = site_of(entry)
    here = work.cells[cell]
    if entry >= EXTRA or here.ghosts:
        level = _on_an_unusual_slot(plan, work, entry, slot, level)
    if level >= plan.hopping:
        channel = _channel(process, plan, work, cell, population, level - plan.hopping, out)
        if channel != NONE:
            progress.events += 1
            _fire(process, plan, work, out, channel, entry, slot)
        return
    route = plan.routes[uint64(here.kind) * uint64(work.counts.shape[1]) + population]
    step = _step(route, level)
    if level < 0 or step == 0:
        return
    if step == FURTHER:
        fraction = level / route.sums[3]
        step = neighbour_at(plan.neighbours, plan.hop_sums, cell, fraction) - int64(cell)
    progress.events += 1
    work.counts[cell, population] -= 1
    here.total -= 1
    if step == GONE:
        drop(work, slot)
        work.totals[population] -= 1
        note_totals(plan.run, work, out, population, progress.time)
        return
    target = uint64(int64(cell) + step)
    work.table[uint64(slot)] = (target << uint64(POPULATION_BITS)) + population
    work.counts[target, population] += 1
    work.cells[target].total += 1
    if work.cells[target].total > work.cells[target].most:
        recount(process, plan, work, target)


@inlined
def _on_an_unusual_slot(
    plan: SparsePlan, work: SparseWork, entry: int, slot: int, level: float
) -> float:
    """The level that this proposal stands for in one individual's slot; −1 if it is for nothing."""
    progress = work.progress[0]
    cell, population = site_of(entry)
    site, count = work.sites[cell, population], work.counts[cell, population]
    if entry >= EXTRA:
        level *= site.extra
        if level < count * site.excess:
            covered = progress.width if population < len(work.totals) else plan.hopping
            return covered + level / count
        if (site.extra - 1) * progress.width >= count * site.excess:
            site.extra -= 1
            drop(work, slot)
        return -1.0
    # Slots are alike, so any of the site's may be the one whose individual has gone.
    level *= (count + site.ghosts) / count if count else np.inf
    if level < progress.width:
        return level
    site.ghosts -= 1
    work.cells[cell].ghosts -= 1
    drop(work, slot)
    return -1.0


@inlined
def _channel(
    process: Process,
    plan: SparsePlan,
    work: SparseWork,
    cell: int,
    population: int,
    level: float,
    out: Output,
) -> int:
    """The channel that fires at this `level` of one individual's bounds, or NONE."""
    scale = process.coefficient[place(process.coefficient, cell)]
    here, time = work.cells[cell], work.progress[0].time
    # The first caps are the totals themselves, and are tighter than the level's.
    ceilings = plan.ceilings[uint64(here.total if here.total <= EXACT else here.level)]
    for position in range(plan.first[population], plan.first[population + uint64(1)]):
        channel = uint64(plan.acts[uint64(position)])
        if level < scale[channel] * ceilings[channel]:
            if process.programs[channel].source == NONE:
                return int64(channel)
            rate = rate_per_actor(process, channel, cell, work.counts[cell], time)
            if rate != rate:
                replicate = work.progress[0].replicate
                out.ending[replicate], out.culprit[replicate] = UNDEFINED, channel
            return NONE if level >= rate else int64(channel)
        level -= scale[channel] * ceilings[channel]
    return NONE


@inlined
def _fire(
    process: Process,
    plan: SparsePlan,
    work: SparseWork,
    out: Output,
    channel: int,
    entry: int,
    slot: int,
) -> None:
    cell, actor = site_of(entry)
    here, following = work.cells[cell], channel
    work.progress[0].patience -= 30
    while following != NONE:
        effect = plan.effects[uint64(following)]
        population, by = uint64(int64(actor) + effect.shift), int64(effect.change)
        following = effect.next
        work.counts[cell, population] += by
        work.totals[population] += by
        here.total += by
        note_totals(plan.run, work, out, population, work.progress[0].time)
        for _ in range(by):
            append(work, (cell << uint64(POPULATION_BITS)) + population)
        if by < 0 and population == actor and entry < EXTRA:
            drop(work, slot)
            by += 1
        if by < 0:
            # Their slots are not known, and are dropped when a proposal lands on them.
            work.sites[cell, population].ghosts -= by
            here.ghosts -= by
    if here.total > here.most:
        recount(process, plan, work, cell)

"""The event loop for cells that hold few individuals, where every event changes a count by much.

Bounds here rest on a cap on each cell's total, which few events pass. Each site owns slots in one
table, enough to cover its count times the bound for one individual. In a sparse cell that is one
slot to an individual, and a hop only hands it to another site. This is thinning too, and exact.
"""

import numpy as np
from numba import int64, uint64

from abm import generator
from abm.fast.layout import UNDEFINED, Output
from abm.fast.sampling import STRETCH, direction, end_if_over, note_totals, record, start
from abm.fast.sparse_layout import GONE, SLOTS_EACH, SparsePlan, SparseWork
from sympatry.compiled import compiled, inlined, subroutine
from sympatry.process.arrays import NONE, Process
from sympatry.process.machine import place
from sympatry.process.rates import rate_per_actor


@compiled(allocates=False)
def advance_sparse(
    process: Process, plan: SparsePlan, work: SparseWork, out: Output, key: np.ndarray, first: int
) -> None:
    """Carry on for a short while with the replicates in `out`, which are numbered from `first`."""
    progress = work.progress[0]
    spent = 0
    while progress.replicate < len(out.ending) and spent < STRETCH:
        if not progress.started:
            start(plan.run, work, generator.seeded(key, first + progress.replicate))
        allowed = min(STRETCH, plan.run.most_events - out.events[progress.replicate])
        spent += len(work.sites) + _propose(process, plan, work, out, allowed)
        end_if_over(plan.run, work, out)


@inlined
def _set_level(process: Process, plan: SparsePlan, work: SparseWork, cell: int) -> None:
    """Choose the cell's cap, and bound the rate of each kind of individual in it."""
    here, sites = work.cells[cell], uint64(work.counts.shape[1])
    level = int64(here.level)
    while level and plan.caps[level - 1] > here.total:
        level -= 1
    while level + 1 < len(plan.caps) and plan.caps[level] < here.total:
        level += 1
    here.level, here.most = level, plan.caps[level]
    here.fewest = plan.caps[max(level - 2, 0)] * 3 // 4 if level else 0
    scale, ceilings = process.coefficient[place(process.coefficient, cell)], plan.ceilings[level]
    for population in range(sites):
        per_head = plan.diffusion[population] * plan.hop_sums[here.kind, -1]
        for position in range(plan.first[population], plan.first[population + uint64(1)]):
            channel = uint64(plan.acts[uint64(position)])
            per_head += scale[channel] * ceilings[channel]
        work.sites[cell * sites + population].per_head = per_head


@inlined
def _top_up(work: SparseWork, site: int, count: float) -> None:
    progress, here = work.progress[0], work.sites[site]
    while here.slots * progress.width < count * here.per_head:
        if progress.slots == len(work.table):
            progress.stale = True
            return
        work.table[uint64(progress.slots)] = site
        progress.slots += 1
        here.slots += 1


@subroutine
def _relevel(process: Process, plan: SparsePlan, work: SparseWork, cell: int) -> None:
    _set_level(process, plan, work, cell)
    sites = uint64(work.counts.shape[1])
    for population in range(sites):
        _top_up(work, cell * sites + population, work.counts[cell, population])


@subroutine
def _rebuild(process: Process, plan: SparsePlan, work: SparseWork) -> None:
    """Choose the width of a slot for the present crowding, and refill the table."""
    progress, counts = work.progress[0], work.counts.reshape(-1)
    for cell in range(uint64(len(work.cells))):
        everyone = 0.0
        for count in work.counts[cell, :-1]:
            everyone += count
        work.cells[cell].total, work.cells[cell].level = everyone, 0
        _set_level(process, plan, work, cell)
    total = heads = occupied = busiest = 0.0
    for site in range(uint64(len(counts))):
        here = work.sites[site]
        here.slots = 0
        if counts[site] * here.per_head > 0:
            total += counts[site] * here.per_head
            heads, occupied = heads + counts[site], occupied + 1
            busiest = max(busiest, here.per_head * (work.cells[here.cell].level == 0))
    progress.slots, progress.stale = 0, False
    progress.patience = 200 + 50 * len(counts)
    if total > 1e-200:
        # An odd factor, so that no bound is a whole number of slots and rounding decides nothing.
        one_each = min(busiest, 1.5 * total / heads)
        progress.width = max(one_each, total / (occupied * SLOTS_EACH)) * 1.00031415926
        for site in range(uint64(len(counts))):
            _top_up(work, site, counts[site])


@inlined
def _drop_if_spare(work: SparseWork, site: int, slot: int, count: float) -> None:
    progress, here = work.progress[0], work.sites[site]
    if (here.slots - 1) * progress.width >= count * here.per_head:
        here.slots -= 1
        progress.slots -= 1
        work.table[uint64(slot)] = work.table[uint64(progress.slots)]


@inlined
def _recount(process: Process, plan: SparsePlan, work: SparseWork, cell: int, by: int) -> None:
    here = work.cells[cell]
    here.total += by
    if here.total > here.most or here.total < here.fewest:
        _relevel(process, plan, work, cell)


@inlined
def _propose(process: Process, plan: SparsePlan, work: SparseWork, out: Output, most: int) -> int:
    """Make up to `most` proposals in the current replicate, and return how many were made."""
    progress, counts, sites = work.progress[0], work.counts.reshape(-1), work.counts.shape[1]
    state, time, replicate = generator.load(work.generator), progress.time, progress.replicate
    next_sample = plan.run.times[progress.sample]
    made = events = 0
    while made < most:
        # Now and then the width is chosen again, since the crowding may have changed.
        if progress.stale or made >= progress.patience:
            _rebuild(process, plan, work)
            progress.patience += made
        made += 1
        slots, width = float(progress.slots), progress.width
        wait, state = generator.exponential(state)
        time += wait / (slots * width)
        if not time < next_sample:
            next_sample = record(plan.run, work, out, time if slots else np.inf)
            if next_sample < 0:
                break
        position, state = generator.uniform(state)
        position *= slots
        slot = int64(position)
        site = uint64(work.table[uint64(slot)])
        here, count = work.sites[site], counts[site]
        level = (position - slot) * here.slots * width
        if level >= count * here.per_head:
            _drop_if_spare(work, site, slot, count)
            continue
        cell = uint64(here.cell)
        population, kind = site - cell * uint64(sites), uint64(work.cells[cell].kind)
        hops = count * plan.diffusion[population]
        if level < hops * plan.hop_sums[kind, -1]:
            step = plan.hop_steps[kind, uint64(direction(plan.hop_sums[kind], level / hops))]
            events += 1
            counts[site] = count - 1
            _drop_if_spare(work, site, slot, count - 1)
            _recount(process, plan, work, cell, -1)
            if step == GONE:
                work.totals[population] -= 1
                note_totals(plan.run, work, out, population, time)
                continue
            target = uint64(int64(site) + step * sites)
            counts[target] += 1
            _top_up(work, target, counts[target])
            _recount(process, plan, work, uint64(int64(cell) + step), 1)
            continue

        level -= hops * plan.hop_sums[kind, -1]
        scale = process.coefficient[place(process.coefficient, cell)]
        ceilings = plan.ceilings[uint64(work.cells[cell].level)]
        position, last = plan.first[population], plan.first[population + uint64(1)] - 1
        if position > last:
            continue
        channel = uint64(plan.acts[uint64(position)])
        while position < last and level >= count * scale[channel] * ceilings[channel]:
            level -= count * scale[channel] * ceilings[channel]
            position += 1
            channel = uint64(plan.acts[uint64(position)])
        if process.programs[channel].source != NONE:
            rate = rate_per_actor(process, channel, cell, work.counts[cell], time)
            if rate != rate:
                out.ending[replicate], out.culprit[replicate] = UNDEFINED, channel
                break
            if level >= count * rate:
                continue
        events += 1
        following = int64(channel)
        while following != NONE:
            effect = plan.effects[uint64(following)]
            target, following = uint64(int64(site) + effect.shift), effect.next
            counts[target] += effect.change
            _top_up(work, target, counts[target])
            _recount(process, plan, work, cell, int64(effect.change))
            work.totals[target - cell * uint64(sites)] += effect.change
            note_totals(plan.run, work, out, target - cell * uint64(sites), time)
        _drop_if_spare(work, site, slot, counts[site])
        if out.ending[replicate]:
            break
    generator.store(work.generator, state)
    progress.time, progress.patience = min(time, plan.run.times[-1]), progress.patience - made
    out.events[replicate] += events
    return made

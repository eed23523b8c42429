"""Keeps the sparse loop's table: a slot for each individual, and extra ones for full cells."""

from numba import int64, uint64

from abm.fast.sparse_layout import POPULATION_BITS, SparsePlan, SparseWork
from sympatry.compiled import inlined, subroutine
from sympatry.process.arrays import Process
from sympatry.process.machine import place

#: A slot holds its cell, then its population, and this bit if it is an extra one.
EXTRA = 1 << 31
#: The share of individuals that may live in cells of more than the usual crowding.
_UNUSUAL = 0.05


@inlined
def site_of(entry: int) -> tuple[int, int]:
    cell = (entry & uint64(EXTRA - 1)) >> uint64(POPULATION_BITS)
    return cell, entry & uint64((1 << POPULATION_BITS) - 1)


@inlined
def append(work: SparseWork, entry: int) -> None:
    progress = work.progress[0]
    if progress.slots == len(work.table):
        progress.overflowed = True
    else:
        work.table[uint64(progress.slots)] = entry
        progress.slots += 1


@inlined
def drop(work: SparseWork, slot: int) -> None:
    progress = work.progress[0]
    progress.slots -= 1
    work.table[uint64(slot)] = work.table[uint64(progress.slots)]


@inlined
def _level(plan: SparsePlan, total: int, lowest: int) -> int:
    level = int64(lowest)
    while level + 1 < len(plan.caps) and plan.caps[level] < total:
        level += 1
    return level


@inlined
def _bound(process: Process, plan: SparsePlan, cell: int, population: int, level: int) -> float:
    """On the rate of all that one individual does, apart from hops."""
    scale, bound = process.coefficient[place(process.coefficient, cell)], 0.0
    for position in range(plan.first[population], plan.first[population + uint64(1)]):
        channel = uint64(plan.acts[uint64(position)])
        bound += scale[channel] * plan.ceilings[level, channel]
    return bound


@subroutine
def recount(process: Process, plan: SparsePlan, work: SparseWork, cell: int) -> None:
    """Set a cell's level, and add extra slots for what its individuals' own do not cover."""
    progress, here = work.progress[0], work.cells[cell]
    level = _level(plan, here.total, progress.usual)
    progress.patience -= 20 * (level > progress.usual)
    here.level, here.most = level, plan.caps[level]
    for population in range(uint64(work.counts.shape[1])):
        site, arrives = work.sites[cell, population], population == len(work.totals)
        bound = _bound(process, plan, cell, population, level)
        # Arrivals have no slot of their own, and their extra ones begin after the room for hops.
        site.excess = bound if arrives else max(bound - (progress.width - plan.hopping), 0.0)
        if site.excess > 0 and not arrives:
            here.most = -1  # every newcomer needs more room
        needed = work.counts[cell, population] * site.excess
        while site.extra * progress.width < needed and not progress.overflowed:
            append(work, uint64(EXTRA) + (cell << uint64(POPULATION_BITS)) + population)
            site.extra += 1


@subroutine
def rebuild(process: Process, plan: SparsePlan, work: SparseWork) -> None:
    """Find the usual crowding, choose a slot's width to cover it, and refill the table."""
    progress, populations, census = work.progress[0], uint64(len(work.totals)), work.census
    for level in range(len(census)):
        census[level] = 0.0
    everyone = 0.0
    for cell in range(uint64(len(work.counts))):
        total = 0.0
        for population in range(populations):
            total += work.counts[cell, population]
        work.cells[cell].total, work.cells[cell].ghosts = total, 0
        census[_level(plan, int64(total), 0)] += total
        everyone += total
    usual, above = 0, everyone - census[0]
    while above > _UNUSUAL * everyone:
        usual += 1
        above -= census[usual]
    progress.usual, progress.slots, progress.stale = usual, 0, False
    mean = greatest = 0.0
    for cell in range(uint64(len(work.counts))):
        for population in range(populations + uint64(1)):
            site = work.sites[cell, population]
            site.extra = site.ghosts = 0
            count = work.counts[cell, population] * (population < populations)
            if count or (cell == 0 and population < populations):
                bound = _bound(process, plan, cell, population, usual)
                mean, greatest = mean + bound * count / max(everyone, 1.0), max(greatest, bound)
            for _ in range(int64(min(count, len(work.table) + 1.0))):
                append(work, (cell << uint64(POPULATION_BITS)) + population)
    # An odd factor, so that no bound is a whole number of slots and rounding decides nothing.
    progress.width = (plan.hopping + min(greatest, 4 * mean)) * 1.00031415926
    for cell in range(uint64(len(work.counts))):
        recount(process, plan, work, cell)
    progress.patience = progress.made + 200 + 30 * (work.counts.size + everyone)

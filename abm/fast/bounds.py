"""Keeps a bound on every rate, and a table of slots in proportion to those bounds.

Each count has an interval around it. While all counts stay inside theirs, no bound changes.
"""

import math

from numba import uint64

from abm.fast.layout import Plan, Work
from sympatry.compiled import inlined
from sympatry.process.channels import NEIGHBOUR, NONE, Process
from sympatry.process.rates import local_part, place, rival_sum, rival_term


@inlined
def set_interval(plan: Plan, work: Work, cell: int, population: int) -> None:
    """Zero is always an interval of its own, so that extinction is noticed and final."""
    count = work.counts[cell, population]
    margin = math.floor(plan.margin * math.sqrt(count)) if count > 1 else 0
    work.low[cell, population] = max(count - margin, min(count, 1.0))
    work.high[cell, population] = count + margin
    work.totals[population] += count - work.anchor[cell, population]
    work.anchor[cell, population] = count


@inlined
def _bound_sum(process: Process, work: Work, cell: int, row: int) -> None:
    ends = (work.low[cell], work.high[cell])
    for end in range(2):
        work.sums[cell, row, end] = rival_sum(process, row, cell, ends[end], ends[1 - end])


@inlined
def _bound_owner(process: Process, plan: Plan, work: Work, cell: int, channel: int) -> float:
    """Set the bounds on the rate per actor, and return the bound on the total rate."""
    owner = work.owners[uint64(cell * len(process.actor) + channel)]
    low, high = work.low[cell], work.high[cell]
    actors = high[process.actor[channel]]
    lower = upper = 0.0
    if actors > 0:
        lower = local_part(process, channel, cell, low, high, 1.0)
        upper = local_part(process, channel, cell, high, low, 1.0)
        row = process.row[channel]
        if row != NONE:
            lower *= work.sums[cell, uint64(row), 0]
            upper *= max(work.sums[cell, uint64(row), 1], 0.0)
        amplitude = abs(process.season[place(process.season, cell), channel, 0])
        if amplitude != 0:
            lower *= (1 - amplitude) / (1 + amplitude)
        if process.gains[channel] == NEIGHBOUR:
            lower = upper = upper * plan.hop_sums[cell, -1]
    owner.lower, owner.upper = lower, upper
    return actors * upper


@inlined
def _add_slots(work: Work, owner: int, ceiling: float) -> None:
    progress, record = work.progress[0], work.owners[owner]
    while record.room < ceiling:
        if progress.slots == len(work.table):
            progress.stale = True
            return
        work.table[progress.slots] = owner
        progress.slots += 1
        record.room += progress.width


@inlined
def rebuild(process: Process, plan: Plan, work: Work) -> None:
    """Work out every bound afresh, which also clears rounding error, and refill the table."""
    progress, channels = work.progress[0], uint64(len(process.actor))
    total, active = 0.0, 0
    for cell in range(uint64(len(work.counts))):
        for row in range(len(process.row_kind)):
            _bound_sum(process, work, cell, row)
        for channel in range(channels):
            ceiling = _bound_owner(process, plan, work, cell, channel)
            work.owners[cell * channels + channel].room = ceiling
            total += ceiling
            active += ceiling > 0
    progress.slots, progress.stale = 0, False
    if total < 1e-200:
        return
    progress.width = total / (active * plan.slots_each)
    for owner in range(len(work.owners)):
        ceiling, work.owners[owner].room = work.owners[owner].room, 0.0
        _add_slots(work, owner, ceiling)
    progress.fewest_slots = progress.slots // 2


@inlined
def recentre(process: Process, plan: Plan, work: Work, cell: int, population: int) -> None:
    """Give a count that left its interval a new one, and renew the bounds that depend on it."""
    low, high = work.low[cell], work.high[cell]
    was_low, was_high = low[population], high[population]
    set_interval(plan, work, cell, population)
    now_low, now_high = low[population], high[population]
    for position in range(plan.first[population], plan.first[population + uint64(1)]):
        channel = uint64(plan.dependents[position])
        if process.row[channel] != NONE:
            row = uint64(process.row[channel])
            gate = process.row_resource[row]
            if population < process.weight.shape[2]:
                least, most = low[gate], high[gate]
                work.sums[cell, row, 0] += rival_term(
                    process, row, population, cell, now_low, now_high, least
                ) - rival_term(process, row, population, cell, was_low, was_high, least)
                work.sums[cell, row, 1] += rival_term(
                    process, row, population, cell, now_high, now_low, most
                ) - rival_term(process, row, population, cell, was_high, was_low, most)
            else:
                _bound_sum(process, work, cell, row)
        ceiling = _bound_owner(process, plan, work, cell, channel)
        _add_slots(work, cell * uint64(len(process.actor)) + channel, ceiling)

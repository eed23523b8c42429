"""Keeps a bound on every rate, and a table of slots in proportion to those bounds.

Each count has an interval around it, and the time has a window. While all stay inside theirs, no
bound changes.
"""

import math

from numba import uint64

from abm.fast.layout import WHOLE, Plan, Work
from sympatry.compiled import inlined, subroutine
from sympatry.process.arithmetic import times
from sympatry.process.arrays import FASTEST, NONE, Process
from sympatry.process.machine import Inputs, place, shape_bounds, sum_bounds, term_bounds


@inlined
def set_interval(plan: Plan, work: Work, cell: int, population: int) -> None:
    """Zero is always an interval of its own, so that extinction is noticed and final."""
    count, reach = work.counts[cell, population], work.anchor[cell, -1]
    margin = math.floor(reach * plan.margins[population] * math.sqrt(count)) if count > 1 else 0
    work.low[cell, population] = max(count - margin, min(count, 1.0))
    work.high[cell, population] = count + margin
    work.totals[population] += count - work.anchor[cell, population]
    work.anchor[cell, population] = count


@inlined
def _intervals(work: Work, cell: int) -> Inputs:
    progress = work.progress[0]
    return work.low[cell], work.high[cell], progress.opens, progress.closes


@inlined
def _bound_sum(process: Process, work: Work, cell: int, row: int) -> None:
    lower, upper = sum_bounds(process, row, cell, _intervals(work, cell))
    kept = work.sums[cell, row]
    kept[0], kept[1], kept[2] = lower, upper, abs(lower) + abs(upper)


@inlined
def _bound_owner(process: Process, plan: Plan, work: Work, cell: int, channel: int) -> float:
    """Set the bounds on the rate per actor, and return the bound on the total rate."""
    owner = work.owners[uint64(cell * len(process.actor) + channel)]
    actors = work.high[cell, process.actor[channel]]
    lower = upper = 0.0
    if actors > 0:
        scale = process.coefficient[place(process.coefficient, cell), channel]
        if process.channels[channel].event == NONE:
            scale *= plan.hop_sums[cell, -1]
        least, most = shape_bounds(process, channel, cell, _intervals(work, cell), work.sums[cell])
        lower, upper = scale * least, scale * most
        if not 0 <= lower <= upper <= FASTEST:
            lower, upper = times(scale, least), times(scale, most)
            lower, upper = (lower, upper) if scale > 0 else (upper, lower)
            known = lower == lower and upper < FASTEST
            lower, upper = (max(lower, 0.0), max(upper, 0.0)) if known else (0.0, FASTEST)
    owner.lower, owner.upper = lower, upper
    return actors * upper


@inlined
def _add_slots(work: Work, owner: int, ceiling: float) -> None:
    progress, record = work.progress[0], work.owners[owner]
    if record.room < ceiling:
        room, slots, width = record.room, uint64(progress.slots), progress.width
        while room < ceiling and slots < uint64(len(work.table)):
            work.table[slots] = owner
            room, slots = room + width, slots + uint64(1)
        record.room, progress.slots = room, slots
        progress.stale |= room < ceiling


@subroutine
def rebuild(process: Process, plan: Plan, work: Work, time: float) -> None:
    """Work out every bound afresh, which also clears rounding error, and refill the table."""
    progress, channels = work.progress[0], uint64(len(process.actor))
    window = min(4 * progress.window, plan.run.times[-1])
    while True:
        progress.opens, progress.closes = time, time + window if plan.window_proposals else math.inf
        total, active = 0.0, 0
        for cell in range(uint64(len(work.counts))):
            for row in range(uint64(len(process.sums))):
                _bound_sum(process, work, cell, row)
            for channel in range(channels):
                ceiling = _bound_owner(process, plan, work, cell, channel)
                work.owners[cell * channels + channel].room = ceiling
                total += ceiling
                active += ceiling > 0
        # A window holds enough proposals to pay for this work, and no more.
        if not (0 < plan.window_proposals < total * window and window > 1e-14 * time + 1e-200):
            break
        window = max(0.5 * plan.window_proposals / total, window / 64)
    progress.window = window
    if plan.window_proposals and window > 1e-14 * time:
        progress.window = min(window, 0.2 * plan.window_proposals / total)
    progress.slots, progress.stale = 0, False
    if total < 1e-200:
        return
    # An odd factor, so that no ceiling is a whole number of slots and rounding decides nothing.
    progress.width = total / (active * plan.slots_each) * 1.0031415926
    for owner in range(len(work.owners)):
        ceiling, work.owners[owner].room = work.owners[owner].room, 0.0
        _add_slots(work, owner, ceiling)
    progress.fewest_slots = progress.slots // 2


@inlined
def _move_terms(
    process: Process, plan: Plan, work: Work, cell: int, population: int, sign: float
) -> None:
    weights, sums = process.sum_constants[place(process.sum_constants, cell)], work.sums[cell]
    least = most = 0.0
    for position in range(plan.first_term[population], plan.first_term[population + uint64(1)]):
        term = plan.terms[uint64(position)]
        kept = sums[term.row]
        if term.lane != WHOLE:
            if not term.repeats:
                least, most = term_bounds(
                    process, term.row, term.lane, cell, _intervals(work, cell)
                )
            weight = weights[term.weight]
            kept[0] += sign * (weight * (most if weight < 0 else least))
            kept[1] += sign * (weight * (least if weight < 0 else most))
        if sign > 0:
            size = abs(kept[0]) + abs(kept[1])
            kept[2] = max(kept[2], size)
            # Far below its peak, a running sum is mostly the rounding error of what has left.
            if term.lane == WHOLE or not 1e-4 * kept[2] <= size < math.inf:
                _bound_sum(process, work, cell, uint64(term.row))


@subroutine
def recentre(process: Process, plan: Plan, work: Work, cell: int, population: int) -> None:
    """Give a count that left its interval a new one, and renew the bounds that depend on it."""
    work.anchor[cell, -1] = min(1.0, work.anchor[cell, -1] * 1.02 + 1e-6)
    # The population's terms leave the sums, and join them again with the new interval.
    for joining in range(2):
        if joining:
            set_interval(plan, work, cell, population)
        _move_terms(process, plan, work, cell, population, 2.0 * joining - 1)
    for position in range(plan.first[population], plan.first[population + uint64(1)]):
        channel = uint64(plan.dependents[position])
        ceiling = _bound_owner(process, plan, work, cell, channel)
        _add_slots(work, cell * uint64(len(process.actor)) + channel, ceiling)


@inlined
def narrow(plan: Plan, work: Work, cell: int) -> None:
    """Shrink a cell's intervals, in the end to the counts themselves, where bounds are too loose.

    They grow back a little at each `recentre`.
    """
    work.anchor[cell, -1] *= 0.4
    for population in range(uint64(len(work.totals))):
        set_interval(plan, work, cell, population)
    work.progress[0].window /= 8
    work.progress[0].stale = True

"""The event loop: exact rejection sampling against rate bounds (Thanh, Priami and Zunino 2014).

Every channel in every cell owns slots in one table, enough to cover an upper bound on its rate.
Proposals arrive as a Poisson process, pick a slot uniformly, and are accepted with probability
rate / bound. That is thinning, so the process is exact, seasons included, and an event costs the
same whatever the number of species or cells.
"""

import numpy as np
from numba import int64, uint32, uint64

from abm import generator
from abm.fast.bounds import narrow, rebuild, recentre, set_interval
from abm.fast.hops import neighbour_at
from abm.fast.layout import NEIGHBOUR, QUEUED, UNDEFINED, Output, Plan, Work
from abm.fast.prefetch import prefetch
from abm.fast.sampling import STRETCH, end_if_over, note_totals, record, start
from sympatry.compiled import compiled, inlined, subroutine
from sympatry.habitat import OUTSIDE
from sympatry.process.arrays import NONE, Process
from sympatry.process.rates import rate_per_actor

#: With more owners than this, the tables outgrow the processor's cache.
_CACHED_OWNERS = 10_000
#: Bounds are narrowed when this many true rates are worked out in vain, less 8 for each event.
_PATIENCE = 64


@compiled(allocates=False)
def advance(
    process: Process, plan: Plan, work: Work, out: Output, key: np.ndarray, first_replicate: int
) -> None:
    """Carry on with the replicates in `out` for a short while."""
    progress = work.progress[0]
    spent = 0
    while progress.replicate < len(out.ending) and spent < STRETCH:
        if not progress.started:
            start(plan.run, work, generator.seeded(key, first_replicate + progress.replicate))
        if not progress.centred:
            _start_intervals(plan, work)
        allowed = min(STRETCH, plan.run.most_events - out.events[progress.replicate])
        spent += len(work.owners) + _propose(process, plan, work, out, allowed)
        end_if_over(plan.run, work, out)


@inlined
def _start_intervals(plan: Plan, work: Work) -> None:
    progress = work.progress[0]
    progress.window, progress.stalled_at = plan.run.times[-1], -1.0
    progress.centred = progress.stale = True
    for cell in range(uint64(len(work.counts))):
        work.anchor[cell, -1] = 1.0
        for population in range(uint64(len(work.totals))):
            work.anchor[cell, population] = work.counts[cell, population]
            set_interval(plan, work, cell, population)


@inlined
def _drawn_ahead(plan: Plan, work: Work, made: int, fresh: float, slots: float) -> float:
    """Queue a `fresh` draw and return the oldest, fetching what those between will probably read.

    The draws are independent of the state, so making them early does not change the law.
    """
    queue, table, last = work.queue, work.table, QUEUED - 1
    oldest, queue[made & last] = queue[made & last], fresh
    prefetch(table, int64(fresh * slots))
    prefetch(work.owners, int64(table[uint64(int64(queue[(made - 5) & last] * slots))]))
    actor = work.owners[table[uint64(int64(queue[(made - 11) & last] * slots))]].actor
    for kind in range(3):
        prefetch(work.sites[kind], int64(actor))
    cell = uint32(actor) // uint32(work.counts.shape[1])
    prefetch(plan.hop_sums[cell], 0)
    prefetch(plan.neighbours[cell], 0)
    return oldest


@subroutine
def _lose_patience(
    plan: Plan, work: Work, out: Output, cell: int, channel: int, rate: float, time: float
) -> float:
    """Narrow the bounds, or end a run whose rate has no value. Returns the time to go on from."""
    progress = work.progress[0]
    progress.stalls = (progress.stalls + 1) * (time <= progress.stalled_at * (1 + 1e-9))
    progress.stalled_at, progress.patience = time, _PATIENCE
    if rate != rate or progress.stalls > 100:
        out.ending[progress.replicate], out.culprit[progress.replicate] = UNDEFINED, channel
    # In so short a window, the rate leaps within the rounding error of the clock.
    leaps = progress.window <= 1e-14 * time
    narrow(plan, work, cell)
    return progress.closes if leaps else time


@subroutine
def _true_rate(process: Process, work: Work, channel: int, cell: int, time: float) -> float:
    return rate_per_actor(process, channel, cell, work.counts[cell], time)


@subroutine
def _propose(process: Process, plan: Plan, work: Work, out: Output, allowed: int) -> int:
    """Make up to `allowed` proposals in the current replicate, and return how many were made."""
    progress, owners, table, effects = work.progress[0], work.owners, work.table, plan.effects
    counts, low, high = work.sites[0], work.sites[1], work.sites[2]
    sites = uint32(work.counts.shape[1])
    state, time = generator.load(work.generator), progress.time
    next_sample = plan.run.times[progress.sample]
    made = events = 0
    progress.patience, progress.credited = _PATIENCE, 0
    large = len(owners) > _CACHED_OWNERS
    for place in range(QUEUED * large):
        work.queue[place], state = generator.uniform(state)
    while made < allowed and next_sample >= 0 and not out.ending[progress.replicate]:
        if progress.stale:
            rebuild(process, plan, work, time)
        slots = float(progress.slots)
        mean_wait = 1 / (slots * progress.width) if progress.slots else np.inf
        next_stop = min(next_sample, progress.closes)

        # This loop runs until the table changes.
        while made < allowed:
            made += 1
            wait, state = generator.exponential(state)
            time += wait * mean_wait
            if not time < next_stop:
                # Waiting has no memory, so it can start afresh where the window closes.
                closed = not time < progress.closes
                time = progress.closes if closed else time
                next_sample = record(plan.run, work, out, time)
                next_stop = min(next_sample, progress.closes)
                progress.stale = closed
                if closed or next_sample < 0:
                    break
            position, state = generator.uniform(state)
            if large:
                position = _drawn_ahead(plan, work, made, position, slots)
            position *= slots
            slot = int64(position)
            owner = owners[table[uint64(slot)]]
            level = (position - slot) * owner.room
            actors = counts[owner.actor]
            if level >= actors * owner.lower:
                if level >= actors * owner.upper:
                    if owner.room - progress.width < high[owner.actor] * owner.upper:
                        continue
                    # The owner has a slot to spare, so this one goes.
                    owner.room -= progress.width
                    progress.slots -= 1
                    table[slot] = table[progress.slots]
                    progress.stale = progress.slots <= progress.fewest_slots
                    break
                cell = uint64(owner.actor // sites)
                rate = _true_rate(process, work, owner.channel, cell, time)
                if not level < actors * rate:
                    earned = 8 * (events - progress.credited)
                    progress.patience = min(progress.patience + earned, _PATIENCE) - 1
                    progress.credited = events
                    if progress.patience >= 0 and rate == rate:
                        continue
                    time = _lose_patience(plan, work, out, cell, owner.channel, rate, time)
                    break

            events += 1
            effect = effects[owner.channel]
            actor = int64(owner.actor)
            site, change, following = actor + effect.shift, effect.change, effect.next
            if following == NEIGHBOUR:
                cell = uint64(owner.actor // sites)
                fraction, state = generator.uniform(state)
                destination = neighbour_at(plan.neighbours, plan.hop_sums, cell, fraction)
                site = actor + (destination - int64(cell)) * sites
                if destination == OUTSIDE:
                    site, change, following = actor, -1.0, NONE
            # The arrival counts before the departure, so that a move is never an extinction.
            table_changed = False
            while True:
                at = uint64(site)
                counts[at] += change
                if counts[at] < low[at] or counts[at] > high[at]:
                    cell, population = uint64(uint32(at) // sites), uint64(uint32(at) % sites)
                    recentre(process, plan, work, cell, population)
                    note_totals(plan.run, work, out, population, time)
                    table_changed = True
                if following == NONE:
                    break
                if following == NEIGHBOUR:
                    site, change, following = actor, -1.0, NONE
                else:
                    effect = effects[following]
                    site, change, following = actor + effect.shift, effect.change, effect.next
            if table_changed:
                break
    generator.store(work.generator, state)
    progress.time = min(time, plan.run.times[-1])
    out.events[progress.replicate] += events
    return made

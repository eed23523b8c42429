"""The event loop: exact rejection sampling against rate bounds (Thanh, Priami and Zunino 2014).

Every channel in every cell owns slots in one table, enough to cover an upper bound on its rate.
Proposals arrive as a Poisson process, pick a slot uniformly, and are accepted with probability
rate / bound. That is thinning, so the process is exact, seasons included, and an event costs the
same whatever the number of species or cells.
"""

import math

import numpy as np
from numba import int64, uint32, uint64

from abm import generator
from abm.fast.bounds import narrow, rebuild, recentre, set_interval
from abm.fast.layout import EXHAUSTED, EXPLODED, NEIGHBOUR, QUEUED, UNDEFINED, Output, Plan, Work
from abm.fast.prefetch import prefetch
from sympatry.compiled import compiled, inlined, subroutine
from sympatry.habitat import OUTSIDE
from sympatry.process.arrays import NONE, Process
from sympatry.process.rates import rate_per_actor

#: Proposals between returns to Python, which is where Ctrl-C is heard.
_STRETCH = 1 << 19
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
    while progress.replicate < len(out.ending) and spent < _STRETCH:
        run = progress.replicate
        if not progress.started:
            _start(plan, work, generator.seeded(key, first_replicate + run))
        allowed = min(_STRETCH, plan.most_events - out.events[run])
        spent += len(work.owners) + _propose(process, plan, work, out, allowed)
        if progress.sample < len(plan.times) and out.events[run] >= plan.most_events:
            out.ending[run] = EXHAUSTED
        if progress.sample == len(plan.times) or out.ending[run]:
            out.end_time[run] = progress.time
            progress.replicate += 1
            progress.started = False


@inlined
def _start(plan: Plan, work: Work, state: generator.State) -> None:
    progress = work.progress[0]
    populations, cells = plan.cumulative_start.shape
    for cell in range(cells):
        work.anchor[cell, -1] = 1.0
    for population in range(populations):
        offset, state = generator.uniform(state)
        placed = 0
        work.totals[population] = 0
        for cell in range(cells):
            expected = plan.cumulative_start[population, cell]
            reached = math.floor(expected) + (expected % 1 > offset)
            work.counts[cell, population], placed = reached - placed, reached
            work.anchor[cell, population] = 0
            set_interval(plan, work, uint64(cell), uint64(population))
    generator.store(work.generator, state)
    progress.time, progress.sample, progress.window = 0.0, 0, plan.times[-1]
    progress.started = progress.stale = True
    progress.stalled_at = -1.0


@inlined
def _record(plan: Plan, work: Work, out: Output, time: float) -> float:
    """Sample the present state at every output time before `time`; return the next such time."""
    progress = work.progress[0]
    while progress.sample < len(plan.times) and plan.times[progress.sample] <= time:
        sample = out.counts[progress.replicate, progress.sample]
        for population in range(sample.shape[0]):
            for cell in range(sample.shape[1]):
                sample[population, cell] = work.counts[cell, population]
        progress.sample += 1
    return plan.times[progress.sample] if progress.sample < len(plan.times) else -1.0


@inlined
def _destination(plan: Plan, cell: int, fraction: float) -> int:
    sums = plan.hop_sums[cell]
    direction = 0
    for earlier in range(len(sums) - 1):
        direction += fraction * sums[-1] >= sums[earlier]
    return plan.neighbours[cell, direction]


@inlined
def _note_totals(plan: Plan, work: Work, out: Output, population: int, time: float) -> None:
    run = work.progress[0].replicate
    if work.totals[population] == 0:
        out.extinction_times[run, population] = min(out.extinction_times[run, population], time)
    elif work.totals[population] * len(work.totals) > plan.most_individuals:
        everyone = 0.0
        for total in work.totals:
            everyone += total
        if everyone > plan.most_individuals:
            out.ending[run] = EXPLODED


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


@inlined
def _propose(process: Process, plan: Plan, work: Work, out: Output, allowed: int) -> int:
    """Make up to `allowed` proposals in the current replicate, and return how many were made."""
    progress, owners, table, effects = work.progress[0], work.owners, work.table, plan.effects
    counts, low, high = work.sites[0], work.sites[1], work.sites[2]
    sites = uint32(work.counts.shape[1])
    state, time = generator.load(work.generator), progress.time
    next_sample = plan.times[progress.sample]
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
                next_sample = _record(plan, work, out, time)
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
                rate = rate_per_actor(process, owner.channel, cell, work.counts[cell], time)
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
                destination = _destination(plan, cell, fraction)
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
                    _note_totals(plan, work, out, population, time)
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
    progress.time = min(time, plan.times[-1])
    out.events[progress.replicate] += events
    return made

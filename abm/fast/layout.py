"""The arrays that the compiled loop reads and writes.

A *site* is one population in one cell. An *owner* is one channel in one cell.
"""

from typing import NamedTuple

import numpy as np

from abm.start import Budget, cumulative_start
from sympatry.habitat import hops_of
from sympatry.problem import Problem
from sympatry.process.arrays import AMOUNT, EACH, NONE, OTHERS, Process

#: How a replicate ended.
FINISHED, EXPLODED, EXHAUSTED, UNDEFINED, TOO_MANY_SURVIVE = range(5)
#: As an effect's `next`: the individual goes to a neighbouring cell.
NEIGHBOUR = -2
#: In place of one term of a sum: all of them.
WHOLE = -1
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
EFFECT = np.dtype([("shift", "i4"), ("next", "i4"), ("change", "f8")], align=True)
#: A term of a sum, the position of its weight, and whether it is the last term but for the weight.
TERM = np.dtype([("row", "u4"), ("lane", "i4"), ("weight", "u4"), ("repeats", "?")], align=True)
PROGRESS = np.dtype(
    [
        ("time", "f8"),
        ("width", "f8"),
        # Bounds hold from `opens` to `closes`, which are `window` apart if any rate reads the time.
        ("opens", "f8"),
        ("closes", "f8"),
        ("window", "f8"),
        # How often in a row the bounds were narrowed while the clock stood still, and when.
        ("stalls", "i8"),
        ("stalled_at", "f8"),
        # True rates that may yet be worked out in vain, and the events that have added to them.
        ("patience", "i8"),
        ("credited", "i8"),
        ("replicate", "i8"),
        ("sample", "i8"),
        ("slots", "i8"),
        ("fewest_slots", "i8"),
        # In sparse cells: the level of crowding that an individual's own slot covers.
        ("usual", "i8"),
        ("made", "i8"),
        ("events", "i8"),
        ("overflowed", "?"),
        ("centred", "?"),
        ("started", "?"),
        ("stale", "?"),
    ],
    align=True,
)


class Run(NamedTuple):
    """How every replicate starts and ends."""

    times: np.ndarray
    cumulative_start: np.ndarray
    most_individuals: int
    most_events: int


class Plan(NamedTuple):
    """What stays the same for all replicates."""

    run: Run
    neighbours: np.ndarray
    #: Cells × directions: running sums of the hop rates at D = 1.
    hop_sums: np.ndarray
    #: The channels whose rate depends on population p are dependents[first[p]:first[p + 1]].
    first: np.ndarray
    dependents: np.ndarray
    #: Likewise the sums that depend on it, each with the term that does, or WHOLE.
    first_term: np.ndarray
    terms: np.ndarray
    #: Each channel's first change to a site, as a `shift` from the actor's; `next` leads to more.
    effects: np.ndarray
    #: A count may wander this many times its square root before bounds are renewed.
    margins: np.ndarray
    #: The most proposals in a window of time; 0 if no rate reads the time.
    window_proposals: float
    slots_each: int


class Work(NamedTuple):
    """One thread's state, kept between calls so that the loop can return now and then."""

    progress: np.ndarray
    generator: np.ndarray
    #: Cells × (populations + 1); the last column holds 1, and is the actor of arrivals.
    counts: np.ndarray
    low: np.ndarray
    high: np.ndarray
    #: Each count when its interval was set; the last column scales the cell's margins.
    anchor: np.ndarray
    #: A view of the four arrays above, as 4 × sites.
    sites: np.ndarray
    #: The anchors' totals, by population.
    totals: np.ndarray
    #: Cells × sums × 3: the bounds, and their greatest size since they were added up afresh.
    sums: np.ndarray
    owners: np.ndarray
    table: np.ndarray
    #: Draws made ahead of their use.
    queue: np.ndarray


class Output(NamedTuple):
    counts: np.ndarray
    ending: np.ndarray
    end_time: np.ndarray
    #: The channel that ended a run, if one did.
    culprit: np.ndarray
    events: np.ndarray
    extinction_times: np.ndarray


def make_run(problem: Problem, budget: Budget) -> Run:
    return Run(problem.times.copy(), cumulative_start(problem), budget.individuals, budget.events)


def make_plan(problem: Problem, process: Process, run: Run) -> Plan:
    populations, cells = len(problem.populations), problem.habitat.cell_count
    neighbours, hop_rates = hops_of(problem.habitat)
    terms = _terms(process, populations)
    read, row = np.nonzero(terms.T >= WHOLE)
    population, dependents = _dependence(process, terms >= WHOLE)
    owners = len(process.actor) * cells
    bounds = owners + cells * process.sums["count"].sum() / 8
    # Narrow intervals waste few proposals, but are renewed often. That costs most where counts
    # are small or many channels depend on each.
    margin = 1.2 if cells > 1 or len(dependents) > 20 * populations else 0.7
    return Plan(
        run=run,
        neighbours=neighbours.astype(np.int32),
        hop_sums=np.cumsum(hop_rates, axis=1),
        first=np.searchsorted(population, np.arange(populations + 1)),
        dependents=dependents.copy(),
        first_term=np.searchsorted(read, np.arange(populations + 1)),
        terms=_term_records(process, read, row, terms[row, read]),
        effects=effects_of(process, populations),
        margins=np.full(populations, margin),
        window_proposals=float(process.channels["timed"].any() * (200 + 10 * bounds)),
        # More slots waste fewer proposals, until the table outgrows the processor's cache.
        slots_each=int(np.clip(60_000 // max(owners, 1), 4, 16)),
    )


def _spans(starts: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every position in a list of spans, with the number of its span."""
    span = np.repeat(np.arange(len(starts)), counts)
    return span, np.arange(len(span)) + (starts - counts.cumsum() + counts)[span]


def _operands(process: Process, programs: np.ndarray) -> tuple[np.ndarray, ...]:
    """For every operand of these programs: its program, source and position."""
    program, positions = _spans(programs["start"], programs["stop"] - programs["start"])
    steps = process.steps
    return (
        np.concatenate([np.arange(len(programs)), program, program]),
        *(
            np.concatenate([programs[result], steps[left][positions], steps[right][positions]])
            for result, left, right in (
                ("source", "left_source", "right_source"),
                ("at", "left", "right"),
            )
        ),
    )


def _terms(process: Process, populations: int) -> np.ndarray:
    """Sums × populations: the term that reads the population, WHOLE, or less if none does."""
    terms = np.full((len(process.sums), populations), WHOLE - 1, np.int32)
    row, source, at = _operands(process, process.sums)
    each = source == EACH
    span, population = _spans(at[each], process.sums["count"][row[each]])
    rows, lane = row[each][span], population - at[each][span]
    weighted = (process.sum_constants != 0).max(axis=0)[process.sums["first"][rows] + lane]
    terms[rows[weighted], population[weighted]] = lane[weighted]
    single = (source == AMOUNT) | (source == OTHERS)
    terms[row[single], at[single]] = WHOLE
    return terms


def _term_records(
    process: Process, populations: np.ndarray, rows: np.ndarray, lanes: np.ndarray
) -> np.ndarray:
    records = np.zeros(len(rows), TERM)
    records["row"], records["lane"] = rows, lanes
    records["weight"] = process.sums["first"][rows] + np.maximum(lanes, 0)
    forms = process.sums["form"][rows]
    records["repeats"][1:] = (forms[1:] == forms[:-1]) & (populations[1:] == populations[:-1])
    return records


def _dependence(process: Process, in_sum: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a population and a channel whose rate reads it, in the populations' order."""
    channels = len(process.actor)
    channel, source, at = _operands(process, process.programs)
    single = (source == AMOUNT) | (source == OTHERS)
    summing, positions = _spans(process.programs["first"], process.programs["count"])
    use, summed = np.nonzero(in_sum[process.needed[positions]])
    population = np.concatenate([process.actor, at[single], summed])
    channel = np.concatenate([np.arange(channels), channel[single], summing[use]])
    pairs = np.sort((population * channels + channel)[population != NONE])
    return np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], max(channels, 1))


def effects_of(process: Process, populations: int) -> np.ndarray:
    """Each channel's first change, and after those all the others."""
    channels, changers = len(process.actor), process.changers
    leads = np.diff(changers, prepend=NONE) > 0
    position = np.where(leads, changers, channels + np.cumsum(~leads) - 1)
    effects = np.zeros(channels + np.count_nonzero(~leads), EFFECT)
    effects["next"], effects["change"] = NEIGHBOUR, 1
    effects["shift"][position] = process.changed - process.actor[changers] % (populations + 1)
    effects["change"][position] = process.by
    effects["next"][position] = np.roll(np.where(leads, NONE, position), -1)
    return effects


def make_work(process: Process, plan: Plan) -> Work:
    populations, cells = plan.run.cumulative_start.shape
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
        np.zeros((cells, len(process.sums), 3)),
        owners.reshape(-1),
        np.zeros((2 * plan.slots_each + 2) * owners.size + 1, np.uint32),
        np.zeros(QUEUED),
    )

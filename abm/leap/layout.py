"""The arrays that the compiled steps read and write.

A *site* is one population in one cell. A *reaction* is one channel in one cell, or one population's
hop from a cell in one direction. Both are numbered cell by cell.
"""

from typing import NamedTuple

import numpy as np

from abm.start import Budget, cumulative_start
from sympatry.habitat import OUTSIDE, hops_of
from sympatry.problem import Problem
from sympatry.process.arrays import NONE, Process

#: A site is rare below this count, times the most that one event takes from it.
RARE = 100
#: Steps end at each of this many equal parts of the run, whether or not it is sampled there.
PARTS = 100
#: How a replicate ended.
RUNNING, FINISHED, EXPLODED, EXHAUSTED, UNDEFINED = range(5)
#: How a step treats the reactions that change no rare site.
EXACT, EXPLICIT, IMPLICIT = range(3)

SITE = np.dtype(
    [
        # The whole count at the start of the step, and the least that is not rare.
        ("count", "i8"),
        ("plenty", "f8"),
        # Rates of change by leaping reactions and by exact ones: the mean, and the variance.
        ("drift", "f8"),
        ("noise", "f8"),
        ("exact_drift", "f8"),
        ("exact_noise", "f8"),
        # Events in unit time for each of its individuals.
        ("activity", "f8"),
        # Its part in the direction that relaxes fastest, in standard deviations.
        ("probe", "f8"),
        # The error that the present step may make in it.
        ("allowed", "f8"),
        ("abundant", "?"),
    ],
    align=True,
)
REACTION = np.dtype(
    [
        # Its rate is amount[actor] × weight × the channel's rate per actor, and that is `each`.
        ("actor", "u4"),
        ("channel", "u4"),
        ("weight", "f8"),
        ("each", "f8"),
        ("rate", "f8"),
        # Its rate when the present drift began, and how often it has fired in the present step.
        ("before", "f8"),
        ("fired", "f8"),
        # Its rate on the other side of the present counts, while its smoothness is tried.
        ("opposite", "f8"),
        # Its changes are those from `first` to `last`.
        ("first", "u4"),
        ("last", "u4"),
        ("leaps", "?"),
    ],
    align=True,
)
CHANGE = np.dtype([("site", "u4"), ("reaction", "u4"), ("by", "f8")], align=True)
#: One record holds a run's numbers, so that calls have few arguments to pass.
RUN = np.dtype(
    [
        *((name, "i8") for name in ("populations", "cells", "width", "replicate", "stop")),
        *((name, "i8") for name in ("started", "method", "ending", "culprit")),
        *((name, "f8") for name in ("t_end", "pace", "most_individuals", "most_work")),
        # The cost of an implicit step in explicit ones; infinite where there is no room for it.
        ("implicit_cost", "f8"),
        *((name, "f8") for name in ("time", "step", "events", "work")),
        # The longest step that each method is expected to get right.
        ("trusted", "f8", 3),
        # The fastest rate of relaxation among abundant sites.
        ("stiffness", "f8"),
        # When a rate was last found to be rough.
        ("rough_at", "f8"),
        # The integral of the exact reactions' rates that is left until the next of them.
        ("hazard", "f8"),
        # The exact events that the present step may still hold.
        ("spare_events", "f8"),
    ],
    align=True,
)
#: Rows of `Work.generators`.
JUMPS, NOISE = range(2)


class Work(NamedTuple):
    """One thread's state, kept between calls so that the loop can return now and then."""

    run: np.ndarray
    sites: np.ndarray
    reactions: np.ndarray
    changes: np.ndarray
    #: The present amounts, which are whole only between steps; the last holds 1, for arrivals.
    amounts: np.ndarray
    #: Rows like `amounts`, to work in.
    scratch: np.ndarray
    #: Running sums over cells of the exact reactions' rates, as a binary heap.
    tree: np.ndarray
    #: For each population: its total, and when the present step first left it empty.
    totals: np.ndarray
    #: The words of the two generators; and the same when the step began.
    generators: np.ndarray
    #: For `fill_rates_per_actor`: 0, 1, 2, ... and its result.
    numbers: np.ndarray
    per_actor: np.ndarray


class Plan(NamedTuple):
    """Where runs start and stop."""

    key: np.ndarray
    cumulative_start: np.ndarray
    #: The times at which a step must end; and the sample taken at each, or NONE.
    stops: np.ndarray
    samples: np.ndarray


class Output(NamedTuple):
    counts: np.ndarray
    extinction_times: np.ndarray
    #: Each replicate's RUN, as it ended.
    runs: np.ndarray


def make_plan(problem: Problem, key: np.ndarray) -> Plan:
    parts = problem.times / problem.t_end * PARTS
    parts = np.where(np.abs(parts - parts.round()) < 1e-9, parts.round(), parts)
    stops = np.union1d(parts, np.arange(PARTS + 1))
    samples = np.full(len(stops), NONE)
    samples[np.searchsorted(stops, parts)] = np.arange(len(parts))
    return Plan(key, cumulative_start(problem), stops / PARTS * problem.t_end, samples)


def make_work(problem: Problem, process: Process, budget: Budget) -> Work:
    populations, cells = len(problem.populations), problem.habitat.cell_count
    reactions, changes = _network(problem, process)
    sites = np.zeros(cells * populations, SITE)
    taken = np.ones(populations)
    np.maximum.at(taken, process.changed, -process.by)
    sites["plenty"] = np.tile(RARE * taken, cells)
    run = np.zeros(1, RUN)
    run["populations"], run["cells"], run["width"] = populations, cells, len(reactions) // cells
    run["t_end"], run["pace"] = problem.t_end, process.longest_step()
    run["most_individuals"], run["most_work"] = budget
    return Work(
        run,
        sites,
        reactions,
        changes,
        np.ones(len(sites) + 1),
        np.ones((9, len(sites) + 1)),
        np.zeros(2 << (cells - 1).bit_length()),
        np.zeros((2, populations)),
        np.zeros((4, 4), np.uint64),
        np.arange(max(len(process.actor), len(process.sums))),
        np.zeros(len(process.actor)),
    )


def _network(problem: Problem, process: Process) -> tuple[np.ndarray, np.ndarray]:
    """Every cell's reactions, and their changes."""
    populations, cells = len(problem.populations), problem.habitat.cell_count
    neighbours, hop_rates = hops_of(problem.habitat)
    hopping = process.channels["event"] == NONE
    local, directions = np.flatnonzero(~hopping), neighbours.shape[1]
    hops = np.repeat(np.flatnonzero(hopping), directions)
    direction = np.tile(np.arange(directions), hopping.sum())
    channel = np.concatenate([local, hops])
    offset, mover = np.arange(cells)[:, None] * populations, process.actor[hops]

    reactions = np.zeros((cells, len(channel)), REACTION)
    actor = process.actor[channel]
    reactions["actor"] = np.where(actor == NONE, cells * populations, offset + actor)
    reactions["channel"], reactions["weight"] = channel, 1.0
    reactions["weight"][:, len(local) :] = hop_rates[:, direction]

    hop = len(local) + np.arange(len(hops))
    owner = np.concatenate([np.searchsorted(local, process.changers), hop, hop])
    destination = neighbours[:, direction]
    site = np.hstack([offset + process.changed, offset + mover, destination * populations + mover])
    changes = np.zeros(site.shape, CHANGE)
    changes["site"] = np.maximum(site, 0)
    changes["reaction"] = np.arange(cells)[:, None] * len(channel) + owner
    changes["by"] = np.concatenate([process.by, np.repeat([-1, 1], len(hops))])
    changes["by"][:, len(owner) - len(hops) :] = destination != OUTSIDE
    ordered = changes[:, np.argsort(owner, kind="stable")]
    kept = ordered[ordered["by"] != 0]
    bounds = np.searchsorted(kept["reaction"], np.arange(reactions.size + 1))
    listed = reactions.ravel()
    listed["first"], listed["last"] = bounds[:-1], bounds[1:]
    return listed, kept

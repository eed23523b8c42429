"""Arranges a process for the mean field, in which the commonest rates are one matrix product."""

from typing import NamedTuple

import numpy as np

from ode.solver.batches import room_for
from sympatry.habitat import OUTSIDE, Habitat, hops_of
from sympatry.network import Network
from sympatry.problem import Problem
from sympatry.process.arrays import AMOUNT, EACH, NONE, SUM, Process

_NO_LINKS = np.empty(0, np.int64)


class Field(NamedTuple):
    """Channels of Lotka-Volterra form are folded into uᵢ(growthᵢ + ownᵢuᵢ + Σⱼ rivalsⱼᵢuⱼ).

    `others` lists the rest, `rows` the sums that they need, and `drains` those of them that could
    take from an empty population.
    """

    growth: np.ndarray
    own: np.ndarray
    rivals: np.ndarray
    #: The density below which a rival changes no rate by more than a rounding error.
    faint: np.ndarray
    others: np.ndarray
    rows: np.ndarray
    drains: np.ndarray
    #: Working memory: a flow for each channel, and room to work them out.
    flows: np.ndarray
    room: np.ndarray
    #: A channel fires only at a rate above this: 0, or −∞ for the terms of a map.
    floor: float
    diffusion: np.ndarray
    neighbours: np.ndarray
    hop_rates: np.ndarray
    #: In a network the hops above only lead out. Link k brings `inflows[k]` of the density in
    #: `origins[k]`, and a patch's links run from its `first_link` to the next patch's.
    first_link: np.ndarray
    origins: np.ndarray
    inflows: np.ndarray
    #: An error is relative to a density down to this share of its population's peak.
    tail: float


def build_field(problem: Problem, process: Process) -> Field:
    count = len(problem.populations)
    actor, coefficient, programs = process.actor, process.coefficient, process.programs
    source, at = programs["source"], programs["at"]
    plain = (programs["start"] == programs["stop"]) & (actor != NONE)
    plain &= coefficient.min(axis=0) >= 0
    even = (coefficient == coefficient[0]).all(axis=0)
    partner = np.where(source == AMOUNT, at, NONE)
    summing = plain & even & (source == SUM)
    summing[summing] = _linear_sums(process)[at[summing]]
    folded = summing | plain & ((source == NONE) | (source == AMOUNT) & (even | (partner == actor)))
    changers, changed = process.changers, process.changed
    alien = (changed != actor[changers]) & (changed != partner[changers]) & (process.by != 0)
    folded[changers[alien]] = False

    # From here on, each entry is one change by a folded channel.
    kept = np.flatnonzero(folded[changers] & (process.by != 0))
    channel, target = changers[kept], changed[kept]
    rate = coefficient[:, channel] * process.by[kept]
    other = np.where(target == actor[channel], partner[channel], actor[channel])
    summed = summing[channel]
    growth, own = np.zeros((2, len(coefficient), count))
    for totals, chosen in ((growth, (other == NONE) & ~summed), (own, other == target)):
        np.add.at(totals.T, target[chosen], rate.T[chosen])
    rivals = _rivals(process, count, target[summed], at[channel[summed]], rate[0, summed])
    pairs = (other != NONE) & (other != target)
    if pairs.any():
        np.add.at(rivals.T, (target[pairs], other[pairs]), rate[:1, pairs].T)
    strongest = np.abs(rivals).max(axis=(0, 2))
    rivals = rivals[:, : np.flatnonzero(strongest).max(initial=-1) + 1]
    others = np.flatnonzero(~folded)
    needed = process.needed[np.repeat(~folded, programs["count"])]
    return Field(
        growth,
        own,
        np.ascontiguousarray(rivals),
        1e-14 * np.abs(growth).min() / np.maximum(strongest, 1e-100),
        others,
        np.flatnonzero(np.bincount(needed)),
        others[process.channels["drains"][others]],
        np.zeros(len(actor)),
        room_for(process),
        -np.inf if problem.model.generations else 0.0,
        problem.diffusion.copy(),
        *_movement(problem.habitat),
    )


def _movement(
    habitat: Habitat,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    if not isinstance(habitat, Network):
        return *hops_of(habitat), _NO_LINKS, _NO_LINKS, np.empty(0), 0.01
    into, leaving = habitat.weights.T.tocsr(), habitat.leaving.reshape(-1, 1).copy()
    first, origins = into.indptr.astype(np.int64), into.indices.astype(np.int64)
    # Behind a weak link, a faint density is no tail that its neighbours are about to swamp.
    return np.full(leaving.shape, OUTSIDE, np.int64), leaving, first, origins, into.data, 1e-30


def _linear_sums(process: Process) -> np.ndarray:
    """The sums whose terms are populations, with weights that are not negative."""
    sums = process.sums
    linear = sums["source"] == EACH
    if process.sum_constants.min(initial=0) >= 0:
        return linear
    negatives = np.append(0, (process.sum_constants.min(axis=0) < 0).cumsum())
    return linear & (negatives[sums["first"]] == negatives[sums["first"] + sums["count"]])


def _rivals(
    process: Process, count: int, targets: np.ndarray, rows: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """Places × rivals × targets, from sums that each act on one target at one rate."""
    rivals = np.zeros((len(process.sum_constants) if len(rows) else 1, count, count))
    first, lanes, start = (process.sums[name][rows] for name in ("at", "count", "first"))
    for family in set(first.tolist()):
        alike = first == family
        length = lanes[alike][0]
        weights = process.sum_constants[:, start[alike, None] + np.arange(length)]
        spread = (targets[alike] == np.arange(count)[:, None]) * rates[alike]
        rivals[:, family : family + length] += (spread @ weights).transpose(0, 2, 1)
    return rivals

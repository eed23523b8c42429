"""Arranges a process for the mean field, in which the commonest rates are one matrix product."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ode.solver.batches import room_for
from sympatry.habitat import OUTSIDE, Habitat, hops_of
from sympatry.network import Network
from sympatry.problem import Problem
from sympatry.process.arrays import AMOUNT, EACH, NONE, SUM, Process
from sympatry.process.replay import Values, decided, noted, replayed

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
    #: Working memory: each channel's flow and its program's value, and room to work them out.
    flows: np.ndarray
    shapes: np.ndarray
    room: np.ndarray | None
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
    numbers = {"coefficient": process.coefficient, "weights": process.sum_constants}
    layout = (process.actor, process.programs, process.first, process.changed, process.by)
    layout_key = (each.tobytes() for each in (*layout, process.sums, process.needed))
    growth, own, rivals, faint, others, rows = replayed(
        partial(_folded, process, count), numbers, count, *layout_key
    )
    return Field(
        growth,
        own,
        rivals,
        faint,
        others,
        rows,
        others[process.channels["drains"][others]],
        np.zeros(len(process.actor)),
        np.zeros(len(process.actor)),
        room_for(process, others, rows),
        -np.inf if problem.model.generations else 0.0,
        problem.diffusion.copy(),
        *_movement(problem.habitat),
    )


def _folded(process: Process, count: int, numbers: Values) -> tuple[np.ndarray, ...]:
    """The first six arrays of a `Field`."""
    actor, programs, coefficient = process.actor, process.programs, numbers["coefficient"]
    source, at = programs["source"], programs["at"]
    plain = (programs["start"] == programs["stop"]) & (actor != NONE)
    plain &= decided(coefficient.min(axis=0) >= 0)
    even = len(coefficient) == 1 or decided((coefficient == coefficient[0]).all(axis=0))
    partner = np.where(source == AMOUNT, at, NONE)
    summing = plain & even & (source == SUM)
    summing[summing] = _linear_sums(process.sums, numbers["weights"])[at[summing]]
    folded = summing | plain & ((source == NONE) | (source == AMOUNT) & (even | (partner == actor)))
    changers, changed = process.changers, process.changed
    alien = (changed != actor[changers]) & (changed != partner[changers]) & (process.by != 0)
    folded[changers[alien]] = False

    # From here on, each entry is one change by a folded channel.
    kept = np.flatnonzero(folded[changers] & (process.by != 0))
    channel, target = changers[kept], changed[kept]
    rate = coefficient[:, channel] * process.by[kept]
    other = np.where(target == actor[channel], partner[channel], actor[channel])
    summed, pairs = summing[channel], (other != NONE) & (other != target)
    growth, own = (
        noted(_totals, count, target[chosen], rate[:, chosen])
        for chosen in ((other == NONE) & ~summed, other == target)
    )
    rivals = np.zeros((1, count, count))
    if summed.any():
        sums = process.sums[at[channel[summed]]]
        rivals = _rivals(sums, numbers["weights"], count, target[summed], rate[0, summed])
    if pairs.any():
        places = other[pairs] * count + target[pairs]
        rivals = rivals + noted(_totals, count**2, places, rate[:1, pairs]).reshape(1, count, count)
    strongest = np.abs(rivals).max(axis=(0, 2))
    felt = np.flatnonzero(decided(strongest != 0)).max(initial=-1) + 1
    return (
        growth,
        own,
        noted(np.ascontiguousarray, rivals[:, :felt]),
        1e-14 * np.abs(growth).min() / np.maximum(strongest, 1e-100),
        np.flatnonzero(~folded),
        np.flatnonzero(np.bincount(process.needed[np.repeat(~folded, programs["count"])])),
    )


def _totals(count: int, targets: np.ndarray, rates: np.ndarray) -> np.ndarray:
    """Places × targets, from rates that are places × entries."""
    totals = np.zeros((len(rates), count))
    np.add.at(totals.T, targets, rates.T)
    return totals


def _movement(
    habitat: Habitat,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    if not isinstance(habitat, Network):
        return *hops_of(habitat), _NO_LINKS, _NO_LINKS, np.empty(0), 0.01
    into, leaving = habitat.weights.T.tocsr(), habitat.leaving.reshape(-1, 1).copy()
    first, origins = into.indptr.astype(np.int64), into.indices.astype(np.int64)
    # Behind a weak link, a faint density is no tail that its neighbours are about to swamp.
    return np.full(leaving.shape, OUTSIDE, np.int64), leaving, first, origins, into.data, 1e-30


def _linear_sums(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The sums whose terms are populations, with weights that are not negative."""
    linear = sums["source"] == EACH
    if weights.min(initial=0) >= 0:
        return linear
    negatives = np.append(0, decided(weights.min(axis=0) < 0).cumsum())
    return linear & (negatives[sums["first"]] == negatives[sums["first"] + sums["count"]])


def _rivals(
    sums: np.ndarray, weights: np.ndarray, count: int, targets: np.ndarray, rates: np.ndarray
) -> np.ndarray:
    """Places × rivals × targets, from sums that each act on one target at one rate."""
    families = sorted(set(sums["at"].tolist()))
    blocks = []
    for family in families:
        alike = sums["at"] == family
        lanes = sums["first"][alike, None] + np.arange(sums["count"][alike][0])
        spread = (targets[alike] == np.arange(count)[:, None]) * rates[alike]
        blocks.append(spread @ weights[:, lanes])
    return noted(_placed, count, tuple(families), *blocks)


def _placed(count: int, families: tuple[int, ...], *blocks: np.ndarray) -> np.ndarray:
    rivals = np.zeros((len(blocks[0]), count, count))
    for first, block in zip(families, blocks, strict=True):
        rivals[:, first : first + block.shape[2]] += block.transpose(0, 2, 1)
    return rivals

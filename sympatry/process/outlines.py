"""An event's channels without their numbers: who acts, and who is changed by how much."""

import math
from typing import NamedTuple

import numpy as np

from sympatry import limits
from sympatry.language.tree import Node
from sympatry.model.events import Event
from sympatry.problem import Problem
from sympatry.process.arrays import CHANNEL, NONE
from sympatry.process.roles import Roles


class Outline(NamedTuple):
    """Arrays have a row for each channel."""

    indices: dict[str, np.ndarray]
    actor: np.ndarray
    channels: np.ndarray
    #: A column for each of the event's changes.
    changed: np.ndarray
    by: np.ndarray

    def only(self, chosen: np.ndarray) -> "Outline":
        indices = {index: values[chosen] for index, values in self.indices.items()}
        return Outline(indices, *(rows[chosen] for rows in self[1:]))


def outline_of(problem: Problem, event: Event, roles: Roles, so_far: int) -> Outline:
    """`so_far` is the number of channels that other events have."""
    lengths = [problem.lengths[event.ranges[index]] for index in roles.indices]
    count = math.prod(lengths)
    limits.check_limit(
        "kinds of event (events × their indices × cells)",
        (so_far + count) * problem.habitat.cell_count,
        limits.EVENT_CHANNELS,
        "Lower habitat.cells or species.",
    )
    grid = np.indices(lengths).reshape(len(lengths), count, 1)
    indices = dict(zip(roles.indices, grid, strict=True))

    def positions(population: Node | None) -> np.ndarray:
        if population is None:
            return np.full(count, NONE)
        offsets = [indices[i][:, 0] if isinstance(i, str) else i - 1 for i in population.indices]
        return np.full(count, problem.first[population.name] + sum(offsets))

    changed = np.column_stack([positions(population) for population in roles.changes])
    by = np.full(changed.shape, list(roles.changes.values()), float)
    # Where two indices are equal, two names stand for one population.
    for later in range(1, changed.shape[1]):
        for earlier in range(later):
            same = changed[:, later] == changed[:, earlier]
            by[same, earlier] += by[same, later]
            by[same, later] = 0
    channels = np.zeros(count, CHANNEL)
    channels["subject"], channels["parent"] = positions(roles.subject), positions(roles.parent)
    channels["backwards"], channels["survives"] = roles.backwards, roles.survives
    channels["drains"] = any(by < 0 and p not in roles.present for p, by in roles.changes.items())
    channels["timed"] = event.rate.timed
    return Outline(indices, positions(roles.actor), channels, changed, by).only(
        (by != 0).max(axis=1)
    )

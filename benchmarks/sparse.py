"""Grids with few individuals to a cell, beside a plain list of individuals in Numba."""

from collections.abc import Iterator
from functools import partial

import numba
import numpy as np
from harness import Row, print_table, require, timed

from abm.simulation import simulate
from sympatry import Scenario
from sympatry.runner import Runner

GROWTH, COMPETITION, START = (1.0, 0.3), (0.6, 0.5), (0.2, 0.3)


def competitors(cells: list[int], per_cell: int, t_end: float) -> Scenario:
    """Cells of unit width; an individual hops to each neighbour at rate 1."""
    kind = "segment" if len(cells) == 1 else "grid"
    return Scenario(
        model="interference",
        species=2,
        size=per_cell,
        t_end=t_end,
        samples=11,
        initial=START,
        seed=1,
        parameters={"growth": GROWTH, "competition": [[0, COMPETITION[0]], [COMPETITION[1], 0]]},
        habitat={"kind": kind, "cells": cells, "length": cells, "diffusion": 1.0},
    )


@numba.njit
def plain_list(
    start: np.ndarray, capacity: np.ndarray, t_end: float, random: np.random.Generator
) -> tuple[np.ndarray, int]:
    """Picks an individual from one list, and thins against the most crowded cell so far."""
    side, counts, alive = len(start), start.copy(), 0
    members = np.empty((int(3 * capacity.sum()) + start.sum(), 3), np.int32)
    fullest = 0.0
    for x, y, kind in np.ndindex(start.shape):
        for _ in range(start[x, y, kind]):
            members[alive, 0], members[alive, 1], members[alive, 2] = x, y, kind
            alive += 1
        fullest = max(fullest, start[x, y].sum() / capacity[x, y])
    now, events = 0.0, 0
    while True:
        bound = 4 + GROWTH[0] * (1 + fullest)
        now += random.exponential() / (alive * bound)
        if now > t_end:
            return counts.sum(axis=0).sum(axis=0), events
        chosen, level = int(random.random() * alive), random.random() * bound
        x, y, kind = members[chosen, 0], members[chosen, 1], members[chosen, 2]
        if level < 4:
            way = int(level)
            to_x, to_y = x + (way == 0) - (way == 1), y + (way == 2) - (way == 3)
            if not (0 <= to_x < side and 0 <= to_y < side):
                continue
            counts[x, y, kind] -= 1
            x, y = members[chosen, 0], members[chosen, 1] = to_x, to_y
        elif level < 4 + GROWTH[kind]:
            members[alive, 0], members[alive, 1], members[alive, 2] = x, y, kind
            alive += 1
        else:
            crowd = counts[x, y, kind] - 1 + COMPETITION[kind] * counts[x, y, 1 - kind]
            if level < 4 + GROWTH[kind] * (1 + crowd / capacity[x, y]):
                counts[x, y, kind] -= 1
                alive, events = alive - 1, events + 1
                for field in range(3):
                    members[chosen, field] = members[alive, field]
            continue
        counts[x, y, kind] += 1
        fullest = max(fullest, (counts[x, y, 0] + counts[x, y, 1]) / capacity[x, y])
        events += 1


def beside_the_list(work: str, scenario: Scenario) -> Row:
    short = scenario.replace(t_end=1e-9)
    start = simulate(short).amounts[0, 0].T.reshape(*scenario.habitat.cells, 2).astype(np.int32)
    capacity = np.full(scenario.habitat.cells, scenario.size)
    listed = partial(plain_list, start, capacity, random=np.random.default_rng(1))
    listed(t_end=1e-9)
    turns = [
        (
            timed(lambda: simulate(scenario, runner=Runner(1)), 1),
            timed(partial(listed, t_end=scenario.t_end), 1),
        )
        for _ in range(7)
    ]
    ours = max(runs.events[0] / seconds for (seconds, runs), _ in turns)
    theirs = max(events / seconds for _, (seconds, (_, events)) in turns)
    finals = np.array([final for _, (_, (final, _)) in turns])
    own = simulate(scenario, 7).amounts[:, -1].sum(axis=2)
    error = np.sqrt((finals.var(axis=0, ddof=1) + own.var(axis=0, ddof=1)) / 7)
    alike = (np.abs(finals.mean(axis=0) - own.mean(axis=0)) < 4.7 * error).all()
    speeds = [f"{speed / 1e6:.1f} M events/s" for speed in (ours, theirs)]
    check = require(alike, "final totals agree (0.1% test)")
    return Row(work, speeds[0], "a plain list of individuals", speeds[1], ours / theirs, check)


def rows() -> Iterator[Row]:
    for per_cell, t_end in ((1, 60), (10, 10), (100, 2)):
        scenario = competitors([100, 100], per_cell, t_end)
        yield beside_the_list(f"100 × 100 grid, {per_cell} to a cell", scenario)
    crowd = {"shape": "patch", "inside": 300, "outside": 0, "radius": 6}
    scenario = competitors([100, 100], 1, 30).replace(initial=crowd)
    yield beside_the_list("the same, from 600 to a cell in the middle and none elsewhere", scenario)


if __name__ == "__main__":
    print_table(rows())

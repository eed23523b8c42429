"""Exact events, one at a time (Gillespie 1977), while the leaping reactions stand still."""

import math

from numba import uint64

from abm import generator
from abm.leap.layout import JUMPS, Work
from abm.leap.rates import rate_cells, undefined
from sympatry.compiled import inlined
from sympatry.process.arrays import Process


@inlined
def _exact_rate(work: Work, cell: int) -> float:
    total, width = 0.0, work.run[0].width
    for number in range(cell * width, (cell + 1) * width):
        reaction = work.reactions[uint64(number)]
        total += 0.0 if reaction.leaps else reaction.rate
    return total


@inlined
def _pick(work: Work, level: float) -> int:
    """The reaction at this `level` of the running sum. Rounding never picks one of rate 0."""
    tree, width, node = work.tree, work.run[0].width, 1
    while 2 * node < len(tree):
        node *= 2
        if level >= tree[node] and tree[node + 1] > 0:
            level -= tree[node]
            node += 1
    chosen = cell = node - len(tree) // 2
    for number in range(cell * width, (cell + 1) * width):
        reaction = work.reactions[uint64(number)]
        if not reaction.leaps and reaction.rate > 0:
            chosen, level = number, level - reaction.rate
            if level < 0:
                break
    return chosen


@inlined
def jump(process: Process, work: Work, start: float, duration: float, time: float) -> None:
    """Fire the exact reactions from `start` for a `duration`, with their rates at this `time`.

    The hazard that is left carries over, so a step that is taken again meets the same events.
    """
    run, tree, leaves = work.run[0], work.tree, len(work.tree) // 2
    for cell in range(run.cells):
        tree[leaves + cell] = _exact_rate(work, cell)
    for node in range(leaves - 1, 0, -1):
        tree[node] = tree[2 * node] + tree[2 * node + 1]
    state, left = generator.load(work.generators[JUMPS]), duration
    while run.hazard < tree[1] * left and run.spare_events >= 0 and not undefined(work):
        left -= run.hazard / tree[1]
        run.spare_events -= 1
        run.work += 1
        run.hazard, state = generator.exponential(state)
        level, state = generator.uniform(state)
        reaction = work.reactions[_pick(work, level * tree[1])]
        reaction.fired += 1
        for position in range(reaction.first, reaction.last):
            change = work.changes[position]
            work.amounts[change.site] += change.by
            work.totals[0, change.site % run.populations] += change.by
        renewed = -1
        for position in range(reaction.first, reaction.last):
            cell, population = divmod(work.changes[position].site, run.populations)
            if work.totals[0, population] == 0 and work.totals[1, population] == math.inf:
                work.totals[1, population] = start + duration - left
            if cell != renewed:
                rate_cells(process, work, work.amounts, time, cell, cell + 1)
                renewed, node = cell, leaves + cell
                tree[node] = _exact_rate(work, cell)
                while node > 1:
                    node //= 2
                    tree[node] = tree[2 * node] + tree[2 * node + 1]
    run.hazard -= tree[1] * left
    generator.store(work.generators[JUMPS], state)

"""The reactions' rates, and the drift that the leaping ones give."""

import numpy as np
from numba import uint64

from abm.leap.layout import Work
from sympatry.compiled import inlined, subroutine
from sympatry.process.arrays import FASTEST, NONE, Process
from sympatry.process.rates import fill_rates_per_actor


@subroutine
def rate_cells(
    process: Process, work: Work, amounts: np.ndarray, time: float, first: int, last: int
) -> None:
    """Set the rates in these cells. One that has no value counts as 0, and names the `culprit`."""
    run, per_actor = work.run[0], work.per_actor
    channels, rows = work.numbers[: len(per_actor)], work.numbers[: len(process.sums)]
    for cell in range(first, last):
        here = amounts[cell * run.populations : (cell + 1) * run.populations]
        fill_rates_per_actor(process, channels, rows, cell, here, time, per_actor)
        for number in range(cell * run.width, (cell + 1) * run.width):
            reaction = work.reactions[uint64(number)]
            each, actors = per_actor[reaction.channel] * reaction.weight, amounts[reaction.actor]
            if not 0 <= each <= FASTEST:
                if each != each and actors > 0:
                    run.culprit = reaction.channel
                each = FASTEST if each > 0 else 0.0
            reaction.each, reaction.rate = each, actors * each


@inlined
def rate_all(process: Process, work: Work, amounts: np.ndarray, time: float) -> None:
    # A literal 0 would compile `rate_cells` a second time.
    rate_cells(process, work, amounts, time, np.int64(0), work.run[0].cells)


@inlined
def undefined(work: Work) -> bool:
    return work.run[0].culprit != NONE


@inlined
def fill_drift(work: Work, drift: np.ndarray) -> None:
    """Each site's mean rate of change by the leaping reactions, at their present rates."""
    for site in range(len(drift)):
        drift[site] = 0.0
    for position in range(len(work.changes)):
        change = work.changes[position]
        reaction = work.reactions[change.reaction]
        if reaction.leaps:
            drift[change.site] += change.by * reaction.rate


@inlined
def count_firings(work: Work, duration: float) -> None:
    """Let the leaping reactions fire at their present rates. This leaves the amounts alone."""
    for number in range(len(work.reactions)):
        reaction = work.reactions[number]
        if reaction.leaps:
            reaction.fired += duration * reaction.rate


@inlined
def within(work: Work, share: float) -> float:
    """The time after a share of the step. It avoids the very ends, where a rate may switch."""
    run = work.run[0]
    margin = min(1e-14 * run.time + 1e-12 * run.step, 0.5 * run.step)
    return run.time + min(max(share * run.step, margin), run.step - margin)

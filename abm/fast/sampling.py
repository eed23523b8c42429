"""What both event loops do around their events: start a run, sample it, and end it."""

import math
from typing import Any

from abm import generator
from abm.fast.layout import EXHAUSTED, EXPLODED, Output, Run
from sympatry.compiled import inlined

#: Proposals between returns to Python, which is where Ctrl-C is heard.
STRETCH = 1 << 19


@inlined
def start(run: Run, work: Any, state: generator.State) -> None:
    """Deal the starting individuals to the cells."""
    progress = work.progress[0]
    populations, cells = run.cumulative_start.shape
    for population in range(populations):
        offset, state = generator.uniform(state)
        placed = 0
        for cell in range(cells):
            expected = run.cumulative_start[population, cell]
            reached = math.floor(expected) + (expected % 1 > offset)
            work.counts[cell, population], placed = reached - placed, reached
        work.totals[population] = placed
    generator.store(work.generator, state)
    progress.time, progress.sample = 0.0, 0
    progress.started, progress.stale, progress.centred = True, True, False


@inlined
def record(run: Run, work: Any, out: Output, time: float) -> float:
    """Sample the present state at every output time up to `time`; return the next, or −1."""
    progress = work.progress[0]
    while progress.sample < len(run.times) and run.times[progress.sample] <= time:
        sample = out.counts[progress.replicate, progress.sample]
        for population in range(sample.shape[0]):
            for cell in range(sample.shape[1]):
                sample[population, cell] = work.counts[cell, population]
        progress.sample += 1
    return run.times[progress.sample] if progress.sample < len(run.times) else -1.0


@inlined
def note_totals(run: Run, work: Any, out: Output, population: int, time: float) -> None:
    replicate = work.progress[0].replicate
    if work.totals[population] == 0:
        lost = out.extinction_times[replicate]
        lost[population] = min(lost[population], time)
    elif work.totals[population] * len(work.totals) > run.most_individuals:
        everyone = 0.0
        for total in work.totals:
            everyone += total
        if everyone > run.most_individuals:
            out.ending[replicate] = EXPLODED


@inlined
def end_if_over(run: Run, work: Any, out: Output) -> None:
    progress = work.progress[0]
    replicate, finished = progress.replicate, progress.sample == len(run.times)
    if not finished and out.events[replicate] >= run.most_events:
        out.ending[replicate] = EXHAUSTED
    if finished or out.ending[replicate]:
        out.end_time[replicate] = progress.time
        progress.replicate += 1
        progress.started = False

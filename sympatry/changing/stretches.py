"""The parameters that were in force at each of a run's samples."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sympatry.changing.phases import Timeline
from sympatry.problem import Problem


def steady_stretches(
    problem: Problem, profiles: np.ndarray, most: int | None = None
) -> Iterator[tuple[Problem, np.ndarray]]:
    """Problems with a constant world, each with the samples at which it holds.

    `profiles` are the run's densities, as times × populations × cells. A parameter that is set from
    the populations takes them from the last sample before. Beyond about the `most` stretches, some
    are passed over evenly.
    """
    if problem.schedule is None:
        yield problem, np.arange(len(problem.times))
        return
    timeline, found, state = Timeline(problem, (0,)), [], problem.initial
    while timeline:
        phase = timeline.next_phase(state)
        # A sample at the end belongs to the next phase.
        own = phase.sampled < len(phase.problem.times) - bool(timeline)
        samples = phase.samples[own]
        intervals = np.searchsorted(phase.edges[:-1], phase.sampled[own], "right") - 1
        found += [
            (
                replace(problem, values=phase.values_in(each), schedule=None),
                samples[intervals == each],
            )
            for each in np.unique(intervals).tolist()
        ]
        state = np.nan_to_num(profiles[samples[-1]]) if len(samples) else state
    yield from found[:: 1 + len(found) // (most or len(found) + 1)]

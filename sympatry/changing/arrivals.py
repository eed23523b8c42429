"""The individuals whom interventions bring in."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from sympatry.changing.applying import NoValueError
from sympatry.changing.phases import Timeline
from sympatry.problem import Problem


def arrivals(problem: Problem) -> Iterator[tuple[float, np.ndarray]]:
    """Each intervention's time, and the densities that it would leave in an empty habitat."""
    if problem.schedule is None:
        return
    timeline = Timeline(replace(problem, schedule=replace(problem.schedule, drivers=())))
    empty = np.zeros(problem.initial.shape)
    while timeline:
        phase = timeline.next_phase(empty)
        with suppress(NoValueError):
            if (brought := phase.intervene(empty)[0]).any():
                yield phase.start, brought


def founding_densities(problem: Problem) -> np.ndarray:
    """The start; and for a population that starts empty, the first of it to arrive."""
    densities = problem.initial
    for _, brought in arrivals(problem):
        densities = np.where(densities.any(axis=1, keepdims=True), densities, brought)
    return densities

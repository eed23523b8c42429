"""The noise of a leaping reaction: a Poisson count, less its mean."""

import math

import numpy as np
from numba import uint64

from abm import generator
from abm.leap.layout import NOISE, Work
from sympatry.compiled import inlined, subroutine

#: Above this mean, a normal draw is given Poisson's mean, variance and skew.
_COUNTED = 12.0
#: The variance that the skew, and later the rounding to whole events, add to such a draw.
_ADDED = 0.11


@inlined
def centred_poisson(mean: float, state: generator.State) -> tuple[float, generator.State]:
    counting, count, passed = mean < _COUNTED, 0.0, 0.0
    while True:
        draw, state = generator.exponential(state)
        if counting:
            passed += draw
            if passed >= mean:
                return count - mean, state
            count += 1
        elif count and 2 * draw > (passed - 1) * (passed - 1):
            # Von Neumann's test has made a half-normal draw of the exponential one before.
            word, state = generator.bits(state)
            normal = passed if word >> uint64(63) else -passed
            return math.sqrt(mean - _ADDED) * normal + (normal * normal - 1) / 6, state
        else:
            count, passed = 1 - count, draw


@subroutine
def add_noise(work: Work, duration: float, past: float, target: np.ndarray) -> None:
    """Fire the noise of this `duration`, and add its effect to `target`, a row of amounts.

    The rates are the present ones, mixed with a share `past` of those when the drift began.
    """
    state = generator.load(work.generators[NOISE])
    for number in range(len(work.reactions)):
        reaction = work.reactions[number]
        mean = duration * (reaction.rate + past * (reaction.before - reaction.rate))
        if reaction.leaps and mean > 0:
            noise, state = centred_poisson(mean, state)
            reaction.fired += noise
            for position in range(reaction.first, reaction.last):
                target[work.changes[position].site] += work.changes[position].by * noise
    generator.store(work.generators[NOISE], state)

"""Drift and noise over a step that is far longer than the fastest relaxation.

The drift is the linearly implicit Euler method, extrapolated to the fifth order (Deuflhard 1985).
The noise is that of the linearised process. One implicit midpoint step keeps its stationary
covariance exactly, however long, but forgets the past only at rates near 2/τ. So steps of
τ = 1/4, 1/16, ... of the whole follow each other, down to the fastest relaxation.
"""

import math

import numpy as np

from abm.leap.banded import Banded, factorise, solve
from abm.leap.layout import Work
from abm.leap.noise import add_noise
from abm.leap.rates import count_firings, fill_drift, rate_all, within
from sympatry.compiled import inlined, subroutine
from sympatry.process.arrays import Process

_ORDER = 5


def _extrapolation(fewest: int) -> np.ndarray:
    """The weight of the result with each number of substeps, in the limit of very many."""
    used = range(fewest, _ORDER + 1)
    weights = [math.prod(n / (n - other) for other in used if other != n) for n in used]
    return np.array([0.0] * fewest + weights)


_WEIGHTS = _extrapolation(1)
_ERRORS = _WEIGHTS - _extrapolation(2)
#: The most that a count may change in a drift, as a share, since the noise is interpolated.
_CHANGE = 0.3
#: An error that relaxes within the step, in units of the square root of the count.
_FLEETING = 0.03
#: The bias from linearising the noise may be this many times the error allowed in the drift.
_BIAS = 3.0


@subroutine
def _differentiate(process: Process, work: Work, slopes: np.ndarray, time: float) -> None:
    """By finite differences, in all cells at once. This also sets the rates."""
    populations, amounts, trial = work.run[0].populations, work.amounts, work.scratch[7]
    for population in range(populations + 1):
        for site in range(len(work.sites)):
            trial[site] = amounts[site] * (1 + 1e-7 * (site % populations == population))
        rate_all(process, work, trial, time)
        for number in range(len(work.reactions) * (population < populations)):
            slopes[number, population] = work.reactions[number].rate
    for number in range(len(work.reactions)):
        for population in range(populations):
            site = number // work.run[0].width * populations + population
            slope = (slopes[number, population] - work.reactions[number].rate) / amounts[site] * 1e7
            slopes[number, population] = slope if work.sites[site].abundant else 0.0


@subroutine
def _count_feedback(work: Work, banded: Banded, moved: np.ndarray, past: float) -> None:
    """Count the firings that are due to `moved`, the integral over time of a displacement."""
    run, slopes = work.run[0], banded.slopes
    for number in range(len(work.reactions)):
        reaction, first = work.reactions[number], number // run.width * run.populations
        for other in range(run.populations * reaction.leaps):
            slope = past * slopes[0, number, other] + (1 - past) * slopes[1, number, other]
            reaction.fired += slope * moved[first + other]


@subroutine
def _judge(work: Work, banded: Banded, errors: np.ndarray) -> float:
    """The size of a step's `errors`, where 1 is allowed. The factors must be a short substep's.

    An error that relaxes within the step does not add up over the run, and so may be larger.
    """
    worst = 0.0
    for site in range(len(work.sites)):
        worst = max(worst, abs(errors[site]) / (_FLEETING * math.sqrt(work.amounts[site] + 1)))
    for _ in range(12):
        solve(banded, errors)
    for site in range(len(work.sites)):
        worst = max(worst, abs(errors[site]) / work.sites[site].allowed)
    return worst


@inlined
def drift_implicitly(process: Process, work: Work, banded: Banded, begun: float) -> float:
    """As `drift_explicitly`."""
    rows, amounts, sites = work.scratch, work.amounts, len(work.sites)
    change, gain, doubt, moved, trial = rows[0], rows[1], rows[2], rows[3], rows[7]
    duration = work.run[0].step / 2
    _differentiate(process, work, banded.slopes[0], within(work, begun))
    for site in range(sites):
        gain[site] = doubt[site] = moved[site] = 0.0
    for substeps in range(1, _ORDER + 1):
        tau, weight = duration / substeps, _WEIGHTS[substeps]
        factorise(work, banded, tau, 1.0)
        for site in range(sites):
            trial[site] = amounts[site]
        for substep in range(substeps):
            rate_all(process, work, trial, within(work, begun + substep / substeps / 2))
            count_firings(work, weight * tau)
            fill_drift(work, change)
            solve(banded, change)
            for site in range(sites):
                shift = tau * change[site] * work.sites[site].abundant
                trial[site] = max(trial[site] + shift, 0.0)
                gain[site] += weight * shift
                doubt[site] += _ERRORS[substeps] * shift
                moved[site] += weight * tau * shift
    _count_feedback(work, banded, moved, 1.0)
    error = _judge(work, banded, doubt)
    for site in range(sites):
        if work.sites[site].abundant:
            # The share counts as an error of the fourth power, to suit the choice of steps.
            share = gain[site] / (_CHANGE * amounts[site] + 4 * math.sqrt(amounts[site]))
            error = max(error, (share * share) ** 2)
            error = error if share == share else math.inf
            amounts[site] = max(amounts[site] + gain[site], 0.0)
    _differentiate(process, work, banded.slopes[1], within(work, begun + 0.5))
    return error


@inlined
def spread_implicitly(process: Process, work: Work, banded: Banded, begun: float) -> float:
    """Add the noise of the drift just made. Returns the bias from linearising; 1 is allowed."""
    rows, amounts, sites = work.scratch, work.amounts, len(work.sites)
    middle, noise, moved, bias, trial = rows[0], rows[1], rows[2], rows[3], rows[7]
    duration, share, substeps = work.run[0].step / 2, 1.0, 3
    for site in range(sites):
        noise[site] = 0.0
    while substeps == 3:
        share /= 4
        tau = share * duration
        substeps = 3 if tau * work.run[0].stiffness > 2 else 4
        past = (4 - substeps / 2) * share
        factorise(work, banded, tau / 2, past)
        for site in range(sites):
            moved[site] = 0.0
        for substep in range(substeps):
            for site in range(sites):
                middle[site] = 2 * noise[site]
            add_noise(work, tau, (3.5 - substep) * share, middle)
            solve(banded, middle)
            for site in range(sites):
                noise[site] = middle[site] - noise[site]
                moved[site] += tau * middle[site] / 2
        _count_feedback(work, banded, moved, past)

    # Rates that curve within the noise have a mean that the linear process misses.
    fill_drift(work, bias)
    for sign in range(-1, 2, 2):
        for site in range(sites):
            trial[site] = max(amounts[site] + sign * noise[site] * work.sites[site].abundant, 0.0)
        rate_all(process, work, trial, within(work, begun + 0.5))
        fill_drift(work, middle)
        for site in range(sites):
            bias[site] -= middle[site] / 2
    factorise(work, banded, duration / _ORDER, 0.0)
    solve(banded, bias)
    for site in range(sites):
        amounts[site], bias[site] = trial[site], duration * bias[site] / _BIAS
    return _judge(work, banded, bias)

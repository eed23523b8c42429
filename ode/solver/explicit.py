"""A compiled Dormand-Prince 5(4) integrator that notices stiffness and blow-ups."""

import math
from typing import NamedTuple

import numpy as np

from ode.solver.field import Field, growth_per_head
from ode.solver.variables import LINEAR, LOGARITHM, density, slope
from sympatry import limits
from sympatry.compiled import compiled, inlined
from sympatry.process.channels import Process

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.zeros((7, 6))
_WEIGHTS[1, :1] = [1 / 5]
_WEIGHTS[2, :2] = [3 / 40, 9 / 40]
_WEIGHTS[3, :3] = [44 / 45, -56 / 15, 32 / 9]
_WEIGHTS[4, :4] = [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729]
_WEIGHTS[5, :5] = [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656]
_WEIGHTS[6, :6] = [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84]
_ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("step", "f8"),
        ("longest_step", "f8"),
        ("last_error", "f8"),
        ("sample", "i8"),
        # How many of the last call's steps were held back by stability and not by accuracy.
        ("stiff_steps", "i8"),
        ("blown_up", "?"),
    ],
    align=True,
)


class Integration(NamedTuple):
    """The state between calls. Variables are laid out as cells × populations."""

    clock: np.ndarray
    kinds: np.ndarray
    values: np.ndarray
    times: np.ndarray
    #: Times × variables.
    samples: np.ndarray
    #: Twelve arrays of which `values` is the last, and a view in which each of them is flat.
    scratch: np.ndarray
    flat: np.ndarray


@inlined
def _allowed_errors(kinds: np.ndarray, u: np.ndarray, tolerance: float, out: np.ndarray) -> None:
    """Relative in every density, down to a hundredth of its population's present peak."""
    peaks = out[-1]
    for i in range(len(peaks)):
        peaks[i] = 1e-100 if len(u) > 1 else 1e-4
    for cell in range(len(u)):
        for i in range(len(peaks)):
            peaks[i] = max(peaks[i], abs(u[cell, i]))
    for cell in range(len(u)):
        for i in range(len(peaks)):
            scale = abs(u[cell, i]) + 0.01 * peaks[i]
            out[cell, i] = tolerance * (scale if kinds[cell, i] == LINEAR else 1.0)


@inlined
def _drop_residues(kinds: np.ndarray, values: np.ndarray) -> None:
    """A negative density would never decay, and a subnormal one is slow to compute with."""
    for cell in range(len(values)):
        for i in range(values.shape[1]):
            residue = kinds[cell, i] == LINEAR and values[cell, i] < 1e-200
            values[cell, i] = 0.0 if residue else values[cell, i]


@inlined
def _combine(k: np.ndarray, stage: int, h: float, point: np.ndarray) -> None:
    """A stage's point in one pass. Slopes not yet known stand aside for the first, at weight 0."""
    y, w = k[11], _WEIGHTS[stage]
    k0, k1, k2 = k[0], k[1 * (stage > 1)], k[2 * (stage > 2)]
    k3, k4, k5 = k[3 * (stage > 3)], k[4 * (stage > 4)], k[5 * (stage > 5)]
    w0, w1, w2, w3, w4, w5 = w[0], w[1], w[2], w[3], w[4], w[5]
    for i in range(len(point)):
        early = w0 * k0[i] + w1 * k1[i] + w2 * k2[i]
        point[i] = y[i] + h * (early + w3 * k3[i] + w4 * k4[i] + w5 * k5[i])


@compiled(allocates=False)
def integrate(
    process: Process, field: Field, state: Integration, tolerance: float, steps: int
) -> None:
    """Try up to `steps` steps, landing on each output time."""
    clock, kinds, scratch = state.clock[0], state.kinds, state.scratch
    k, size = state.flat, state.values.size
    # Rows 0 to 6 are the slopes of the stages.
    before, trial, densities, allowed, y = k[7], k[8], k[9], k[10], k[11]
    slope(process, field, kinds, state.values, clock.time, scratch[9], scratch[0])
    # Most ensembles are well mixed and of Lotka-Volterra form, and need little of `slope`.
    volterra = len(kinds) == 1 and len(field.others) == 0
    for i in range(size if volterra else 0):
        volterra &= kinds[0, i] == LOGARITHM
        allowed[i] = tolerance
    clock.stiff_steps = 0
    for _ in range(steps):
        left = state.times[clock.sample] - clock.time
        h = min(clock.step, left)
        for stage in range(1, 7):
            target = 8 if stage == 6 else 7
            point = k[target]
            _combine(k, stage, h, point)
            if volterra:
                for i in range(size):
                    densities[i] = density(point[i])
                growth_per_head(field, 0, densities, k[stage], True)
            else:
                time = clock.time + _NODES[stage] * h
                slope(process, field, kinds, scratch[target], time, scratch[9], scratch[stage])

        if not volterra:
            _allowed_errors(kinds, scratch[8], tolerance, scratch[10])
        error = slope_gap = value_gap = 0.0
        too_dense = 0
        k0, k2, k3, k4, k5, k6, e = k[0], k[2], k[3], k[4], k[5], k[6], _ERRORS
        for i in range(size):
            estimate = e[0] * k0[i] + e[2] * k2[i] + e[3] * k3[i]
            estimate += e[4] * k4[i] + e[5] * k5[i] + e[6] * k6[i]
            error += (h * estimate / allowed[i]) ** 2
            # A species that is long gone has a huge logarithm, whose rounding would mask stiffness.
            present = y[i] > -50
            slope_gap += present * (k6[i] - k5[i]) ** 2
            value_gap += present * (trial[i] - before[i]) ** 2
            too_dense += densities[i] > limits.DENSITY
        error = math.sqrt(error / size)
        if not error <= 1 or too_dense:
            # Shortening the step also closes in on the time of a blow-up.
            clock.step = h * (max(0.2, 0.9 * error**-0.2) if 1 < error < np.inf else 0.2)
            if (too_dense and error <= 1 and h <= 1e-7 * clock.time) or clock.step < 1e-300:
                clock.blown_up = True
                return
            continue

        for i in range(size):
            y[i], k[0, i] = trial[i], k[6, i]
        if not volterra:
            _drop_residues(kinds, state.values)
        # Hairer and Wanner's test for stiffness, and their damped control of the step.
        clock.stiff_steps += h * h * slope_gap > 4 * value_gap or h == clock.longest_step
        if h == clock.step:
            error = max(error, 1e-10)
            growth = min(5.0, 0.9 * error**-0.17 * clock.last_error**0.04)
            clock.step, clock.last_error = min(h * growth, clock.longest_step), max(error, 1e-4)
        clock.time += h
        if h == left or clock.time >= state.times[clock.sample]:
            clock.time = state.times[clock.sample]
            for i in range(size):
                state.samples[clock.sample, i] = y[i]
            clock.sample += 1
            if clock.sample == len(state.times):
                return

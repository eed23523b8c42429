"""A compiled Dormand-Prince 5(4) integrator that notices stiffness and blow-ups."""

import math
from typing import NamedTuple

import numpy as np

from ode.solver.field import growth_per_head
from ode.solver.folding import Field
from ode.solver.switching import leave_abrupt_logarithms, switch_kinds
from ode.solver.variables import LINEAR, LOGARITHM, RARE, RESIDUE, Variables, density, slope
from sympatry import limits
from sympatry.compiled import compiled, inlined_loosely
from sympatry.dormand_prince import ERRORS, NODES, WEIGHTS
from sympatry.process.arrays import Process

_STEPS_BETWEEN_SWITCHES = 6
_LOOSEST = 300.0

CLOCK = np.dtype(
    [
        ("time", "f8"),
        ("step", "f8"),
        ("longest_step", "f8"),
        ("last_error", "f8"),
        # The integrator returns early once a logarithm is below this.
        ("watched_log", "f8"),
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
    values: np.ndarray
    times: np.ndarray
    #: Times × variables, and the kinds that they then had.
    samples: np.ndarray
    sampled_kinds: np.ndarray
    #: Eleven arrays of which `values` is the last, and a view in which each of them is flat.
    scratch: np.ndarray
    flat: np.ndarray


@inlined_loosely
def _allowed_errors(field: Field, variables: Variables, tolerance: float, out: np.ndarray) -> None:
    """Relative in every density, but looser in the tail, far below its population's peak.

    A logarithm is loosened only if it diffuses, and only so far.
    """
    kinds, u, peaks = variables.kinds, variables.densities, variables.spare
    for i in range(len(peaks)):
        peaks[i] = RESIDUE / (field.tail * tolerance)
    for cell in range(len(u)):
        for i in range(len(peaks)):
            peaks[i] = max(peaks[i], u[cell, i])
    for cell in range(len(u)):
        for i in range(len(peaks)):
            scale = u[cell, i] + field.tail * peaks[i]
            if kinds[cell, i] != LINEAR:
                scale = min(scale / u[cell, i], _LOOSEST) if field.diffusion[i] else 1.0
            out[cell, i] = tolerance * scale


@inlined_loosely
def _excuse_zeros(kinds: np.ndarray, y: np.ndarray, trial: np.ndarray, allowed: np.ndarray) -> None:
    """No step is short enough for a small relative error in a density that starts or ends."""
    for i in range(len(y)):
        if kinds[i] == LINEAR and min(y[i], trial[i]) <= 0.01 * max(y[i], trial[i]):
            allowed[i] = np.inf


@inlined_loosely
def _drop_residues(kinds: np.ndarray, y: np.ndarray) -> None:
    """A negative density would never decay, and a subnormal one is slow to compute with."""
    for i in range(len(y)):
        y[i] = 0.0 if kinds[i] == LINEAR and y[i] < RESIDUE else y[i]


@inlined_loosely
def _combine(k: np.ndarray, stage: int, h: float, point: np.ndarray) -> None:
    """A stage's point in one pass. Slopes not yet known stand aside for the first, at weight 0."""
    y, w = k[10], WEIGHTS[stage]
    k0, k1, k2 = k[0], k[1 * (stage > 1)], k[2 * (stage > 2)]
    k3, k4, k5 = k[3 * (stage > 3)], k[4 * (stage > 4)], k[5 * (stage > 5)]
    w0, w1, w2, w3, w4, w5 = w[0], w[1], w[2], w[3], w[4], w[5]
    for i in range(len(point)):
        early = w0 * k0[i] + w1 * k1[i] + w2 * k2[i]
        point[i] = y[i] + h * (early + w3 * k3[i] + w4 * k4[i] + w5 * k5[i])


@compiled(allocates=False, loose=True)
def integrate(
    process: Process,
    field: Field,
    variables: Variables,
    state: Integration,
    tolerance: float,
    steps: int,
) -> None:
    """Try up to `steps` steps, landing on each output time."""
    clock, kinds, scratch = state.clock[0], variables.kinds.reshape(-1), state.scratch
    k, size = state.flat, state.values.size
    # Rows 0 to 6 are the slopes of the stages.
    before, trial, allowed, y = k[7], k[8], k[9], k[10]
    densities, troughs = variables.densities.reshape(-1), scratch[7, 0]
    slope(process, field, variables, state.values, clock.time, scratch[0])
    if clock.time == 0:
        switch_kinds(field, variables, state.values, scratch[0], troughs, 0.0)
    # Most ensembles are well mixed and of Lotka-Volterra form, and need little of `slope`.
    volterra = len(state.values) == 1 and len(field.others) == 0
    for i in range(size if volterra else 0):
        volterra &= kinds[i] == LOGARITHM
        allowed[i] = tolerance
    clock.stiff_steps = 0
    gone, accepted, watched_log = -50.0 if volterra else -2000.0, 0, clock.watched_log
    for _ in range(steps):
        # About the shortest time that the clock can tell.
        instant = 1e-14 * max(clock.time, 1e-6 * state.times[1])
        if clock.step <= instant and not volterra:
            slope(process, field, variables, state.values, clock.time + instant, scratch[1])
            if leave_abrupt_logarithms(variables.kinds, state.values, scratch[1], 100 * instant):
                slope(process, field, variables, state.values, clock.time, scratch[0])
                clock.step = instant
        left = state.times[clock.sample] - clock.time
        h = min(clock.step, left)
        for stage in range(1, 7):
            target = 8 if stage == 6 else 7
            point = k[target]
            _combine(k, stage, h, point)
            if volterra:
                for i in range(size):
                    densities[i] = density(point[i], RARE)
                growth_per_head(field, 0, densities, k[stage], True)
            else:
                time = clock.time + NODES[stage] * h
                slope(process, field, variables, scratch[target], time, scratch[stage])

        if not volterra:
            _allowed_errors(field, variables, tolerance, scratch[9])
            if h <= instant:
                _excuse_zeros(kinds, y, trial, allowed)
            for i in range(size):
                # Where an inflow rises from nothing, the rounding of time is all of its error.
                allowed[i] += instant * abs(k[6, i] - k[0, i]) if kinds[i] == LINEAR else 0.0
        error = slope_gap = value_gap = 0.0
        too_dense = very_rare = 0
        k0, k2, k3, k4, k5, k6, e = k[0], k[2], k[3], k[4], k[5], k[6], ERRORS
        for i in range(size):
            estimate = e[0] * k0[i] + e[2] * k2[i] + e[3] * k3[i]
            estimate += e[4] * k4[i] + e[5] * k5[i] + e[6] * k6[i]
            weight = 1 / allowed[i]
            error += (h * estimate * weight) ** 2
            # A species that is long gone has a huge logarithm, whose rounding would mask stiffness.
            present = weight if y[i] > gone else 0.0
            slope_gap += (present * (k6[i] - k5[i])) ** 2
            value_gap += (present * (trial[i] - before[i])) ** 2
            too_dense += densities[i] > limits.DENSITY
            very_rare += trial[i] < watched_log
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
            _drop_residues(kinds, y)
            accepted += 1
            if accepted % _STEPS_BETWEEN_SWITCHES == 0 and h > 1e6 * instant:
                switch_kinds(field, variables, state.values, scratch[0], troughs, clock.step)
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
                state.sampled_kinds[clock.sample, i] = kinds[i]
            clock.sample += 1
            if clock.sample == len(state.times):
                return
        if very_rare:
            return

"""The compiled rates of channels, shared by the fast engine and the mean field."""

import numpy as np
from numba import uint64

from sympatry.compiled import compiled, inlined, subroutine
from sympatry.process import arithmetic
from sympatry.process.arrays import NONE, Process
from sympatry.process.machine import place, shape_value, sum_value


@inlined
def _scaled_shape(
    process: Process, channel: int, cell: int, amounts: np.ndarray, time: float
) -> float:
    shape, _ = shape_value(process, channel, cell, (amounts, amounts, time, time), process.totals)
    return arithmetic.times(process.coefficient[place(process.coefficient, cell), channel], shape)


@inlined
def rate_per_actor(
    process: Process, channel: int, cell: int, amounts: np.ndarray, time: float
) -> float:
    """This may be negative, and then the channel does not fire."""
    program = process.programs[channel]
    for position in range(program.first, program.first + program.count):
        row = uint64(process.needed[uint64(position)])
        process.totals[row, 0], _ = sum_value(process, row, cell, (amounts, amounts, time, time))
    return _scaled_shape(process, channel, cell, amounts, time)


@subroutine
def fill_rates_per_actor(
    process: Process,
    channels: np.ndarray,
    rows: np.ndarray,
    cell: int,
    amounts: np.ndarray,
    time: float,
    rates: np.ndarray,
) -> None:
    """For several `channels`, which between them need the sums in `rows`."""
    for row in rows:
        process.totals[row, 0], _ = sum_value(process, row, cell, (amounts, amounts, time, time))
    for channel in channels:
        rates[channel] = _scaled_shape(process, uint64(channel), cell, amounts, time)


@inlined
def actors(process: Process, channel: int, amounts: np.ndarray) -> float:
    return 1.0 if process.actor[channel] == NONE else amounts[process.actor[channel]]


@compiled
def signed_rates(process: Process, states: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Rates as states × channels. Where parameters vary by cell, the states go round the cells."""
    rates = np.zeros((len(states), len(process.actor)))
    channels, rows = np.arange(len(process.actor)), np.arange(len(process.sums))
    places = max(len(process.coefficient), len(process.constants), len(process.sum_constants))
    for state in range(len(states)):
        amounts, time = states[state], times[state % len(times)]
        fill_rates_per_actor(process, channels, rows, state % places, amounts, time, rates[state])
        for channel in channels:
            present = actors(process, channel, amounts)
            rates[state, channel] = arithmetic.times(present, rates[state, channel])
    return rates


def channel_rates(process: Process, states: np.ndarray, time: float | np.ndarray) -> np.ndarray:
    """How often each channel fires in each state, at one time or at a time for each state."""
    states, times = np.array(states, float, order="C"), np.array(time, float, ndmin=1)
    return np.maximum(signed_rates(process, states, times), 0)

"""The compiled rate of a channel, shared by the fast engine and the mean field.

Every factor either rises or falls with the amount it responds to. Each function therefore takes
two states, `rising` and `falling`: the same state twice gives the rate, and the two ends of an
interval give a bound on it. Complex states work too, which yields exact derivatives.
"""

from typing import Any

import numpy as np

from sympatry.compiled import compiled, inlined
from sympatry.process.channels import DECAY, DENSITY, DILUTED, NONE, SATURATING, Process


@inlined
def place(values: np.ndarray, cell: int) -> Any:
    """Where `cell` finds its numbers in an array that may hold one set for all cells."""
    return np.uint64(cell * (len(values) > 1))


@inlined
def local_part(
    process: Process, channel: int, cell: int, rising: np.ndarray, falling: np.ndarray, one: float
) -> Any:
    """The coefficient times the factors. The actor sees `one` fewer of its own kind."""
    here = place(process.coefficient, cell)
    value = process.coefficient[here, channel]
    for position in range(process.factor_kind.shape[1]):
        kind = process.factor_kind[channel, position]
        of = process.factor_of[channel, position]
        itself = one if of == process.actor[channel] else 0.0
        constant = process.factor_constant[here, channel, position]
        if kind == DENSITY:
            value *= rising[of] - itself
        elif kind == SATURATING:
            value *= (rising[of] - itself) / (constant + (rising[of] - itself))
        elif kind == DILUTED:
            value /= constant + (falling[of] - itself)
        elif kind == DECAY:
            value *= np.exp(-constant * (falling[of] - itself))
    return value


@inlined
def rival_term(
    process: Process, row: int, rival: int, cell: int, rising: Any, falling: Any, resource: Any
) -> Any:
    """One rival's part of a row's sum, from its amount and the resource's."""
    here = place(process.weight, cell)
    value = process.weight[here, row, rival] * rising
    if process.row_kind[row] == SATURATING:
        value /= process.rival_constant[here, row, rival] + rising
    elif process.row_kind[row] == DECAY:
        value *= np.exp(-process.rival_constant[here, row, rival] * falling)
    if process.row_resource[row] != NONE:
        value *= resource / (process.resource_constant[here, row, rival] + resource)
    return value


@inlined
def rival_sum(
    process: Process, row: int, cell: int, rising: np.ndarray, falling: np.ndarray
) -> Any:
    here = place(process.weight, cell)
    weight = process.weight[here, row]
    kind, gate = process.row_kind[row], process.row_resource[row]
    resource = rising[gate]
    total = 0 * resource
    # The common cases have loops free of branches, which vectorise.
    if kind == DENSITY and gate == NONE:
        for j in range(len(weight)):
            total += weight[j] * rising[j]
    elif kind == DENSITY:
        constant = process.resource_constant[here, row]
        for j in range(len(weight)):
            total += weight[j] * rising[j] * resource / (constant[j] + resource)
    elif kind == SATURATING and gate == NONE:
        constant = process.rival_constant[here, row]
        for j in range(len(weight)):
            total += weight[j] * rising[j] / (constant[j] + rising[j])
    else:
        for j in range(len(weight)):
            total += rival_term(process, row, j, cell, rising[j], falling[j], resource)
    return total


@inlined
def season(process: Process, channel: int, cell: int, time: float) -> float:
    wave = process.season[place(process.season, cell), channel]
    if wave[0] == 0:
        return 1.0
    return (1 - wave[0] * np.cos(wave[1] * time + wave[2])) / (1 + abs(wave[0]))


@inlined
def rate_per_actor(
    process: Process, channel: int, cell: int, amounts: np.ndarray, time: float, one: float
) -> Any:
    value = local_part(process, channel, cell, amounts, amounts, one)
    if process.row[channel] != NONE:
        value *= rival_sum(process, process.row[channel], cell, amounts, amounts)
    return value * season(process, channel, cell, time)


@compiled
def channel_rates(process: Process, states: np.ndarray, time: float, one: float) -> np.ndarray:
    """How often each channel fires in each of several well-mixed states, as states × channels.

    `one` is 1.0 for a process in counts, and 0.0 for the mean field.
    """
    rates = np.zeros((len(states), len(process.actor)))
    for position, amounts in enumerate(states):
        for channel, actor in enumerate(process.actor):
            actors = 1.0 if actor == NONE else amounts[actor]
            if actors > 0:
                rate = rate_per_actor(process, channel, 0, amounts, time, one)
                rates[position, channel] = actors * rate
    return rates


@inlined
def generation_rates(
    process: Process, population: int, amounts: np.ndarray, one: float
) -> tuple[float, float, float]:
    """For a model that runs by generations: mean offspring, their hazard, and mean arrivals."""
    offspring = hazard = arrivals = 0.0
    for channel in range(len(process.actor)):
        if process.gains[channel] == population or process.loses[channel] == population:
            rate = rate_per_actor(process, channel, 0, amounts, 0.0, one)
            if process.actor[channel] == NONE:
                arrivals += rate
            elif process.gains[channel] == population:
                offspring += rate
            else:
                hazard += rate
    return offspring, hazard, arrivals

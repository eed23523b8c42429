"""The right-hand side of the equations, derived from the same channels that the agents fire."""

from typing import NamedTuple

import numpy as np

from sympatry.compiled import compiled, inlined
from sympatry.habitat import OUTSIDE
from sympatry.process.channels import DENSITY, END, NONE, Process, build_process
from sympatry.process.rates import place, rate_per_actor
from sympatry.scenario.scenario import Scenario


class Field(NamedTuple):
    """Channels of Lotka-Volterra form are folded into uᵢ(growthᵢ + ownᵢuᵢ + Σⱼ rivalsⱼᵢuⱼ).

    That makes the common case one product of a matrix and a vector. `others` lists the rest.
    """

    growth: np.ndarray
    own: np.ndarray
    rivals: np.ndarray
    #: The density below which a rival changes no rate by more than a rounding error.
    faint: np.ndarray
    others: np.ndarray
    diffusion: np.ndarray
    neighbours: np.ndarray
    hop_rates: np.ndarray


def build_field(scenario: Scenario, process: Process) -> Field:
    populations, species = len(scenario.populations), len(scenario.species)
    actor, coefficient = process.actor, process.coefficient
    sign = ((process.gains == actor) & (process.loses == NONE)).astype(float)
    sign -= (process.loses == actor) & (process.gains == NONE)
    simple = (sign != 0) & ~process.season[:, :, 0].any(axis=0)
    factors = (process.factor_kind != END).sum(axis=1)
    on_itself = (process.factor_kind == DENSITY) & (process.factor_of == actor[:, None])
    summing = process.row != NONE
    constant = simple & ~summing & (factors == 0)
    crowding = simple & ~summing & (factors == 1) & on_itself.any(axis=1)
    linear = simple & summing & (factors == 0) & (coefficient == coefficient[0]).all(axis=0)
    linear[summing] &= (process.row_kind == DENSITY) & (process.row_resource == NONE)

    def by_actor(chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
        totals = np.zeros((len(values), populations, *values.shape[2:]))
        np.add.at(totals.swapaxes(0, 1), actor[chosen], values.swapaxes(0, 1))
        return totals

    signed = sign * coefficient
    weights = signed[0, linear, None] * process.weight[:, process.row[linear]]
    rivals = by_actor(linear, weights).transpose(0, 2, 1)[:, : species * linear.any()]
    growth = by_actor(constant, signed[:, constant])
    strongest = np.abs(rivals).max(axis=(0, 2), initial=1e-100)
    return Field(
        growth,
        by_actor(crowding, signed[:, crowding]),
        np.ascontiguousarray(rivals),
        1e-14 * np.abs(growth).min() / strongest,
        np.flatnonzero(~(constant | crowding | linear)),
        scenario.diffusion.copy(),
        *scenario.habitat._hops,
    )


@inlined
def growth_per_head(
    field: Field, cell: int, u: np.ndarray, slopes: np.ndarray, skips_faint: bool
) -> None:
    """The Lotka-Volterra part of (du/dt)/u. A derivative needs even the faint rivals."""
    here = place(field.growth, cell)
    growth, own, faint = field.growth[here], field.own[here], field.faint
    rivals = field.rivals[place(field.rivals, cell)]
    for i in range(len(u)):
        slopes[i] = growth[i] + own[i] * u[i]
    # Four rivals a pass, since storing the slopes is what limits this loop.
    a = b = c = waiting = 0
    for d in range(len(rivals)):
        if skips_faint and u[d].real < faint[d]:
            continue
        if waiting < 3:
            a, b, c, waiting = b, c, d, waiting + 1
            continue
        ra, rb, rc, rd = rivals[a], rivals[b], rivals[c], rivals[d]
        ua, ub, uc, ud = u[a], u[b], u[c], u[d]
        for i in range(len(u)):
            slopes[i] += ra[i] * ua + rb[i] * ub + rc[i] * uc + rd[i] * ud
        waiting = 0
    if waiting:
        ra, rb, rc = rivals[a], rivals[b], rivals[c]
        ua, ub, uc = u[a] * (waiting > 2), u[b] * (waiting > 1), u[c]
        for i in range(len(u)):
            slopes[i] += ra[i] * ua + rb[i] * ub + rc[i] * uc


@inlined
def react(
    process: Process, field: Field, cell: int, u: np.ndarray, time: float, change: np.ndarray
) -> None:
    """Fill `change` with du/dt in one cell, without movement."""
    growth_per_head(field, cell, u, change, False)
    for i in range(len(u)):
        change[i] *= u[i]
    for channel in field.others:
        flow = rate_per_actor(process, channel, cell, u, time, 0.0)
        if process.actor[channel] != NONE:
            flow *= u[process.actor[channel]]
        if process.gains[channel] != NONE:
            change[process.gains[channel]] += flow
        if process.loses[channel] != NONE:
            change[process.loses[channel]] -= flow


@inlined
def diffuse(field: Field, cell: int, u: np.ndarray, change: np.ndarray) -> None:
    """Add to `change` the net hops into one cell; `u` is cells × populations."""
    diffusion, here = field.diffusion, u[cell]
    for direction in range(field.neighbours.shape[1]):
        neighbour, rate = field.neighbours[cell, direction], field.hop_rates[cell, direction]
        there, inflow = u[neighbour], 0.0 if neighbour == OUTSIDE else rate
        for i in range(len(change)):
            change[i] += diffusion[i] * (inflow * there[i] - rate * here[i])


@compiled
def _reactions(process: Process, field: Field, states: np.ndarray, time: float) -> np.ndarray:
    changes = np.empty_like(states)
    for cell in range(len(states)):
        react(process, field, cell, states[cell], time, changes[cell])
    return changes


@compiled
def _jacobians(process: Process, field: Field, states: np.ndarray, time: float) -> np.ndarray:
    """By the complex step (Squire and Trapp 1998): exact to rounding, with no second formula."""
    cells, populations = states.shape
    jacobians = np.empty((cells, populations, populations))
    u, change = np.empty(populations, np.complex128), np.empty(populations, np.complex128)
    for cell in range(cells):
        for j in range(populations):
            for i in range(populations):
                u[i] = complex(states[cell, i], 1e-40 * (i == j))
            react(process, field, cell, u, time, change)
            for i in range(populations):
                jacobians[cell, i, j] = change[i].imag * 1e40
    return jacobians


class MeanField:
    """A continuous-time scenario's du/dt without movement, and its Jacobian.

    States have populations on their last axis. Where parameters vary by cell, pass one state for
    each cell; otherwise any number of states.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.process = build_process(scenario)
        self.field = build_field(scenario, self.process)

    def rhs(self, state: np.ndarray, time: float = 0.0) -> np.ndarray:
        changes = _reactions(self.process, self.field, _as_rows(state), float(time))
        return changes.reshape(np.shape(state))

    def jacobian(self, state: np.ndarray, time: float = 0.0) -> np.ndarray:
        jacobians = _jacobians(self.process, self.field, _as_rows(state), float(time))
        return jacobians.reshape(*np.shape(state), -1)


def _as_rows(state: np.ndarray) -> np.ndarray:
    return np.array(state, dtype=float, order="C").reshape(-1, np.shape(state)[-1])

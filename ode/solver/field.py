"""The right-hand side of the equations, derived from the same channels that the agents fire."""

import numpy as np
from numba import uint64

from ode.solver.batches import fill_rates
from ode.solver.folding import Field, build_field
from sympatry.compiled import compiled, inlined_loosely, subroutine
from sympatry.habitat import OUTSIDE
from sympatry.problem import Problem
from sympatry.process.arithmetic import times
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.process.machine import place, shape_slope, sum_slope
from sympatry.process.rates import actors
from sympatry.scenario.scenario import Scenario, problem_of


@inlined_loosely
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
        if skips_faint and u[d] < faint[d]:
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


@inlined_loosely
def react(
    process: Process, field: Field, cell: int, u: np.ndarray, time: float, change: np.ndarray
) -> None:
    """Fill `change` with du/dt in one cell, without movement."""
    react_freely(process, field, cell, u, time, change)
    spare_the_empty(process, field, u, change)


@inlined_loosely
def react_freely(
    process: Process, field: Field, cell: int, u: np.ndarray, time: float, change: np.ndarray
) -> None:
    """`react`, as if nothing could run out."""
    growth_per_head(field, cell, u, change, False)
    for i in range(len(u)):
        change[i] *= u[i]
    if len(field.others):
        _add_other_flows(process, field, cell, u, time, change)


@inlined_loosely
def _add_other_flows(
    process: Process, field: Field, cell: int, u: np.ndarray, time: float, change: np.ndarray
) -> None:
    flows = field.flows
    fill_rates(process, field.others, field.rows, cell, u, time, field.room, field.shapes, flows)
    for each in field.others:
        channel = uint64(each)
        rate = field.floor if flows[channel] < field.floor else flows[channel]
        flow = flows[channel] = times(actors(process, channel, u), rate)
        for k in range(uint64(process.first[channel]), uint64(process.first[each + 1])):
            change[uint64(process.changed[k])] += times(process.by[k], flow)


@inlined_loosely
def spare_the_empty(process: Process, field: Field, u: np.ndarray, change: np.ndarray) -> None:
    """As among individuals, no more is taken from an empty population than flows into it."""
    # Holding one back may starve the next, so this goes round again.
    for _ in range(len(u) * (len(field.drains) > 0)):
        held = False
        for empty in range(len(u)):
            if u[empty] <= 0 and change[empty] < 0:
                _hold_back(process, field, empty, change)
                held = True
        if not held:
            break


@subroutine
def _hold_back(process: Process, field: Field, empty: int, change: np.ndarray) -> None:
    shortfall, demand = -change[empty], 0.0
    for cutting in range(2):
        for channel in field.drains:
            entries = range(process.first[channel], process.first[channel + 1])
            taken = 0.0
            for k in entries:
                taken -= process.by[k] * (process.changed[k] == empty)
            if taken > 0 and not cutting:
                demand += taken * field.flows[channel]
            elif taken > 0 and demand > 0:
                cut = field.flows[channel] * min(1.0, shortfall / demand)
                field.flows[channel] -= cut
                for k in entries:
                    change[process.changed[k]] -= process.by[k] * cut
    change[empty] = 0.0


@inlined_loosely
def diffuse(field: Field, cell: int, u: np.ndarray, change: np.ndarray) -> None:
    """Add to `change` the net hops into one cell; `u` is cells × populations."""
    diffusion, here = field.diffusion, u[cell]
    for direction in range(field.neighbours.shape[1]):
        neighbour, rate = field.neighbours[cell, direction], field.hop_rates[cell, direction]
        there, inflow = u[neighbour], 0.0 if neighbour == OUTSIDE else rate
        for i in range(len(change)):
            change[i] += diffusion[i] * (inflow * there[i] - rate * here[i])
    if len(field.origins):
        for link in range(field.first_link[cell], field.first_link[cell + 1]):
            there, inflow = u[field.origins[link]], field.inflows[link]
            for i in range(len(change)):
                change[i] += diffusion[i] * inflow * there[i]


@compiled
def _reactions(process: Process, field: Field, states: np.ndarray, time: float) -> np.ndarray:
    changes = np.empty_like(states)
    for cell in range(len(states)):
        react(process, field, cell, states[cell], time, changes[cell])
    return changes


@compiled
def _jacobians(process: Process, field: Field, states: np.ndarray, time: float) -> np.ndarray:
    """Each rate's program is differentiated step by step, which is exact to rounding."""
    cells, populations = states.shape
    jacobians = np.zeros((cells, populations, populations))
    per_head, nudge = np.zeros(populations), np.zeros(populations)
    for cell in range(cells):
        u, jacobian = states[cell], jacobians[cell]
        rivals, own = field.rivals[place(field.rivals, cell)], field.own[place(field.own, cell)]
        growth_per_head(field, cell, u, per_head, False)
        for i in range(populations):
            for j in range(len(rivals)):
                jacobian[i, j] = u[i] * rivals[j, i]
            jacobian[i, i] += per_head[i] + u[i] * own[i]
        for j in range(populations * (len(field.others) > 0)):
            nudge[j] = 1.0
            inputs, totals = (u, nudge, time, 0.0), process.totals
            for row in field.rows:
                totals[row, 0], totals[row, 1] = sum_slope(process, row, cell, inputs)
            for channel in field.others:
                scale = process.coefficient[place(process.coefficient, cell), channel]
                shape, slope = shape_slope(process, channel, cell, inputs, totals)
                rate = times(scale, shape)
                # At a rate of zero, only one direction of an event may count.
                if rate < field.floor or (rate == 0 and process.channels[channel].mirrored):
                    continue
                slope = times(actors(process, channel, u), times(scale, slope))
                slope += rate if process.actor[channel] == j else 0.0
                for k in range(process.first[channel], process.first[channel + 1]):
                    jacobian[process.changed[k], j] += times(process.by[k], slope)
            nudge[j] = 0.0
    return jacobians


class MeanField:
    """A scenario's du/dt without movement, and its Jacobian; for a typed map, the next state.

    States have populations on their last axis. Where parameters vary by cell, pass one state for
    each cell; otherwise any number of states.
    """

    def __init__(self, scenario: Scenario | Problem, process: Process | None = None) -> None:
        problem = scenario if isinstance(scenario, Problem) else problem_of(scenario)
        self.process = build_process(problem) if process is None else process
        self.field = build_field(problem, self.process)

    def rhs(self, state: np.ndarray, time: float = 0.0) -> np.ndarray:
        changes = _reactions(self.process, self.field, _as_rows(state), float(time))
        return changes.reshape(np.shape(state))

    def jacobian(self, state: np.ndarray, time: float = 0.0) -> np.ndarray:
        jacobians = _jacobians(self.process, self.field, _as_rows(state), float(time))
        return jacobians.reshape(*np.shape(state), np.shape(state)[-1])


def _as_rows(state: np.ndarray) -> np.ndarray:
    return np.array(state, dtype=float, order="C").reshape(-1, np.shape(state)[-1])

"""The stationary points at which a given set of populations, and no other, is present."""

from typing import NamedTuple

import numpy as np

from ode.stability.systems import Pair, System
from sympatry import limits
from sympatry.runner import checkpoint

_BALANCED = 1e-11
_SINGULAR = 1e-11
_LOG_RANGE = (-200.0, np.log(limits.DENSITY))
_NEWTON_STEPS = 60
_LONGEST_STEP = 2.0


class Root(NamedTuple):
    state: np.ndarray
    isolated: bool = True


def linear_roots(linear: Pair, present: np.ndarray, near: np.ndarray | None = None) -> list[Root]:
    """The positive solution of Bu = a, if any. Of many, one in the middle or the one `near`."""
    growth, interaction = linear[0][present], linear[1][np.ix_(present, present)]
    if not np.isfinite(growth).all():
        return []
    # Rows and columns are scaled, so that neither rates nor units decide what is singular.
    rows = _largest(interaction, axis=1)
    units = _largest(interaction / rows[:, None], axis=0)
    matrix, target = interaction / rows[:, None] / units, growth / rows
    start = np.zeros(len(units)) if near is None else near[present] * units
    step, _, rank, _ = np.linalg.lstsq(matrix, target - matrix @ start, rcond=_SINGULAR)
    isolated = rank == len(matrix)
    solution = np.linalg.solve(matrix, target) if isolated else start + step
    if not isolated:
        if np.abs(matrix @ solution - target).max() > 1e-9 * np.abs(target).max():
            return []
        if near is None and solution.min() <= 1e-9 * solution.max():
            solution = _most_positive(matrix, target)
    if solution.min() <= 1e-12 * solution.max():
        return []
    state = np.zeros(len(present))
    state[present] = solution / units
    return [Root(state, bool(isolated))]


def _largest(matrix: np.ndarray, axis: int) -> np.ndarray:
    largest = np.abs(matrix).max(axis=axis)
    return np.where(largest > 0, largest, 1.0)


def _most_positive(matrix: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The solution u = floor + rest, with rest ≥ 0, that has the highest floor."""
    from scipy.optimize import linprog

    scale = np.abs(target).max() or 1.0
    best = linprog(
        [-1.0] + [0.0] * len(matrix),
        A_eq=np.column_stack([matrix.sum(axis=1), matrix]),
        b_eq=target / scale,
        bounds=[(0, 1)] + [(0, None)] * len(matrix),
    )
    if not best.success or best.x[0] < 1e-6:
        return np.zeros(len(matrix))
    return scale * (best.x[0] + best.x[1:])


def newton_roots(system: System, present: np.ndarray, starts: np.ndarray) -> list[Root]:
    """The distinct roots that Newton's method reaches from `starts` (states, one in each row).

    It solves ln gains = ln losses in ln u. There the equations are nearly linear far from a root,
    no density turns negative, and neither units nor speeds matter.
    """
    with np.errstate(all="ignore"):
        logs = _converged(system, present, np.log(starts[:, present]))
        logs = logs[~_on_the_boundary(system, present, logs)]
        roots: list[Root] = []
        while len(logs):
            isolated = _is_isolated(system, present, logs[0])
            if isolated or all(root.isolated for root in roots):
                roots.append(Root(_states(present, logs[0]), isolated))
            logs = logs[np.abs(logs - logs[0]).max(axis=1) > 1e-5]
    return roots


def _states(present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    states = np.zeros((*logs.shape[:-1], len(present)))
    states[..., present] = np.exp(logs)
    return states


def _imbalance(system: System, present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    gains, losses = (flow[:, present] for flow in system.flows(_states(present, logs)))
    return np.where(gains == losses, 0.0, np.log(gains / losses))


def _elasticities(system: System, present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The derivative of the imbalance with respect to the logarithms."""
    states = _states(present, logs)
    gains, losses = (
        slope[:, present][:, :, present] * np.exp(logs)[:, None] / flow[:, present, None]
        for slope, flow in zip(system.slopes(states), system.flows(states), strict=True)
    )
    return np.nan_to_num(gains - losses, nan=0.0, posinf=0.0, neginf=0.0)


def _converged(system: System, present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Where the starts end, in their order, without those that find no root."""
    moving = np.arange(len(logs))
    for _ in range(_NEWTON_STEPS):
        checkpoint()
        imbalance = _imbalance(system, present, logs[moving])
        finite = np.isfinite(imbalance).all(axis=1)
        moving, imbalance = moving[finite], imbalance[finite]
        if not len(moving):
            break
        steps = _newton_steps(_elasticities(system, present, logs[moving]), imbalance)
        lengths = np.abs(steps).max(axis=1)
        logs[moving] -= steps / np.maximum(lengths / _LONGEST_STEP, 1)[:, None]
        inside = ((logs[moving] > _LOG_RANGE[0]) & (logs[moving] < _LOG_RANGE[1])).all(axis=1)
        moving = moving[inside & (lengths > 1e-12)]
    balanced = np.abs(_imbalance(system, present, logs)) < _BALANCED
    return logs[(balanced & (logs > _LOG_RANGE[0]) & (logs < _LOG_RANGE[1])).all(axis=1)]


def _newton_steps(matrices: np.ndarray, imbalance: np.ndarray) -> np.ndarray:
    """Plain solves where they are safe, since a pseudo-inverse costs ten times as much."""
    regular = np.abs(np.linalg.det(matrices)) > 1e-9
    steps = np.empty((*imbalance.shape, 1))
    steps[regular] = np.linalg.solve(matrices[regular], imbalance[regular, :, None])
    steps[~regular] = np.linalg.pinv(matrices[~regular], 1e-13) @ imbalance[~regular, :, None]
    return steps[..., 0]


def _on_the_boundary(system: System, present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Roots that only approach a point with fewer populations, as happens at a bifurcation."""
    rare = logs < np.log(1e-6 * typical_densities(system)[present])
    rarer = np.abs(_imbalance(system, present, logs - 5 * rare)).max(axis=1)
    return rare.any(axis=1) & (rarer < 100 * _BALANCED)


def _is_isolated(system: System, present: np.ndarray, root: np.ndarray) -> bool:
    """A singular root is a fold if a start beside it comes back, and a continuum if it stays."""
    _, sizes, directions = np.linalg.svd(_elasticities(system, present, root[None])[0])
    if sizes[-1] > 1e-9:
        return True
    ends = _converged(system, present, root + 0.01 * directions[-1:])
    return not (np.abs(ends - root) > 1e-4).any()


def typical_densities(system: System) -> np.ndarray:
    """A rough scale for each population: the larger of its start and its capacity."""
    scenario = system.scenario
    species = len(scenario.species)
    scale = scenario.initial.max(axis=1)
    for name, part in (("capacity", scale[:species]), ("resource_capacity", scale[species:])):
        if name in scenario.parameters and part.size:
            capacity = scenario.parameters[name]
            part[:] = np.maximum(part, capacity if capacity.shape == part.shape else capacity.max())
    return np.where(scale > 0, scale, scale.max() or 1.0)

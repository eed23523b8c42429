"""Stationary points at which typed rates are not smooth, so that a Jacobian would mislead."""

import numpy as np

from ode.stability.systems import System

#: Shares of a typical density at which an absent population is tried.
_RARE, _RARER = 1e-70, 1e-150


def growth_when_rare(system: System, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each absent population's growth per head, and whether a constant drain holds it at zero.

    The growth is infinite if it has no limit, and NaN if the population fills another empty one.
    """
    absent = np.flatnonzero(state == 0)
    traces = np.diag(system.typical)[absent]
    changes = [system.change(state + depth * traces) for depth in (_RARE, _RARER)]
    near, nearer = (change[np.arange(len(absent)), absent] for change in changes)
    first, second = near / (_RARE * traces.sum(axis=1)), nearer / (_RARER * traces.sum(axis=1))
    rates, held = np.full(len(state), np.nan), np.zeros(len(state), bool)
    limit = np.where(abs(second) > 1.01 * abs(first), np.inf * np.sign(second), second)
    limit[abs(second) < 0.5 * abs(first)] = 0.0
    rates[absent] = np.log1p(np.maximum(limit, -1)) if system.generations else limit
    held[absent] = (near < 0) & (nearer < 0.5 * near)
    fills = (changes[1][:, absent] > 0) & ~np.eye(len(absent), dtype=bool)
    rates[absent[fills.any(axis=1) & ~held[absent]]] = np.nan
    return rates, held


def is_smooth(system: System, state: np.ndarray, gross: np.ndarray, free: np.ndarray) -> bool:
    """Whether the Jacobian of the `free` populations is finite, and the same from every side."""
    sizes = np.where(state > 0, state, system.typical)
    rare = np.where(state > 0, state, _RARE * sizes * free)
    single = np.eye(len(state), dtype=bool)[free]
    lower = np.where(state > 0, state * (1 - 1e-9), _RARER * sizes)
    probes = [state[None], np.where(single, lower, rare), np.where(single, rare * (1 + 1e-9), rare)]
    gains, losses = system.slopes(np.vstack(probes))
    jacobians = ((gains - losses) * sizes)[:, free][:, :, free]
    gross = (gross * sizes)[np.ix_(free, free)]
    allowed = 1e-4 * gross + 1e-7 * gross.sum(axis=1, keepdims=True) + 1e-20 * sizes[free, None]
    return bool(np.isfinite(jacobians).all() and (abs(jacobians - jacobians[0]) <= allowed).all())


def jacobian_while_held(system: System, state: np.ndarray, held: np.ndarray) -> np.ndarray:
    """By differences, since a drain on an empty population takes only what flows in."""
    steps = np.diag(np.where(state > 0, 1e-5 * state, _RARE * system.typical))[~held]
    above, below = state + steps, np.maximum(state - steps, 0)
    jacobian = np.zeros((len(state), len(state)))
    jacobian[:, ~held] = (system.change(above) - system.change(below)).T / (above - below).sum(1)
    # So small a step is lost in the rounding of those present, whose slopes are known.
    known = np.ix_(state > 0, (state == 0) & ~held)
    jacobian[known] = np.subtract(*system.slopes(state))[known]
    return jacobian


def attracts_alone(system: System, state: np.ndarray) -> bool:
    """For one population: whether it moves towards the point from both sides."""
    offsets = 1e-6 * state * np.array([[1], [-1]]) if state[0] else _RARE * system.typical[None]
    pull = system.change(state + offsets) / offsets
    return bool(((pull < 0) & ((pull > -2) | (not system.generations))).all())

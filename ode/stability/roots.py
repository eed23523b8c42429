"""The stationary points at which a given set of populations, and no other, is present."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ode.stability.balance import by_difference, by_ratio, states_of
from ode.stability.systems import Pair, System
from ode.stability.totals import Totals
from sympatry import limits
from sympatry.runner import checkpoint

_BALANCED = 1e-11
_SINGULAR = 1e-11
_LOG_RANGE = (-200.0, np.log(limits.DENSITY))
_NEWTON_STEPS = 60
_LONGEST_STEP = 2.0

_Balance = Callable[[System, np.ndarray, np.ndarray], Pair]


class Root(NamedTuple):
    state: np.ndarray
    isolated: bool = True


def linear_roots(
    linear: Pair, present: np.ndarray, near: np.ndarray | None = None, totals: Totals | None = None
) -> list[Root]:
    """The positive solution of Bu = a, if any. Of many, one in the middle or the one `near`."""
    growth, interaction = linear[0][present], linear[1][np.ix_(present, present)]
    if not np.isfinite(growth).all():
        return []
    if totals is not None:
        growth = np.append(growth, totals.values)
        interaction = np.vstack([interaction, totals.weights[:, present]])
    # Rows and columns are scaled, so that neither rates nor units decide what is singular.
    rows = _largest(interaction, axis=1)
    units = _largest(interaction / rows[:, None], axis=0)
    matrix, target = interaction / rows[:, None] / units, growth / rows
    start = np.zeros(len(units)) if near is None else near[present] * units
    step, _, rank, _ = np.linalg.lstsq(matrix, target - matrix @ start, rcond=_SINGULAR)
    isolated, regular = rank == len(units), rank == len(matrix)
    solution = np.linalg.solve(matrix, target) if regular else start + step
    if not regular:
        if np.abs(matrix @ solution - target).max() > 1e-9 * np.abs(target).max():
            return []
        if near is None and not isolated and solution.min() <= 1e-9 * solution.max():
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
        [-1.0] + [0.0] * matrix.shape[1],
        A_eq=np.column_stack([matrix.sum(axis=1), matrix]),
        b_eq=target / scale,
        bounds=[(0, 1)] + [(0, None)] * matrix.shape[1],
    )
    if not best.success or best.x[0] < 1e-6:
        return np.zeros(matrix.shape[1])
    return scale * (best.x[0] + best.x[1:])


def newton_roots(system: System, present: np.ndarray, near: np.ndarray | None = None) -> list[Root]:
    """The distinct roots that Newton's method reaches from the state `near`, or many starts."""
    with np.errstate(all="ignore"):
        if near is None:
            logs = _from_many_starts(system, present)
        else:
            logs = _by_each_balance(system, present, np.log(near[None, present]))
        logs = _distinct(logs[~_on_the_boundary(system, present, logs)])
        roots: list[Root] = []
        for root, regular in zip(logs, _regular(system, present, logs), strict=True):
            if regular or all(each.isolated for each in roots):
                isolated = bool(regular) or _comes_back(system, present, root)
                roots.append(Root(states_of(present, root), isolated))
    return roots


def _from_many_starts(system: System, present: np.ndarray) -> np.ndarray:
    """The starts are always the same, so that the answer does not depend on the scenario's seed."""
    shape = (24 * 2 ** int(present.sum()), int(present.sum()))
    random, typical = np.random.default_rng(0), np.log(system.typical[present])
    even, wide = 1.2 * random.random(shape), 10 ** random.uniform(-5, 2, shape)
    usual = np.log(np.vstack([np.full((1, shape[1]), 0.5), even, wide]))
    logs = _by_each_balance(system, present, typical + usual)
    if not system.typed and "capacity" in system.scenario.parameters:
        return logs
    # Only the start tells the scale, and it may be far from any rest.
    far = np.linspace(-28, 28, shape[0])[:, None] + random.uniform(-4, 4, shape) * (shape[1] > 1)
    more = np.vstack([logs, _by_each_balance(system, present, typical + far)])
    # Far out, a slow rate is lost in the rounding of fast ones, which looks like a line of rests.
    found = _distinct(more[_regular(system, present, more)])[:12]
    if not len(found):
        return logs
    around = found[np.arange(shape[0]) % len(found)] + random.normal(0, 1.5, shape)
    between = [(first + second) / 2 for first, second in combinations(found, 2)]
    more = _by_each_balance(system, present, np.vstack([around, *between]))
    return np.vstack([logs, found, more[_regular(system, present, more)]])


def _distinct(logs: np.ndarray) -> np.ndarray:
    kept = [logs[:0]]
    while len(logs):
        kept.append(logs[:1])
        logs = logs[np.abs(logs - logs[0]).max(axis=1) > 1e-5]
    return np.vstack(kept)


def _by_each_balance(system: System, present: np.ndarray, starts: np.ndarray) -> np.ndarray:
    balances = [by_difference] * system.reversible + [by_ratio]
    return np.vstack([_converged(each, system, present, starts.copy()) for each in balances])


def _balance(system: System) -> _Balance:
    """The one that has a value at every root."""
    return by_difference if system.reversible else by_ratio


def _converged(
    balance: _Balance, system: System, present: np.ndarray, logs: np.ndarray
) -> np.ndarray:
    """Where the starts end, in their order, without those that find no root."""
    moving = np.arange(len(logs))
    for _ in range(_NEWTON_STEPS):
        checkpoint()
        imbalance, slopes = balance(system, present, logs[moving])
        finite = np.isfinite(imbalance).all(axis=1)
        moving = moving[finite]
        if not len(moving):
            break
        steps = _newton_steps(slopes[finite], imbalance[finite])
        lengths = np.abs(steps).max(axis=1)
        logs[moving] -= steps / np.maximum(lengths / _LONGEST_STEP, 1)[:, None]
        inside = ((logs[moving] > _LOG_RANGE[0]) & (logs[moving] < _LOG_RANGE[1])).all(axis=1)
        moving = moving[inside & (lengths > 1e-12)]
    logs = logs[((logs > _LOG_RANGE[0]) & (logs < _LOG_RANGE[1])).all(axis=1)]
    return logs[(np.abs(_balance(system)(system, present, logs)[0]) < _BALANCED).all(axis=1)]


def _newton_steps(matrices: np.ndarray, imbalance: np.ndarray) -> np.ndarray:
    """Plain solves where they are safe, since a pseudo-inverse costs ten times as much."""
    count, rows, columns = matrices.shape
    steps, regular = np.empty((count, columns, 1)), np.zeros(count, bool)
    if rows == columns:
        regular = np.abs(np.linalg.det(matrices)) > 1e-9
        steps[regular] = np.linalg.solve(matrices[regular], imbalance[regular, :, None])
    if not regular.all():
        steps[~regular] = np.linalg.pinv(matrices[~regular], 1e-13) @ imbalance[~regular, :, None]
    return steps[..., 0]


def _on_the_boundary(system: System, present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """Roots that only approach a point with fewer populations, as happens at a bifurcation."""
    rare = logs < np.log(1e-6 * system.typical[present])
    rarer = np.abs(_balance(system)(system, present, logs - 5 * rare)[0]).max(axis=1)
    return rare.any(axis=1) & (rarer < 100 * _BALANCED)


def _regular(system: System, present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    slopes = _balance(system)(system, present, logs)[1]
    return np.linalg.svd(slopes, compute_uv=False)[:, -1] > 1e-9


def _comes_back(system: System, present: np.ndarray, root: np.ndarray) -> bool:
    """A singular root is a fold if a start beside it comes back, and a continuum if it stays."""
    directions = np.linalg.svd(_balance(system)(system, present, root[None])[1][0])[2]
    ends = _converged(_balance(system), system, present, root + 0.01 * directions[-1:])
    return not (np.abs(ends - root) > 1e-4).any()

"""The borders between the basins of attraction of two variables."""

import numpy as np
from scipy.integrate import LSODA

from ode.solver.scipy_quirks import one_lsoda
from ode.stability.points import Equilibrium
from ode.stability.systems import System

_MOST_STEPS = 2000


def separatrices(system: System, points: list[Equilibrium], box: np.ndarray) -> list[np.ndarray]:
    """The orbits of an ODE that end at a saddle from inside the quadrant, as points × 2.

    Each is followed back in time until it rests, or leaves the rectangle from 0 to `box`.
    """
    curves = []
    for point in points:
        if point.kind != "saddle" or len(point.eigenvalues) < 2:
            continue
        values, vectors = np.linalg.eig(point.jacobian)
        inward = vectors[:, values.real.argmin()].real
        step = 1e-5 * inward / np.abs(inward / box).max()
        for start in (point.state + step, point.state - step):
            if (start > 1e-15 * box).all():
                longest = 1000 / np.abs(values).min()
                curves.append(np.vstack([point.state, *_backwards(system, start, box, longest)]))
    return curves


def _backwards(system: System, start: np.ndarray, box: np.ndarray, time: float) -> list[np.ndarray]:
    def slope(_: float, state: np.ndarray) -> np.ndarray:
        gains, losses = system.flows(np.clip(state, 0, 2 * box))
        return losses - gains

    curve = [start]
    with one_lsoda:
        solver = LSODA(slope, 0.0, start, time, rtol=1e-9, atol=1e-12 * box)
        while solver.status == "running" and len(curve) < _MOST_STEPS and (solver.y < box).all():
            solver.step()
            curve.append(solver.y.copy())
    return curve


def winners(system: System, states: np.ndarray, generations: int = 300) -> np.ndarray:
    """For Ricker's map without immigration: whether the first species ends ahead of the second."""
    assert system.linear is not None
    log_fecundity, crowding = system.linear
    logs = np.log(states)
    for _ in range(generations):
        logs += log_fecundity - np.exp(np.minimum(logs, 100)) @ crowding.T
    return logs[..., 0] > logs[..., 1]

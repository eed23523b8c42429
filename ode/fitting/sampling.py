"""Draws of the unknowns, in proportion to how well they fit.

This is Metropolis's method with Langevin proposals shaped by the local curvature (Girolami and
Calderhead 2011). The prior is flat in each value and in 1 / size, up to about ten times its
estimate.
"""

from typing import NamedTuple

import numpy as np

from ode.fitting.estimation import Fitted
from sympatry.progress import stage
from sympatry.seeds import stream
from sympatry.threads import one_thread

_STEPS_PER_DRAW, _WARM_UP, _ACCEPTED = 15, 400, 0.5


class _State(NamedTuple):
    #: The logarithm of each coordinate's distance from its lower bound, which no step can cross.
    u: np.ndarray
    z: np.ndarray
    log_density: float
    #: Newton's step, and the curvature's Cholesky factor.
    uphill: np.ndarray
    factor: np.ndarray


def draw_values(fitted: Fitted, count: int) -> np.ndarray:
    """Draws × unknowns, in the order of the chain, so that neighbours may be alike."""
    random = np.random.default_rng(stream(fitted.plan.scenario.seed, "fit", "draws"))
    chain, coordinates = _Chain(fitted), fitted.objective.coordinates
    steps, kept, stride = _WARM_UP + count * _STEPS_PER_DRAW, [], 0.8
    with one_thread(), np.errstate(all="ignore"), stage("Drawing parameters", steps) as advance:
        here = chain.first()
        for step in range(steps):
            noise = np.linalg.solve(here.factor.T, random.standard_normal(len(here.u)))
            there = chain.state(here.u + _drift(here, stride) + stride * noise)
            chance = _acceptance(here, there, stride) if there else 0.0
            here = there if there and random.random() < chance else here
            if step < _WARM_UP:
                stride = min(stride * np.exp((chance - _ACCEPTED) / (5 + step / 10)), 1.4)
            kept.append(here.z)
            advance(1)
    return coordinates.values(np.array(kept[_WARM_UP::_STEPS_PER_DRAW]))


def _drift(state: _State, stride: float) -> np.ndarray:
    return stride**2 / 2 * state.uphill


def _acceptance(here: _State, there: _State, stride: float) -> float:
    def log_flow(a: _State, b: _State) -> float:
        scores = a.factor.T @ (b.u - a.u - _drift(a, stride)) / stride
        return a.log_density + np.log(a.factor.diagonal()).sum() - scores @ scores / 2

    return float(np.nan_to_num(np.exp(min(log_flow(there, here) - log_flow(here, there), 0.0))))


class _Chain:
    def __init__(self, fitted: Fitted) -> None:
        self.fitted, self.objective = fitted, fitted.objective
        self.coordinates = fitted.objective.coordinates
        self.effort = fitted.effort._replace(tolerance=max(fitted.effort.tolerance, 1e-7))
        # A value whose estimate is 0 has no size of its own, and goes by its scale.
        usual = [1 if each.kind == "parameter" else 100 for each in fitted.plan.unknowns]
        self.widths = 10 * np.maximum(np.abs(np.sinh(fitted.best.z)), usual)

    def first(self) -> _State:
        best, room = self.fitted.best, self.coordinates.upper - self.coordinates.lower
        errors = 1 / np.sqrt(best.curvature.diagonal() / best.unit + 1)
        for share in (0.3, 1e-3, 1e-9):
            margin = share * np.minimum(errors, room)
            above = np.clip(best.z - self.coordinates.lower, margin, room - margin)
            if state := self.state(np.log(above)):
                return state
        raise AssertionError("the best fit has a cost, and so have its neighbours")

    def state(self, u: np.ndarray) -> _State | None:
        above = np.exp(u)
        z = self.coordinates.lower + above
        point = (
            self.objective.point(z, self.effort) if (z <= self.coordinates.upper).all() else None
        )
        if point is None:
            return None
        sinh, cosh, widths = np.sinh(z), np.cosh(z), self.widths
        log_prior = (np.log(cosh) - np.log1p((sinh / widths) ** 2) + u).sum()
        slope = sinh / cosh - 2 * sinh * cosh / (widths**2 + sinh**2) - point.gradient / point.unit
        curvature = (point.curvature / point.unit + np.eye(len(z))) * np.outer(above, above)
        curvature += np.eye(len(z))
        try:
            factor = np.linalg.cholesky(curvature)
        except np.linalg.LinAlgError:
            return None
        uphill = np.linalg.solve(curvature, above * slope + 1)
        deviance = self.objective.deviance(point.cost, self.fitted.best.cost)
        return _State(u, z, log_prior - deviance / 2, uphill, factor)


def effective_count(sample: np.ndarray) -> float:
    """How many independent draws a chain's values are worth, by Geyer's (1992) positive sums."""
    centred, count = sample - sample.mean(), len(sample)
    if not centred.any():
        return float(count)
    correlations = np.correlate(centred, centred, "full")[count - 1 :] / (centred @ centred)
    pairs = correlations[: count // 2 * 2].reshape(-1, 2).sum(axis=1)
    return count / max(2 * pairs[np.logical_and.accumulate(pairs > 0)].sum() - 1, 1.0)

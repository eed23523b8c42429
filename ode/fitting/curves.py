"""The fitted solution beside the data. Tables are lists of rows, with times on the data's clock."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ode.fitting.estimation import Fitted
from ode.solver.solution import solve
from sympatry.scenario.scenario import derived

_SAMPLES = 201


class Residual(NamedTuple):
    series: str
    time: float
    species: str
    observed: float
    #: Under `noise`, the forecast from the observations before it.
    fitted: float
    #: A difference, a difference of logarithms, or under `noise` one in standard deviations.
    residual: float


class CurvePoint(NamedTuple):
    series: str
    time: float
    species: str
    density: float
    #: 95% of the draws' solutions lie between these; NaN without draws.
    low: float
    high: float


def residuals(fitted: Fitted) -> list[Residual]:
    plan, rows = fitted.plan, []
    for number, run in enumerate(plan.runs):
        values, filtered = fitted.values[:, None], plan.loss == "noise"
        forecasts = fitted.objective.forecasts(number, values, fitted.effort, filtered=filtered)
        assert forecasts is not None
        for row, i in np.argwhere(np.isfinite(run.course.data)):
            observed, (mean, variance) = run.course.data[row, i], forecasts[:, row, i, 0]
            gap = np.log(observed / max(mean, 1e-300)) if plan.loss == "log" else observed - mean
            gap /= variance**0.5 if filtered else 1.0
            time, name = run.series.times[row - 1], plan.scenario.populations[i]
            rows.append(Residual(run.series.name, time, name, observed, mean, gap))
    return rows


def curves(fitted: Fitted, draws: np.ndarray | None) -> list[CurvePoint]:
    plan, rows = fitted.plan, []
    for number, run in enumerate(plan.runs):
        times = np.linspace(run.course.times[0], run.course.times[-1], _SAMPLES)
        times = np.unique(times.round() if plan.scenario.model.generations else times)
        solution = partial(fitted.objective.solution, number, times, effort=fitted.effort)
        best = solution(fitted.values)
        low = high = np.full(best.shape, np.nan)
        if draws is not None:
            drawn = np.array([solution(values) for values in draws[:400]])
            drawn = np.where(np.isnan(drawn), np.inf, drawn)
            low, high = np.quantile(drawn, [0.025, 0.975], axis=0, method="nearest")
        for i in np.flatnonzero(~run.absent):
            name = plan.scenario.populations[i]
            points = zip(times + plan.t0, best[:, i], low[:, i], high[:, i], strict=True)
            rows += [CurvePoint(run.series.name, time, name, *rest) for time, *rest in points]
    return rows


def gap_from_solver(fitted: Fitted) -> float:
    """The greatest distance from the `ode` engine's solution, as a share of a population's peak."""
    number, run = min(enumerate(fitted.plan.runs), key=lambda pair: pair[1].course.times[0])
    if not run.course.times[-1]:
        return 0.0
    scenario = derived(fitted.scenario(series=number), {"t_end": float(run.course.times[-1])})
    exact = solve(scenario).densities[0]
    ours = fitted.objective.solution(number, scenario.times, fitted.values, fitted.effort)
    gaps = np.abs(ours - exact) / np.maximum(exact.max(axis=0), 1e-300)
    return float(np.nan_to_num(gaps, nan=np.inf).max())

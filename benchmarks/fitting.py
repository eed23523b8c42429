"""The lynx-hare fit against SciPy's `least_squares` over `solve_ivp`, from the same starts.

It needs the Hudson's Bay Company's pelts as ../shared/data/series/lynx_hare.csv.
"""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import Row, require, timed
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from ode.fitting.estimation import fit_series
from ode.fitting.objective import Objective
from ode.fitting.plan import make_plan
from ode.fitting.search import descend_from, fine_effort, polish
from sympatry import Scenario
from sympatry.series import Series
from sympatry.tables.time_series import read_series

DATA = Path(__file__).parents[2] / "shared" / "data" / "series" / "lynx_hare.csv"
GUESS = {"alpha": 1.0, "beta": 0.05, "gamma": 1.0, "delta": 0.05}
EQUATIONS = "dhare/dt = (alpha - beta*lynx)*hare\ndlynx/dt = (delta*hare - gamma)*lynx"
SCENARIO = Scenario(
    model={"equations": EQUATIONS}, size=1, t_end=20, initial=1, parameters=GUESS, seed=1
)
STARTS = 20


def ours(series: Series, starts: np.ndarray) -> list[float]:
    objective = Objective(make_plan(SCENARIO, [series], list(GUESS), "squares", {}, False, None))
    with np.errstate(all="ignore"):
        ends = descend_from(objective, list(objective.coordinates.of(starts)))
        best = polish(objective, ends[0].z, fine_effort(objective, ends[0].z))
    assert best is not None
    return [best.cost, *(end.cost for end in ends[1:])]


def scipys(series: Series, starts: np.ndarray, method: str) -> list[float]:
    """In the parameters' logarithms, which keeps it from solutions that never end."""
    times = series.times - series.times[0]

    def residuals(logs: np.ndarray) -> np.ndarray:
        alpha, beta, gamma, delta, *start = np.exp(logs).tolist()

        def rates(_: float, y: np.ndarray) -> tuple[float, float]:
            return (alpha - beta * y[1]) * y[0], (delta * y[0] - gamma) * y[1]

        path = solve_ivp(rates, times[[0, -1]], start, method, times, rtol=1e-6, atol=1e-9)
        return (path.y.T - series.values).ravel() if path.success else np.full(42, 1e6)

    stop = {"ftol": 1e-5, "max_nfev": 60, "diff_step": 1e-5}
    with np.errstate(all="ignore"):
        return sorted(2 * least_squares(residuals, np.log(x), **stop).cost for x in starts)


def rows() -> Iterator[Row]:
    if not DATA.exists():
        print(f"Skipped: {DATA} is absent.")
        return
    (series,), _ = read_series(DATA, SCENARIO.populations)
    scatter = np.random.default_rng(1).normal(0, [0.7] * 4 + [0.2] * 2, (STARTS, 6))
    starts = np.array([*GUESS.values(), *series.values[0]]) * np.exp(scatter)
    seconds, costs = timed(lambda: ours(series, starts))
    whole, _ = timed(lambda: fit_series(SCENARIO, [series], list(GUESS)))
    for method in ("LSODA", "RK45"):
        began = time.process_time()
        theirs = scipys(series, starts, method)
        taken = time.process_time() - began
        hits = [sum(cost < 1.001 * costs[0] for cost in each) for each in (costs, theirs)]
        claim = f"the same best fit, from {hits[0]} and {hits[1]} starts"
        check = require(abs(theirs[0] / costs[0] - 1) < 1e-3, claim)
        peer = f"SciPy, {method}"
        work = f"lynx and hare, {STARTS} starts"
        yield Row(work, f"{seconds:.2f} s", peer, f"{taken:.1f} s", taken / seconds, check)
    yield Row("the default fit: 40 starts and four profile intervals", f"{whole:.2f} s")

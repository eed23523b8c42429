"""`extinction`: when no individual is left, exactly for small systems and from runs otherwise."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.simulation import simulate
from experiments.extinctions.result import Extinction, targets
from experiments.inference.kaplan_meier import kaplan_meier
from experiments.output.progress import show_progress
from experiments.output.scenarios import rounding_notes
from experiments.runs.cost import checked_cost
from ode.master.chain import first_ceilings
from ode.master.extinction import LongRun, exact_extinction
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError, unknown_name
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario

ENGINES = ("auto", "master", "fast", "mesa")
#: The most states for which "auto" takes the master equation.
_SMALL = 20_000
_EVENTS = {"fast": 4e8, "mesa": 4e6}


@show_progress()
def extinction(
    scenario: Scenario | str | Path,
    *,
    engine: str = "auto",
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Extinction:
    """The chance that each species has died out by each time, and how long that takes.

    "master" is exact, and adds mean times and the quasi-stationary law. "fast" and "mesa" give
    Kaplan-Meier estimates from `replicates` runs (1,000, or fewer when they are costly). "auto"
    takes the master equation if the system is small and `replicates` is not given.
    """
    scenario = load_scenario(scenario, seed=seed)
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    if replicates is not None:
        replicates = whole_number("replicates", replicates, 1, limits.REPLICATES)
    with Runner(workers, scheduler) as runner:
        if engine == "master":
            return _exactly(scenario)
        if engine == "auto" and replicates is None:
            try:
                if (
                    len(scenario.populations) <= 2
                    and np.prod(first_ceilings(scenario)[:-1]) <= _SMALL
                ):
                    return _exactly(scenario)
            except InputError:
                pass  # Runs can do what the master equation cannot.
        return _from_runs(scenario, "mesa" if engine == "mesa" else "fast", replicates, runner)


def _exactly(scenario: Scenario) -> Extinction:
    with stage("Solving the master equation"):
        exact = exact_extinction(scenario)
    long_run, curves, rows = exact.long_run, [], []
    for index, name in enumerate(targets(scenario)):
        chance = exact.probability[:, index]
        high = np.minimum(chance + exact.truncation, 1)
        curves.append(_curve(name, scenario.times, chance, chance, high))
        rows.append(
            {
                "median_time": exact.median_times[index],
                "mean_time": long_run.mean_times[index] if long_run else np.nan,
                "lost_first": long_run.lost_first[index] if long_run else np.nan,
            }
        )
    details = {
        "states": exact.states,
        "truncation_error": exact.truncation,
        "mean_time_truncation_error": long_run.truncation if long_run else np.nan,
        "decay_rate": long_run.decay_rate if long_run else np.nan,
    }
    notes = rounding_notes(scenario) + exact.notes
    law = _law_table(scenario, long_run)
    return Extinction(
        scenario,
        "master",
        pd.concat(curves, ignore_index=True),
        _at_end(curves, rows),
        law,
        notes,
        details,
    )


def _law_table(scenario: Scenario, long_run: LongRun | None) -> pd.DataFrame | None:
    if long_run is None or long_run.law is None:
        return None
    table = pd.DataFrame(long_run.counts, columns=[f"n_{name}" for name in scenario.populations])
    return table.assign(probability=long_run.law)[long_run.law > 0].reset_index(drop=True)


def _from_runs(
    scenario: Scenario, engine: str, replicates: int | None, runner: Runner
) -> Extinction:
    cost = checked_cost(scenario, engine)
    affordable = 20 if cost.explodes else _EVENTS[engine] / (cost.events + 1)
    if scenario.model.generations and engine == "fast":
        affordable = 1e8 / scenario.t_end
    replicates = replicates or int(np.clip(affordable, 20, 1000))
    sparse = scenario.replace({"samples": 2})
    runs = simulate(
        sparse, replicates, engine=engine, runner=runner, expected_peak=cost.peak_individuals
    )
    watched = np.full(replicates, float(scenario.t_end))
    for run, stop in runs.stops.items():
        watched[run] = stop.time
    times = runs.extinction_times[:, : len(scenario.species)]
    times = np.column_stack([times, times.min(axis=1)])
    curves, rows = [], []
    for index, name in enumerate(targets(scenario)):
        estimate = kaplan_meier(times[:, index], watched)
        # Nothing is known of the time after the last run was stopped.
        known = scenario.times <= (watched.max() if estimate.probability[-1] < 1 else np.inf)
        curves.append(
            _curve(name, scenario.times, *np.where(known, estimate.at(scenario.times)[1:], np.nan))
        )
        rows.append(
            dict(zip(("median_time", "median_low", "median_high"), estimate.median(), strict=True))
        )
    failure = runs._failure()
    failure = failure and f"{failure} Such runs count only up to the time at which they stopped."
    return Extinction(
        scenario,
        engine,
        pd.concat(curves, ignore_index=True),
        _at_end(curves, rows),
        None,
        rounding_notes(scenario),
        {"replicates": replicates},
        failure,
    )


def _curve(name: str, *columns: np.ndarray) -> pd.DataFrame:
    table = dict(zip(("time", "probability", "low", "high"), columns, strict=True))
    return pd.DataFrame({"species": name, **table})


def _at_end(curves: list[pd.DataFrame], rows: list[dict[str, Any]]) -> pd.DataFrame:
    ends = pd.concat([curve.tail(1) for curve in curves], ignore_index=True)
    return ends.drop(columns="time").join(pd.DataFrame(rows))

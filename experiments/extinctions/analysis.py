"""When no individual is left: exactly for small systems, and from runs otherwise."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from abm.engines import ENGINES
from experiments.inference.findings import Finding
from experiments.inference.kaplan_meier import kaplan_meier
from experiments.runs.choice import chosen_engine, planned
from experiments.runs.cost import draws_generations
from experiments.runs.irregular import irregular_rates
from experiments.runs.solving import solve_watched
from ode.master.chain import first_ceilings
from ode.master.extinction import exact_extinction
from ode.master.long_run import LongRun
from sympatry import limits
from sympatry.errors import InputError
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import failure_of

#: The most states for which "auto" takes the master equation.
_SMALL = 20_000


@dataclass(frozen=True, eq=False)
class Losses:
    scenario: Scenario
    engine: str
    curves: pd.DataFrame
    times: pd.DataFrame
    #: The states and errors of the master equation, or the number of replicates.
    details: dict[str, Any]
    quasi_stationary: pd.DataFrame | None = None
    notes: list[str] = field(default_factory=list)
    failure: str | None = None
    #: For each species that starts empty: the chance that it is yet to be entered at the horizon.
    #: None if it never can be, and so is extinct from the start.
    unentered: dict[str, float | None] = field(default_factory=dict)
    irregular_rates: list[Finding] = field(default_factory=list)


def find_losses(scenario: Scenario, engine: str, replicates: int | None, runner: Runner) -> Losses:
    if engine == "master":
        return _exactly(scenario)
    if engine == "auto" and replicates is None:
        try:
            if len(scenario.populations) <= 2 and np.prod(first_ceilings(scenario)[:-1]) <= _SMALL:
                return _exactly(scenario, patient=False)
        except InputError:
            pass  # Runs can do what the master equation cannot.
    return _from_runs(
        scenario, chosen_engine(engine, [scenario], replicates or 20), replicates, runner
    )


def _targets(scenario: Scenario) -> list[str]:
    """Each species, and then the first extinction of any if there are several."""
    anyone = "any species"
    while anyone in scenario.species:
        anyone = f"({anyone})"
    return [*scenario.species, *[anyone] * (len(scenario.species) > 1)]


def _exactly(scenario: Scenario, *, patient: bool = True) -> Losses:
    with stage("Solving the master equation"):
        exact = exact_extinction(scenario, patient=patient)
    long_run, curves, rows = exact.long_run, [], []
    error = exact.truncation + exact.inexactness
    for index, name in enumerate(_targets(scenario)):
        chance = exact.probability[:, index]
        low, high = np.clip([chance - exact.inexactness, chance + error], 0, 1)
        curves.append(_curve(name, scenario.times, chance, low, high))
        rows.append(
            {
                "median_time": exact.median_times[index],
                "mean_time": long_run.mean_times[index] if long_run else np.nan,
                "lost_first": long_run.lost_first[index] if long_run else np.nan,
            }
        )
    details = {
        "states": exact.states,
        "truncation_error": error,
        "mean_time_truncation_error": long_run.error if long_run else np.nan,
        "decay_rate": long_run.decay_rate if long_run else np.nan,
    }
    law = _law_table(scenario, long_run)
    unentered = _unentered(scenario, exact.probability[0] > 0.5, exact.unentered)
    typed = problem_of(scenario).model.typed
    irregular = irregular_rates([solve_watched(scenario)]) if typed else []
    tables = _tables(curves, rows)
    return Losses(
        scenario, "master", *tables, details, law, exact.notes, None, unentered, irregular
    )


def _unentered(
    scenario: Scenario, lost_at_start: np.ndarray, chances: np.ndarray | None
) -> dict[str, float | None]:
    empty = np.flatnonzero(problem_of(scenario).starting_totals[: len(scenario.species)] == 0)
    return {
        scenario.species[p]: None if lost_at_start[p] or chances is None else float(chances[p])
        for p in empty
    }


def _law_table(scenario: Scenario, long_run: LongRun | None) -> pd.DataFrame | None:
    if long_run is None or long_run.law is None:
        return None
    table = pd.DataFrame(long_run.counts, columns=[f"n_{name}" for name in scenario.populations])
    return table.assign(probability=long_run.law)[long_run.law > 0].reset_index(drop=True)


def _from_runs(scenario: Scenario, engine: str, replicates: int | None, runner: Runner) -> Losses:
    plan = planned(scenario, engine)
    affordable = 20 if plan.cost.explodes else ENGINES[engine].affordable / (plan.cost.events + 1)
    if draws_generations(scenario, engine):
        affordable = 1e8 / scenario.t_end
    replicates = replicates or int(np.clip(affordable, 20, 1000))
    # Engines time extinctions themselves. Samples serve only to look at a typed model's rates.
    room = limits.STORED_VALUES // (4 * replicates * scenario.initial.size)
    looks = min(len(scenario.times), 21, room) if problem_of(scenario).model.typed else 2
    runs = plan.run(replicates, runner, scenario=scenario.replace({"samples": max(looks, 2)}))
    watched = np.full(replicates, float(scenario.t_end))
    for run, stop in runs.stops.items():
        watched[run] = stop.time
    times = runs.extinction_times[:, : len(scenario.species)]
    times = np.column_stack([times, times.min(axis=1)])
    curves, rows = [], []
    for index, name in enumerate(_targets(scenario)):
        estimate = kaplan_meier(times[:, index], watched)
        # Nothing is known of the time after the last run was stopped.
        known = scenario.times <= (watched.max() if estimate.probability[-1] < 1 else np.inf)
        curves.append(
            _curve(name, scenario.times, *np.where(known, estimate.at(scenario.times)[1:], np.nan))
        )
        rows.append(
            dict(zip(("median_time", "median_low", "median_high"), estimate.median(), strict=True))
        )
    never = np.isinf(runs.extinction_times) & (runs.densities[:, -1] == 0)
    return Losses(
        scenario,
        engine,
        *_tables(curves, rows),
        {"replicates": replicates},
        failure=failure_of(runs),
        unentered=_unentered(scenario, runs.extinction_times[0] == 0, never.mean(axis=0)),
        irregular_rates=irregular_rates([runs]),
    )


def _curve(name: str, *columns: np.ndarray) -> pd.DataFrame:
    table = dict(zip(("time", "probability", "low", "high"), columns, strict=True))
    return pd.DataFrame({"species": name, **table})


def _tables(
    curves: list[pd.DataFrame], rows: list[dict[str, Any]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves as one table, and their ends beside the `rows`."""
    ends = pd.concat([curve.tail(1) for curve in curves], ignore_index=True)
    return pd.concat(curves, ignore_index=True), ends.drop(columns="time").join(pd.DataFrame(rows))

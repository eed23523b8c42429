"""One run's densities, for the checks that look at more than its end."""

from collections.abc import Sequence

import numpy as np

from experiments.ensembles.batches import run_once
from sympatry.errors import RunError
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import failure_of


def densities(scenario: Scenario, engine: str, samples: int | None = None) -> np.ndarray:
    """Times × populations; by default, at every unit of time."""
    run = run_once(scenario.replace(samples=samples or int(scenario.t_end) + 1), engine)
    if failure := failure_of(run):
        raise RunError(failure)
    return run.densities[0]


def stopped_at(scenario: Scenario, engine: str, horizons: Sequence[float]) -> list[np.ndarray]:
    """One run, as it would have been if stopped at each of these whole times."""
    path = densities(scenario, engine)
    return [path[: int(horizon) + 1] for horizon in horizons]

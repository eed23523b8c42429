"""Runs one community of a study, and looks at it at every horizon. Workers import this."""

import base64
import zlib
from collections.abc import Sequence
from itertools import count
from typing import Any

import numpy as np

from experiments.audit.checks import CHECKS, PREMISES
from experiments.audit.claims import Study
from experiments.ensembles.batches import outcome_of, run_once
from experiments.ensembles.design import Design
from market.concentration import cr
from sympatry.errors import RunError
from sympatry.scenario.scenario import Scenario, sampled_at
from sympatry.seeds import child_seed
from sympatry.trajectories import Trajectories, species_densities

# CR3 is saved as a whole number of these, which keeps the journals small.
_CR3_STEP = 1 / 30_000


def trial_scenario(study: Study, design: Design, number: int) -> Scenario:
    """Community `number`, drawn again until it meets the study's premise."""
    scenario, attempts = design.draw(number), count()
    while study.premise and not PREMISES[study.premise](scenario):
        scenario = scenario.replace(seed=child_seed(design.seed_of(number), next(attempts)))
    return scenario


def run_communities(
    study: Study, design: Design, horizons: Sequence[float], numbers: Sequence[int]
) -> list[Any]:
    """For each community, what its journal holds."""
    run = _run_trial if study.check else _run_sweep
    return [run(study, design, horizons, number) for number in numbers]


def _run_trial(
    study: Study, design: Design, horizons: Sequence[float], number: int
) -> list[list[float]] | None:
    """The check's values at each horizon; None if a run failed."""
    scenario = trial_scenario(study, design, number)
    try:
        found = CHECKS[str(study.check)](scenario, design.engines[0], horizons)
    except RunError:
        return None
    return np.array(found, int).reshape(len(horizons), -1).tolist()


def _run_sweep(study: Study, design: Design, horizons: Sequence[float], number: int) -> list[Any]:
    """For each value: the outcomes at the study's own horizons, and the course over all."""
    times, found = np.array([0.0, *horizons]), []
    for position in range(design.shape[1]):
        scenario = sampled_at(design.draw(number, position, samples=2), times)
        run = run_once(scenario, design.engines[0])
        outcomes = [outcome_of(run, 1 + horizons.index(horizon)) for horizon in study.horizons]
        found.append([outcomes, _packed_course(run)])
    return found


def _packed_course(run: Trajectories) -> str:
    densities = species_densities(run)[0, 1:]
    living = np.where(np.isnan(densities), np.nan, densities > run.scenario.cutoff)
    course = np.vstack([(cr(densities) / _CR3_STEP).round(), living.T])
    numbers = np.nan_to_num(course, nan=-1).astype("<i2")
    return base64.b64encode(zlib.compress(numbers.tobytes())).decode()


def unpacked_course(text: str, horizons: int) -> tuple[np.ndarray, np.ndarray]:
    """CR3 by horizon, and 1 for the living as species × horizons. Both are NaN after a failure."""
    numbers = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i2").reshape(-1, horizons)
    course = np.where(numbers < 0, np.nan, numbers)
    return course[0] * _CR3_STEP, course[1:]

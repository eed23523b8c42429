"""Runs a study's check on one random parameter set. Workers import this."""

from itertools import count

import numpy as np

from experiments.audit.checks import CHECKS, PREMISES
from experiments.audit.claims import Study
from experiments.ensembles.design import Design
from sympatry.errors import RunError
from sympatry.scenario.scenario import Scenario
from sympatry.seeds import child_seed


def trial_scenario(study: Study, design: Design, number: int) -> Scenario:
    """Community `number`, drawn again until it meets the study's premise."""
    scenario, attempts = design.draw(number), count()
    while study.premise and not PREMISES[study.premise](scenario):
        scenario = scenario.replace(seed=child_seed(design.seed_of(number), next(attempts)))
    return scenario


def run_trial(study: Study, design: Design, number: int) -> list[float] | None:
    """The check's values; None if a run failed."""
    scenario = trial_scenario(study, design, number)
    try:
        found = CHECKS[str(study.check)](scenario, design.engines[0])
    except RunError:
        return None
    return np.array(found, float, ndmin=1).tolist()

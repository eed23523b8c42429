"""Runs a stretch of an ensemble. Workers import this, so it imports no tables or plots."""

import math
import time
from typing import NamedTuple

import numpy as np

from abm.simulation import simulate
from experiments.ensembles.design import Design
from market.concentration import cr, hhi, survivors
from ode.solver.solution import solve
from sympatry.errors import InputError
from sympatry.runner import Runner, checkpoint
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories, failure_of, species_densities

#: The error allowed in a step of the equations. docs/ensembles.md gives its effect.
TOLERANCE = 1e-6


class Outcome(NamedTuple):
    """How one run ended. `living` is one bit for each species, in hexadecimal."""

    alive: float = math.nan
    cr3: float = math.nan
    hhi: float = math.nan
    mean_density: float = math.nan
    living: str = ""
    failure: str = ""


class Batch(NamedTuple):
    first: int
    outcomes: list[Outcome]
    #: Processor seconds for each run.
    seconds: list[float]


def run_batch(design: Design, runs: range) -> Batch:
    batch = Batch(runs.start, [], [])
    _, values, engines = design.shape
    for run in runs:
        started = time.thread_time()
        community, position = divmod(run // engines, values)
        try:
            scenario = design.draw(community, position, samples=2)
            outcome = outcome_of(run_once(scenario, design.engines[run % engines], design.peak))
        except InputError as error:
            # The first community passed, so this is the luck of the draw.
            outcome = Outcome(failure=str(error))
        batch.outcomes.append(outcome)
        batch.seconds.append(time.thread_time() - started)
        checkpoint(len(batch.outcomes) / len(runs))
    return batch


def run_once(scenario: Scenario, engine: str, peak: float = 0.0) -> Trajectories:
    if engine == "ode":
        return solve(scenario, tolerance=TOLERANCE)
    return simulate(scenario, engine=engine, runner=Runner(1), expected_peak=peak)


def outcome_of(run: Trajectories, sample: int = -1) -> Outcome:
    """At the horizon, or at an earlier `sample`."""
    failure = failure_of(run)
    if failure and (sample == -1 or run.times[sample] >= run.stops[0].time):
        return Outcome(failure=failure)
    cutoff = run.scenario.cutoff
    final = species_densities(run)[0, sample]
    living = np.packbits(final > cutoff, bitorder="little").tobytes().hex()
    indices = (survivors(final, cutoff), cr(final).round(12), hhi(final).round(12), final.mean())
    alive, cr3, herfindahl, mean = map(float, indices)
    return Outcome(alive, cr3, herfindahl, mean, living)

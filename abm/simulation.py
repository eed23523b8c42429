"""Replicates of a scenario on either stochastic engine, spread over the runner's workers."""

import math
from functools import partial
from typing import TYPE_CHECKING

from abm.start import budget, empty_batch
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError, unknown_name
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories

if TYPE_CHECKING:
    from abm.agents.individual import Individual

ENGINES = ("mesa", "fast")


def simulate(
    scenario: Scenario,
    replicates: int = 1,
    *,
    engine: str = "fast",
    runner: Runner | None = None,
    first: int = 0,
    agent: "type[Individual] | None" = None,
    expected_peak: float = 0.0,
) -> Trajectories:
    """Replicates number `first` onwards. Each depends only on the seed, engine and its number.

    `expected_peak` is a number of individuals that should not count as an explosion.
    """
    replicates = check_request(scenario, replicates, engine, agent)
    runner = runner or Runner()
    problem = problem_of(scenario)
    allowed = budget(problem, engine, expected_peak)
    if engine == "mesa":
        from abm.agents.engine import run_mesa

        work = partial(run_mesa, scenario, allowed, agent)
    else:
        from abm.fast.engine import run_fast

        work = partial(run_fast, problem, allowed)
    each = math.ceil(replicates / (1 if runner.workers == 1 else 4 * runner.workers))
    last = first + replicates
    batches = [range(start, min(start + each, last)) for start in range(first, last, each)]
    label = "Running Mesa agents" if engine == "mesa" else "Running the compiled engine"
    parts = runner.map(work, batches, label=label, holds_gil=engine == "mesa")
    if len(batches) == 1:
        (joined,) = parts
        return Trajectories(scenario, engine, *joined)
    joined = empty_batch(problem, replicates)
    for batch, part in zip(batches, parts, strict=True):
        here = slice(batch.start - first, batch.stop - first)
        joined.amounts[here] = part.amounts
        joined.events[here] = part.events
        joined.extinction_times[here] = part.extinction_times
        joined.stops.update({here.start + run: stop for run, stop in part.stops.items()})
    return Trajectories(scenario, engine, *joined)


def check_request(scenario: Scenario, replicates: int, engine: str, agent: object = None) -> int:
    """Refuse what could not run or be stored; return `replicates` as an int."""
    if agent is not None and engine != "mesa":
        raise InputError('agent: only Mesa runs your own agents. Add engine="mesa".')
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    replicates = whole_number("replicates", replicates, 1, limits.REPLICATES)
    budget(problem_of(scenario), engine)
    problem_of(scenario).check_room(replicates)
    return replicates

"""Replicates of a scenario on any engine of individuals, spread over the runner's workers."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, Protocol

from abm.engines import ENGINES, check_engine
from abm.start import Batch, Budget, budget, empty_batch
from sympatry.arguments import read_replicates
from sympatry.compiled_folders import awaits_compiling
from sympatry.errors import InputError
from sympatry.problem import Problem
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories
from sympatry.workers.processes import processes

if TYPE_CHECKING:
    from abm.agents.individual import Individual


class RunReplicates(Protocol):
    """What an engine is. Replicate k depends only on the problem, with its seed, and on k."""

    def __call__(self, problem: Problem, budget: Budget, replicates: range) -> Batch: ...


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
    chosen = ENGINES[engine]
    shown: dict[str, Any] = {"setup": scenario, "agent": agent} if chosen.has_agents else {}
    work = partial(_run, engine, problem, budget(problem, engine, expected_peak), **shown)
    each = math.ceil(replicates / (1 if runner.workers == 1 else 4 * runner.workers))
    last = first + replicates
    batches = [range(start, min(start + each, last)) for start in range(first, last, each)]
    parts = runner.map(work, batches, label=chosen.activity, holds_gil=chosen.has_agents)
    if len(batches) == 1:
        (joined,) = parts
        return Trajectories(scenario, engine, *joined)
    for batch, part in zip(batches, parts, strict=True):
        if batch.start == first:
            joined = empty_batch(problem, replicates, part.amounts.dtype)
        here = slice(batch.start - first, batch.stop - first)
        joined.amounts[here] = part.amounts
        joined.events[here] = part.events
        joined.extinction_times[here] = part.extinction_times
        joined.stops.update({here.start + run: stop for run, stop in part.stops.items()})
    return Trajectories(scenario, engine, *joined)


def _run(engine: str, problem: Problem, allowed: Budget, replicates: range, **shown: Any) -> Batch:
    """The engine is imported only where it runs."""
    if problem.schedule and ENGINES[engine].stepper:
        return resolve_name("abm.changing.engine:run_changing")(
            engine, problem, allowed, replicates
        )
    run: RunReplicates = partial(resolve_name(ENGINES[engine].function), **shown)
    return run(problem, allowed, replicates)


@contextmanager
def compiling_meanwhile(scenario: Scenario, engine: str, runner: Runner) -> Iterator[None]:
    """On first use, another process compiles the engine while the block compiles its own code."""
    chosen, problem = ENGINES[engine], problem_of(scenario)
    if chosen.has_agents or not runner.has_spare_cores or not awaits_compiling(chosen.function):
        yield
        return
    one_event = budget(problem, engine)._replace(events=1)
    brief = replace(problem, times=problem.times[:2], schedule=None)
    with processes(runner.workers) as submit:
        done = submit(_run, engine, brief, one_event, range(1))
        yield
        with stage("Compiling to machine code (first use only)"):
            done.result()


def check_request(scenario: Scenario, replicates: int, engine: str, agent: object = None) -> int:
    """Refuse what could not run or be stored; return `replicates` as an int."""
    if agent is not None and not (engine in ENGINES and ENGINES[engine].has_agents):
        raise InputError('agent: only Mesa runs your own agents. Add engine="mesa".')
    check_engine(engine)
    replicates = read_replicates(replicates)
    budget(problem_of(scenario), engine)
    problem_of(scenario).check_room(replicates)
    return replicates

"""The default engine: exact while that is affordable, and leaping beyond."""

from collections.abc import Iterable

from abm.engines import ENGINES
from experiments.runs.cost import draws_generations, expected_cost
from experiments.runs.solving import solve_watched
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories

#: Exact runs take long beyond this many events in all: about a minute on one core. It is set in
#: events and not in seconds, so that a seed gives the same result everywhere.
_LONG = 5e9
_EXACT, _LEAPING = "fast", "leap"


def likely_engine(scenario: Scenario) -> str:
    """A guess at the default, made before the equation is solved, so that compiling can start."""
    crowded = problem_of(scenario).starting_totals.sum() > ENGINES[_EXACT].individuals / 10
    return _LEAPING if crowded else _EXACT


def default_engine(equation: Trajectories, runs: int) -> str:
    """The engine for this many runs of the `equation`'s scenario."""
    problem, exact = problem_of(equation.scenario), ENGINES[_EXACT]
    if problem.starting_totals.sum() > exact.individuals:
        return _LEAPING
    cost, leaping = (expected_cost(equation, engine) for engine in (_EXACT, _LEAPING))
    events = cost.events
    if cost.explodes:
        # A population that levels off far above its start has not exploded.
        totals = equation.densities[0].sum(axis=1)
        if not leaping.explodes and totals[-1] < 1.5 * totals[(len(totals) - 1) * 9 // 10]:
            return _LEAPING
        events = exact.explosion[1] * max(problem.starting_totals.sum(), problem.per_habitat)
    if cost.peak_individuals > exact.individuals:
        return _LEAPING
    if draws_generations(equation.scenario, _EXACT):
        return _EXACT
    long = runs * min(events, problem.max_events or events) > _LONG
    quicker = 2 * leaping.events / ENGINES[_LEAPING].affordable < events / exact.affordable
    return _LEAPING if long and quicker else _EXACT


def chosen_engine(engine: str, scenarios: Iterable[Scenario], runs: int) -> str:
    """`engine`, unless it is "auto": then the default for the costliest of these scenarios."""
    if engine != "auto":
        return engine
    defaults = (default_engine(solve_watched(each, tolerance=1e-5), runs) for each in scenarios)
    return _LEAPING if _LEAPING in defaults else _EXACT

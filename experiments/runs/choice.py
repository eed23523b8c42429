"""Plans runs: on an exact engine while that is affordable, and never beyond a limit."""

from collections.abc import Iterable
from typing import Any, Self

from abm.engines import ENGINES
from abm.simulation import check_request, simulate
from abm.start import budget
from experiments.runs.cost import draws_generations, expected_cost
from experiments.runs.solving import solve_watched
from sympatry import limits
from sympatry.runner import Runner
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


class Plan:
    """Runs of the `equation`'s scenario on one engine, and the `cost` of each."""

    def __init__(self, equation: Trajectories, engine: str, replicates: int = 1) -> None:
        """The engine may be "auto", which is settled for this many runs."""
        engine = default_engine(equation, replicates) if engine == "auto" else engine
        self.equation, self.scenario, self.engine = equation, equation.scenario, engine
        self.cost = expected_cost(equation, engine)

    def checked(self, replicates: int = 1) -> Self:
        """Refuses runs sure to meet a limit, unless the scenario set that budget itself."""
        check_request(self.scenario, replicates, self.engine)
        problem, peak = problem_of(self.scenario), self.cost.peak_individuals
        allowed, faster = budget(problem, self.engine, peak), ENGINES[self.engine].alternative
        if not problem.max_individuals:
            what = "individuals expected (size × density)"
            limits.check_limit(what, peak, allowed.individuals, f"Lower size{faster}.")
        if not problem.max_events and not draws_generations(self.scenario, self.engine):
            remedy = f"Lower size or t_end, raise max_events{faster}."
            what = "events expected in one run"
            limits.check_limit(what, self.cost.events, allowed.events, remedy)
        return self

    def run(self, replicates: int, runner: Runner, **options: Any) -> Trajectories:
        """`options` are those of `simulate`, and may name another `scenario` or `engine`."""
        options = {"scenario": self.scenario, "engine": self.engine, **options}
        peak = self.cost.peak_individuals
        return simulate(replicates=replicates, runner=runner, expected_peak=peak, **options)


def planned(scenario: Scenario, engine: str, replicates: int = 1) -> Plan:
    """A checked plan, for work that needs no equation: its own is solved only roughly."""
    if engine != "auto":
        check_request(scenario, replicates, engine)  # Before a solve, which may be slow.
    return Plan(solve_watched(scenario, tolerance=1e-5), engine, replicates).checked(replicates)


def highest_peak(scenarios: Iterable[Scenario], engine: str) -> float:
    """The most individuals to expect in any of these, each of which must be affordable."""
    return max(planned(each, engine).cost.peak_individuals for each in scenarios)

"""Mesa runs to set beside the compiled engine: of the scenario, or of a cheaper stand-in."""

from typing import Any, NamedTuple

from abm.simulation import simulate
from experiments.comparison.looks import FEWEST_MESA_RUNS, mesa_effort
from experiments.runs.cost import Cost, expected_cost
from ode.solver.solution import solve
from sympatry.errors import InputError
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.trajectories import Trajectories

_EVENTS, _MOST_RUNS = 8e5, 40
#: The fewest runs may cost more, up to this.
_MOST_EVENTS = 1.2e6
#: A stand-in's runs on each engine, and the effort of one on Mesa.
_STAND_IN_MESA, _STAND_IN_FAST, _STAND_IN_EFFORT = 10, 200, 4e4
#: Where it can, a stand-in keeps this many individuals at its peak, and of each kind at its start.
_CROWD, _FOUNDERS = 200, 10


class StandIn(NamedTuple):
    """Both engines' runs of a smaller or shorter scenario."""

    fast: Trajectories
    mesa: Trajectories


def affordable_mesa_runs(equation: Trajectories, most: int) -> int:
    """Of the equation's own scenario; 0 if they would be too few."""
    cost, fewest = expected_cost(equation), min(most, FEWEST_MESA_RUNS)
    effort = mesa_effort(equation.scenario, cost)
    if cost.explodes or fewest * effort > _MOST_EVENTS:
        return 0
    return max(min(most, _MOST_RUNS, int(_EVENTS / effort)), fewest)


def run_stand_in(equation: Trajectories, most: int, runner: Runner) -> StandIn | None:
    """None if the equation's scenario cannot be cut down far enough, or then has no events."""
    try:
        small = cut_down(equation.scenario, expected_cost(equation))
    except InputError:
        return None
    if small is None:
        return None
    fast = simulate(small, _STAND_IN_FAST, runner=runner)
    if not fast.events.any():
        return None
    return StandIn(fast, simulate(small, min(most, _STAND_IN_MESA), engine="mesa", runner=runner))


def cut_down(scenario: Scenario, cost: Cost) -> Scenario | None:
    """The same events at a cost that Mesa can bear. `cost` is that of an exact run."""
    # Events are not spread evenly over time, so a cut may fall short and need another.
    for _ in range(20):
        if not cost.explodes and mesa_effort(scenario, cost) <= _STAND_IN_EFFORT:
            return scenario
        scenario = derived(scenario, _cuts(scenario, cost))
        cost = expected_cost(solve(scenario, tolerance=1e-4))
    return None


def _cuts(scenario: Scenario, cost: Cost) -> dict[str, Any]:
    """Fewer cells if they alone cost too much; else a smaller size, and then a shorter time."""
    if cost.explodes:
        # The population grows beyond exact runs, so only its start can be compared.
        return _shortened(scenario, 0.5)
    idle = mesa_effort(scenario, Cost(0, 0))
    if idle > _STAND_IN_EFFORT / 2:
        habitat = scenario.habitat
        share = (_STAND_IN_EFFORT / 4 / idle) ** (1 / max(len(habitat.cells), 1))
        return {"habitat.cells": [max(int(share * count), 1) for count in habitat.cells]}
    room, peak = 0.95 * (_STAND_IN_EFFORT - idle), max(cost.peak_individuals, 1)
    starts = problem_of(scenario).starting_totals
    # Making the first agents may take a tenth of the room, even if that loses a rare population.
    founded = min(
        _FOUNDERS / starts[starts > 0].min(initial=peak), room / 20 / max(starts.sum(), 1)
    )
    if min(founded, 1) * peak > room / 4:
        # Few founders grow into a multitude, and a smaller size would leave none of them.
        return _shortened(scenario, 0.5)
    share = max(room / (mesa_effort(scenario, cost) - idle), _CROWD / peak, founded)
    size = min(_rounded(share * scenario.size), scenario.size)
    share = size / scenario.size
    making = 2 * share * peak
    running = mesa_effort(scenario, Cost(share * cost.events, 0)) - idle
    if making + running <= _STAND_IN_EFFORT - idle:
        return {"size": size}
    return {"size": size, **_shortened(scenario, (room - making) / running)}


def _shortened(scenario: Scenario, share: float) -> dict[str, Any]:
    t_end = _rounded(share * scenario.t_end)
    if not scenario.model.generations:
        return {"t_end": t_end}
    t_end = max(int(t_end), 1)
    return {"t_end": t_end, "samples": min(len(scenario.times), t_end + 1)}


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")

"""How many runs to make: a schedule of looks, fixed in advance, that share the error rate."""

from collections.abc import Callable
from dataclasses import dataclass

from abm.engines import ENGINES
from experiments.comparison.verdict import INCONCLUSIVE, judge
from experiments.inference.intervals import ALPHA
from experiments.runs.cost import Cost, draws_generations
from experiments.runs.solving import Solutions
from sympatry import limits
from sympatry.changing.drivers import Draws
from sympatry.progress import stage
from sympatry.scenario.scenario import Scenario, in_random_world, source_of
from sympatry.trajectories import Trajectories, joined_runs

FEWEST_RUNS, FEWEST_MESA_RUNS = 10, 5
_MOST_RUNS = 6_400
#: All looks together may take this many times the events that the first may.
_BUDGET = 4


@dataclass(frozen=True)
class Schedule:
    #: The number of runs so far, at each look.
    looks: tuple[int, ...]
    #: What rules out a further look: "events", "memory" or "runs". None if the user chose.
    limit: str | None = None

    def alpha(self, runs: int) -> float:
        """The error rate of the look at so many runs: half of what is left, and at last all."""
        return ALPHA / 2 ** min(self.looks.index(runs) + 1, len(self.looks) - 1)


def default_schedule(scenario: Scenario, cost: Cost, engine: str) -> Schedule:
    """It is set by expected events and not by seconds, so that it is the same everywhere."""
    chosen = ENGINES[engine]
    state = len(scenario.populations) * scenario.habitat.cell_count
    effort, fewest, usual = cost.events + 1, FEWEST_RUNS, 400
    if chosen.has_agents:
        effort, fewest, usual = mesa_effort(scenario, cost), FEWEST_MESA_RUNS, 200
    elif draws_generations(scenario, engine):
        effort, fewest = 10 * state * scenario.t_end, usual
    if in_random_world(scenario):
        effort += _environment_effort(scenario) * chosen.affordable / ENGINES["fast"].affordable
        fewest, state = min(fewest, 100), 3 * state
    # Joining runs copies them, so they may fill half of what can be stored.
    room = limits.STORED_VALUES // (2 * len(scenario.times) * state)
    most = {
        "events": max(int(_BUDGET * chosen.affordable / effort), fewest),
        "memory": max(room, 2),
        "runs": _MOST_RUNS,
    }
    limit = min(most, key=most.__getitem__)
    looks = [min(max(int(chosen.affordable / effort), fewest), usual, max(room // 2, 2))]
    # A look that adds few runs is not worth its share of the error rate.
    while 1.25 * looks[-1] < most[limit]:
        looks.append(2 * looks[-1] if 2.5 * looks[-1] < most[limit] else most[limit])
    return Schedule(tuple(looks), limit)


def _environment_effort(scenario: Scenario) -> float:
    """Laying out one run's environment and solving the equation in it, in compiled events."""
    everies = [each.every for each in source_of(scenario).drivers if isinstance(each, Draws)]
    return 3e5 + scenario.t_end / min(everies) * (30 if scenario.model.generations else 2e4)


def mesa_effort(scenario: Scenario, cost: Cost) -> float:
    """One run, in events. Bounds are renewed more dearly the more species share a cell."""
    events = cost.events * (1 + len(scenario.populations) / 50)
    return events + 2 * cost.peak_individuals + 10 * scenario.habitat.cell_count


def run_until_clear(
    schedule: Schedule, run: Callable[..., Trajectories], solutions: Solutions, tolerance: float
) -> Trajectories:
    """The runs up to the first look that decides. `run(count, first=k)` makes them from k on."""
    runs = run(schedule.looks[0], first=0)
    for total in schedule.looks[1:]:
        equation = solutions.for_runs(len(runs))
        # Once a run has ended early, no number of others can make the verdict agree.
        if runs.stops or equation.stops:
            break
        with stage("Judging"):
            if judge(equation, runs, tolerance, schedule.alpha(len(runs))).verdict != INCONCLUSIVE:
                break
        runs = joined_runs(runs, run(total - len(runs), first=len(runs)))
    return runs

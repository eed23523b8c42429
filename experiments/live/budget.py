"""What one tab may ask of a server that a whole class shares."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import NamedTuple

import numpy as np

from experiments.output.wording import number
from experiments.runs.cost import expected_cost
from sympatry.errors import InputError
from sympatry.progress import Advance, listener
from sympatry.runner import at_checkpoints
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.trajectories import Trajectories, species_densities

FEWEST_FRAMES, MOST_FRAMES = 201, 601
#: Seconds of processor time for the equation, its equilibria, one frame, and all the repeated runs.
SOLVE_SECONDS, SEARCH_SECONDS, FRAME_SECONDS, REPEAT_SECONDS = 4.0, 2.0, 10.0, 90.0
#: The agents at which a run stops, if its equation says that they will explode.
EXPLOSION = 20_000


class Load(NamedTuple):
    agents: float
    events_per_frame: float


#: What plays smoothly, and what may be played at all.
SMOOTH, HEAVIEST = Load(5_000, 4_000), Load(100_000, 60_000)


class Abandoned(Exception):
    """Nobody is waiting for this work any longer."""


class TooSlow(InputError):
    """The work used up its processor time."""


@contextmanager
def watched(abandoned: Callable[[], bool], seconds: float, too_slow: str) -> Iterator[None]:
    """End the work inside at a checkpoint, once it is `abandoned` or has used its `seconds`.

    The clock is this thread's processor time, so other tabs do not use it up. Nor does compiling.
    """
    deadline, outer = time.thread_time() + seconds, listener.get()

    def check() -> None:
        if abandoned():
            raise Abandoned
        if time.thread_time() > deadline:
            raise TooSlow(too_slow)

    @contextmanager
    def listen(label: str, total: float | None) -> Iterator[Advance]:
        nonlocal deadline
        began = time.thread_time()
        with outer(label, total) if outer else nullcontext(lambda amount: None) as advance:
            yield advance
        if label.startswith("Compiling"):
            deadline += time.thread_time() - began

    token = listener.set(listen)
    try:
        with at_checkpoints(check):
            yield
    finally:
        listener.reset(token)


def in_frames(scenario: Scenario) -> Scenario:
    """The scenario with one output time for each frame."""
    fewest = 2 if scenario.model.generations else FEWEST_FRAMES
    return derived(scenario, {"samples": min(max(len(scenario.times), fewest), MOST_FRAMES)})


def agents_of(equation: Trajectories) -> np.ndarray:
    """How many there should be at each output time."""
    scenario = equation.scenario
    densities = np.nan_to_num(species_densities(equation)[0])
    return densities.sum(axis=1) * problem_of(scenario).per_habitat


def for_agents(equation: Trajectories) -> Scenario:
    """The equation's scenario with budgets for its agents. Refuses one that is too heavy to play.

    Agents follow an equation that blows up, but only until they are many.
    """
    scenario = equation.scenario
    problem, agents, cost = problem_of(scenario), agents_of(equation), expected_cost(equation)
    most = HEAVIEST.agents * (1 + 1e-9)
    if agents[0] > most:
        raise InputError(
            f"These settings start with {number(agents[0])} individuals, and the page can show "
            f"{most:,.0f}. Lower Size or the start."
        )
    stops_early = equation.stops or (problem.max_individuals or np.inf) <= most
    if agents.max() > most and not stops_early:
        raise InputError(
            f"With these settings the equation reaches {number(agents.max())} individuals, and "
            f"the page can show {most:,.0f}. It passes that number by t = "
            f"{scenario.times[(agents > most).argmax()]:.3g}. Lower Size or Duration, or change "
            "the parameters."
        )
    events = HEAVIEST.events_per_frame * len(scenario.times) * (1 + 1e-9)
    if not cost.events <= events:
        raise InputError(
            f"These settings need about {number(cost.events)} births, deaths and other events, "
            f"and the page can play {number(events)}. Lower Size, Duration or the fastest rate."
        )
    room = 2 * most + 2 * cost.peak_individuals
    if cost.explodes:
        room = max(EXPLOSION, 2 * problem.starting_totals.sum())
    budgets = {
        "max_individuals": float(min(problem.max_individuals or room, room)),
        "max_events": min(problem.max_events or np.inf, 3 * events),
    }
    return derived(scenario, budgets)

"""A scenario as the page first shows it: at a size that plays smoothly."""

import time
import tomllib
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

import ode
from experiments.live.budget import (
    EXPLOSION,
    HEAVIEST,
    SMOOTH,
    SOLVE_SECONDS,
    Load,
    agents_of,
    in_frames,
)
from experiments.runs.cost import expected_cost
from sympatry.changing.arrivals import founding_densities
from sympatry.scenario.files import example_text, examples
from sympatry.scenario.scenario import Scenario, derived, problem_of

#: Bundled examples start from this seed, so that a whole class sees the same run.
CLASS_SEED = 1
#: Shrinking a scenario leaves its rarest species this many founders, if the slider reaches so far.
_FOUNDERS = 3
ROUND_SIZES = [float(f"{digit}e{power}") for power in range(-6, 10) for digit in (1, 2, 3, 5)]


@dataclass(frozen=True, eq=False)
class Example:
    """What the controls start from."""

    scenario: Scenario
    #: The stops of the size slider.
    sizes: list[float]
    #: The size before it was lowered, if it was.
    full_size: float | None = None
    #: The processor time allowed for solving its equation.
    seconds: float = SOLVE_SECONDS


def with_class_seed(source: object, seed: int | None) -> int | None:
    return CLASS_SEED if seed is None and isinstance(source, str) and source in examples() else seed


def bundled_scenario(name: str, seed: int = CLASS_SEED) -> Scenario:
    """Not by `load_scenario`, which would look for a file of this name."""
    return Scenario(name=name, **{**tomllib.loads(example_text(name)), "seed": seed})


@cache
def bundled_example(name: str) -> Example:
    return replace(example_of(bundled_scenario(name)), seconds=SOLVE_SECONDS)


def example_of(scenario: Scenario) -> Example:
    """Work grows in proportion to size."""
    began = time.thread_time()
    equation = ode.solve(in_frames(scenario))
    seconds = max(SOLVE_SECONDS, 2 * (time.thread_time() - began))
    cost, problem = expected_cost(equation), problem_of(scenario)
    peak = agents_of(equation)[: 1 if cost.explodes else None].max()
    agents = max(peak, 1e-3 * problem.per_habitat) / scenario.size
    events = max(cost.events / scenario.size / len(equation.times), 1e-12)

    def largest_within(load: Load) -> float:
        return min(load.agents / agents, load.events_per_frame / events)

    def rounded_down(size: float) -> float:
        return max((value for value in ROUND_SIZES if value <= size), default=ROUND_SIZES[0])

    start, top = scenario.size, largest_within(HEAVIEST)
    if start > largest_within(SMOOTH):
        founders = replace(problem, initial=founding_densities(problem)).starting_totals
        founders = founders[: len(scenario.species)]
        needed = start * _FOUNDERS / min(founders[founders > 0], default=np.inf)
        viable = min((value for value in ROUND_SIZES if value >= needed), default=start)
        start = min(start, max(rounded_down(largest_within(SMOOTH)), viable), rounded_down(top))
    sizes = sorted({start, *(size for size in ROUND_SIZES if 10 / agents <= size <= top)})
    changes = {"size": start} if start < scenario.size else {}
    if cost.explodes and not problem.max_individuals:
        changes["max_individuals"] = max(EXPLOSION, 2 * agents * start)
    full_size = scenario.size if start < scenario.size else None
    return Example(derived(scenario, changes), sizes, full_size, seconds)

"""What the sliders offer for a scenario, and the scenario that their positions stand for."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

import ode
from experiments.runs.cost import expected_cost
from sympatry.changing.arrivals import founding_densities
from sympatry.scenario.files import examples, load_scenario
from sympatry.scenario.scenario import Scenario, problem_of, source_of

FEWEST_FRAMES, MOST_FRAMES = 201, 601
#: Shrinking a scenario leaves its rarest species this many founders, if the slider reaches so far.
_FOUNDERS = 3
_ROUND_SIZES = [float(f"{digit}e{power}") for power in range(-6, 10) for digit in (1, 2, 3, 5)]
#: Matrices whose entries off the diagonal are the effects of species on each other.
_RIVALRIES = ("competition", "interaction")
#: What a typed model's parameter can be multiplied by, and how many of them get a slider.
FACTORS = [0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.5, 2, 3, 5, 10]
_MOST_SCALED = 8


class Load(NamedTuple):
    agents: float
    events_per_frame: float


#: What plays smoothly, and what the size slider may reach.
SMOOTH, HEAVIEST = Load(5_000, 4_000), Load(100_000, 60_000)


class Settings(NamedTuple):
    size: float
    #: A factor on the scenario's effects between species.
    competition: float
    #: A rate added to the scenario's own turnover.
    turnover: float
    seed: int
    #: For a typed model, a factor on each of the `scaled` parameters.
    factors: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Sliders:
    scenario: Scenario
    start: Settings
    #: The values on each slider. With a single value, the slider does not apply.
    choices: dict[str, list[float]]
    scaled: tuple[str, ...] = ()

    def apply(self, settings: Settings) -> Scenario:
        # The seed comes first, as it may draw the parameters that the other sliders change.
        scenario = self.scenario.replace(size=settings.size, seed=settings.seed)
        changes = {}
        if settings.competition != 1 and (name := _rivalry(scenario)):
            matrix = scenario.parameters[name] * settings.competition
            own = np.diag_indices(len(scenario.species))
            matrix[own] = (
                0 if source_of(scenario).ignores_diagonal else scenario.parameters[name][own]
            )
            changes[name] = matrix
        if settings.turnover:
            changes["turnover"] = scenario.parameters["turnover"] + settings.turnover
        for name, factor in zip(self.scaled, settings.factors, strict=True):
            if factor != 1:
                changes[f"parameters.{name}"] = scenario.parameters[name] * factor
        return scenario.replace(changes) if changes else scenario


def with_class_seed(source: object, seed: int | None) -> int | None:
    """Bundled examples start from seed 1, so that a whole class sees the same run."""
    return 1 if seed is None and isinstance(source, str) and source in examples() else seed


def example_sliders(name: str) -> Sliders:
    return sliders_for(load_scenario(name, seed=with_class_seed(name, None)))


def sliders_for(scenario: Scenario) -> Sliders:
    scenario = _in_frames(scenario)
    size, sizes = _sizes(scenario)
    seeds: list[float] = sorted({*range(1, 51), scenario.seed})
    if problem_of(scenario).model.typed:
        scaled = [name for name in _constants(scenario) if scenario.parameters[name].any()]
        scaled = [name for name in scaled if source_of(scenario).parameters[name].default is None]
        start = Settings(size, 1, 0, scenario.seed, (1,) * len(scaled[:_MOST_SCALED]))
        return Sliders(scenario, start, {"size": sizes, "seed": seeds}, (*scaled[:_MOST_SCALED],))
    turnovers = [0, 0.1, 0.2, 0.5, 1, 2, 3, 5, 10]
    choices: dict[str, list[float]] = {
        "size": sizes,
        "competition": [tenths / 10 for tenths in range(31)] if _rivalry(scenario) else [1],
        "turnover": turnovers if "turnover" in _constants(scenario) else [0],
        "seed": seeds,
    }
    return Sliders(scenario, Settings(size, 1, 0, scenario.seed), choices)


def rivalries(scenario: Scenario) -> dict[tuple[str, str], float]:
    """The effect of each species on each other, by (cause, victim), averaged over the habitat."""
    name, species = _rivalry(scenario), scenario.species
    return {
        (cause, victim): float(scenario.parameters[name][i, j].mean())
        for i, victim in enumerate(species)
        for j, cause in enumerate(species)
        if name and i != j
    }


def _constants(scenario: Scenario) -> list[str]:
    """The parameters that a slider may scale: it would hold a changing one at its mean."""
    changing = {driver.parameter for driver in source_of(scenario).drivers}
    return [name for name in scenario.parameters if name not in changing]


def _rivalry(scenario: Scenario) -> str | None:
    count = len(scenario.species)
    for name in filter(_constants(scenario).__contains__, _RIVALRIES):
        is_matrix = source_of(scenario).parameters[name].axes == ("species", "species")
        if is_matrix and scenario.parameters[name][~np.eye(count, dtype=bool)].any():
            return name
    return None


def _in_frames(scenario: Scenario) -> Scenario:
    """The scenario with one output time for each frame."""
    fewest = 2 if scenario.model.generations else FEWEST_FRAMES
    return scenario.replace(samples=min(max(len(scenario.times), fewest), MOST_FRAMES))


def _sizes(scenario: Scenario) -> tuple[float, list[float]]:
    """The size to start from, and those on the slider. Work grows in proportion to size."""
    equation = ode.solve(scenario)
    cost = expected_cost(equation)
    densities = equation.densities[0, : 1 if cost.explodes else None, : len(scenario.species)]
    volume = scenario.habitat.cell_count * scenario.habitat.cell_volume
    agents = max(densities.sum(axis=1).max(), 1e-3) * volume
    events = max(cost.events / scenario.size / len(scenario.times), 1e-12)

    def largest_within(load: Load) -> float:
        return min(load.agents / agents, load.events_per_frame / events)

    def rounded_down(size: float) -> float:
        return max((value for value in _ROUND_SIZES if value <= size), default=size)

    start, top = scenario.size, largest_within(HEAVIEST)
    if start > largest_within(SMOOTH):
        problem = problem_of(scenario)
        founders = replace(problem, initial=founding_densities(problem)).starting_totals
        founders = founders[: len(scenario.species)]
        needed = start * _FOUNDERS / min(founders[founders > 0], default=np.inf)
        viable = min((value for value in _ROUND_SIZES if value >= needed), default=start)
        start = min(start, max(rounded_down(largest_within(SMOOTH)), viable), rounded_down(top))
    return start, sorted({start, *(size for size in _ROUND_SIZES if 10 / agents <= size <= top)})

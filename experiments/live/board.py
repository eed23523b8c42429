"""What the page shows when it opens."""

from typing import NamedTuple

from abm.agents.individual import Individual
from experiments.live.sliders import Sliders, sliders_for
from sympatry.progress import stage
from sympatry.scenario.files import examples, load_scenario
from sympatry.scenario.scenario import Scenario


class Board(NamedTuple):
    sliders: Sliders
    #: Its name in the list of examples, where it must not pass for one that it differs from.
    choice: str
    agent: type[Individual]


def board_for(scenario: Scenario, agent: type[Individual] = Individual) -> Board:
    with stage("Solving the equation"):
        sliders = sliders_for(scenario)
    choice = scenario.name
    if choice in examples():
        bundled = load_scenario(choice, seed=scenario.seed)
        choice += "" if bundled.to_dict() == scenario.to_dict() else " (yours)"
    return Board(sliders, choice, agent)

"""What the page shows when it opens."""

from dataclasses import dataclass

from abm.agents.individual import Individual
from experiments.live.example import Example, bundled_example, bundled_scenario, example_of
from sympatry.errors import InputError, brief
from sympatry.progress import stage
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Board:
    example: Example
    #: Its name in the menu, where it must not pass for a bundled example that it differs from.
    choice: str
    agent: type[Individual]

    def example_named(self, name: str) -> Example:
        if name == self.choice:
            return self.example
        if name not in examples():
            raise InputError(f"there is no example called {brief(name)}.")
        return bundled_example(name)


def board_for(scenario: Scenario, agent: type[Individual] = Individual) -> Board:
    with stage("Solving the equation"):
        example = example_of(scenario)
    choice = scenario.name
    if choice in examples():
        bundled = bundled_scenario(choice, scenario.seed)
        choice += "" if bundled.to_dict() == scenario.to_dict() else " (yours)"
    return Board(example, choice, agent)

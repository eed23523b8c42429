"""One Mesa community advancing beside the solution of its equation."""

import numpy as np

import ode
from abm.agents.community import Community
from abm.agents.individual import Individual
from experiments.live.budget import for_agents
from experiments.output.figures import colours_of
from experiments.runs.irregular import irregular_rates
from experiments.runs.plots import chosen_populations
from experiments.runs.wording import rate_notes
from sympatry.network import patches_of
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import failure_of

#: The colour of every population beyond the few that can be told apart.
OTHERS = "#BBBBBB"


class LiveRun:
    def __init__(self, scenario: Scenario, agent: type[Individual] = Individual) -> None:
        self.scenario = scenario
        self.equation = ode.solve(scenario)
        self.community = Community(for_agents(self.equation), agent=agent)
        #: The populations that have a line and a colour of their own.
        self.shown = chosen_populations(self.equation, None)
        own = colours_of(self.shown)
        self.colours = [own.get(each, OTHERS) for each in range(len(scenario.populations))]
        #: Mean densities as times × populations; NaN where the agents or the equation have none.
        self.predicted = self.equation.densities[0]
        self.observed = np.full(self.predicted.shape, np.nan)
        self.sample = 0
        self._rate_notes = rate_notes(irregular_rates([self.equation]))
        self._record()

    @property
    def equation_name(self) -> str:
        if self.scenario.model.generations:
            return "Equation"
        return "PDE" if self.scenario.habitat.length else "ODE"

    def step(self) -> None:
        if self.community.running:
            self.community.step()
            if self.community.stop is None:
                self.sample += 1
                self._record()

    def _record(self) -> None:
        #: Individuals now, as populations × cells.
        self.counts = self.community.counts()
        self.observed[self.sample] = self.observed_profiles().mean(axis=1)

    def observed_profiles(self) -> np.ndarray:
        return self.counts / problem_of(self.scenario).per_cell

    def predicted_profiles(self) -> np.ndarray:
        """The equation's densities now, as populations × cells."""
        profiles = self.equation.amounts[0, self.sample]
        return np.where(np.isnan(self.predicted[self.sample])[:, None], np.nan, profiles)

    def individuals(self, one_in: int = 1) -> np.ndarray:
        """A row for each living agent: its id, its species' number and its cell's coordinates.

        In a network, the one coordinate is the patch's number.
        """
        axes = len(self.scenario.habitat.cells)
        numbered = {name: (k,) for k, name in enumerate(patches_of(self.scenario.habitat))}
        rows = [
            (
                agent.unique_id,
                self.scenario.species.index(agent.species),
                *(numbered.get(agent.cell.coordinate, agent.cell.coordinate) if axes else ()),
            )
            for agent in self.community.agents
            if not agent.unique_id % one_in
        ]
        return np.array(rows, int).reshape(-1, 2 + axes)

    def warnings(self) -> list[str]:
        """What would puzzle someone watching, in sentences."""
        said = []
        start = zip(self.scenario.species, self.predicted[0], self.observed[0], strict=False)
        absent = [name for name, meant, present in start if meant and not present]
        if absent:
            who = ", ".join(absent) if len(absent) <= 3 else f"{len(absent)} species"
            said.append(f"At this size the start rounds to no individuals of {who}. Raise Size.")
        said += self._rate_notes
        if failure := failure_of(self.equation):
            said.append(failure)
        if stop := self.community.stop:
            said.append(f"The agents stopped at t = {stop.time:.5g}: {stop.reason}.")
        return said

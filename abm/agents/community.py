"""The Mesa model: a scenario's individuals, their habitat and a DataCollector."""

from functools import partial
from pathlib import Path
from typing import Any

import mesa
import numpy as np

from abm.agents.changes import Changes
from abm.agents.clocks import EventClock
from abm.agents.generations import GenerationClock
from abm.agents.individual import Individual
from abm.agents.seeding import given_seed, run_labels
from abm.agents.world import Inhabited, world_of
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.seeds import child_seed


class Community(Inhabited):
    """One run of a scenario, as a Mesa model. Each `step` advances to the next output time.

    The run depends only on the seed and on `replicate`. Resources are counted in units, and are not
    agents.

    Args:
        setup: A `Scenario`, a scenario file, or the name of a bundled example.
        replicate: Which of the seed's runs this is: 0 if omitted, and different for each of
            `mesa.batch_run`'s iterations.
        agent: `Individual`, or your subclass of it.
        seed: Replaces the scenario's seed.
        rng: Mesa's name for the seed.

    Examples:
        >>> community = sy.Community(sy.load_scenario("coexistence", {"size": 50}), seed=1)
        >>> community.run_model()
        >>> densities = community.datacollector.get_model_vars_dataframe()
    """

    def __init__(
        self,
        setup: Scenario | str | Path,
        *,
        replicate: int | None = None,
        agent: type[Individual] = Individual,
        seed: int | None = None,
        rng: Any = None,
    ) -> None:
        seed = given_seed(seed, rng)
        setup = load_scenario(setup, seed=seed)
        labels = run_labels(self, replicate, seeded=seed is not None)
        super().__init__(problem_of(setup), agent, child_seed(setup.seed, "mesa", *labels))
        # Mesa keeps the name `scenario` for its own use.
        self.setup = setup
        self.running: bool = True
        self._sample = 0
        world = world_of(self)
        world.populate()
        self._clock = GenerationClock(world) if setup.model.generations else EventClock(world)
        self._changes = Changes(world, labels) if world.problem.schedule else None
        self._make_changes(0.0)
        reporters: dict[str, Any] = {
            name: partial(_mean_density, population)
            for population, name in enumerate(setup.populations)
        }
        self.datacollector = mesa.DataCollector({"time": "now", **reporters})
        self.datacollector.collect(self)

    def step(self) -> None:
        if not self.running:
            return
        end = float(self.setup.times[self._sample + 1])
        self._make_changes(end)
        self._clock.run_until(end)
        if self.stop is None:
            self.now = end
            self._sample += 1
            self.datacollector.collect(self)
        self.running = self.stop is None and self._sample + 1 < len(self.setup.times)

    def _make_changes(self, end: float) -> None:
        """Those of a changing world, up to and including the time `end`."""
        while self._changes and self._changes.next_time <= end and self.stop is None:
            self._clock.run_until(self._changes.next_time)
            if self.stop is None:
                self._changes.make_next()

    def counts(self) -> np.ndarray:
        """How many there are now, as populations × cells."""
        return world_of(self).counts()


def _mean_density(population: int, community: Community) -> float:
    world = world_of(community)
    return world.census.totals[population] / world.problem.per_habitat

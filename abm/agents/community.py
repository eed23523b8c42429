"""The Mesa model: a scenario's individuals, their habitat and a DataCollector."""

import math
from functools import partial
from pathlib import Path
from typing import Any

import mesa
import numpy as np

from abm.agents.channel import Channel
from abm.agents.clocks import EventClock
from abm.agents.generations import GenerationClock
from abm.agents.individual import Individual
from abm.agents.mesa_support import LeanModel, make_grid
from abm.agents.patch import Census, Patch
from abm.agents.seeding import given_seed, run_labels
from abm.start import budget, cumulative_start, lost_at_start
from sympatry.habitat import OUTSIDE
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.runner import checkpoint
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.seeds import child_seed
from sympatry.trajectories import Stop


class Community(LeanModel):
    """One run of the scenario `setup`. Each `step` advances to its next output time.

        community = Community("coexistence", seed=1)
        community.run_model()
        community.datacollector.get_model_vars_dataframe()

    `setup` is a Scenario, a file or an example's name. The run depends only on the scenario's seed,
    which `seed` or `rng` replaces, and on `replicate`: 0 if omitted, and different for each of
    `mesa.batch_run`'s iterations. `agent` is `Individual` or a subclass. Resources are counted in
    units, and are not agents.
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
        super().__init__(rng=child_seed(setup.seed, "mesa", *labels))
        # Mesa keeps the names `scenario` and `time` for its own use.
        self.setup = setup
        self.running: bool = True
        self.now = 0.0
        self.events = 0
        #: Why and when the run ended early, if it did.
        self.stop: Stop | None = None
        self.grid = make_grid(setup.habitat, self.random) if setup.habitat.spatial else None
        self._agent = agent
        #: The classes of agent met so far, and whether any of them has weights.
        self._kinds: set[type[Individual]] = set()
        self._weighs = False
        #: During an event: the species that is born, and the resource that is eaten.
        self._newborn: str | None = None
        self._meal: int | None = None
        problem = problem_of(setup)
        process = build_process(problem, counts=True)
        self._budget = budget(problem, "mesa")
        self._next_check = 0
        self._sample = 0
        self._group_of = {name: group for group, name in enumerate(setup.species)}
        self._census = Census(len(setup.populations))
        self._extinction_times = np.where(lost_at_start(problem, process), 0, math.inf).tolist()
        self._seen = [False] * len(setup.populations)
        if process.channels["timed"].any():
            self._census.longest_window = setup.t_end
        self._patches = self._make_patches(process)
        self._patch_of = {patch.cell: patch for patch in self._patches}
        self._populate()
        self._clock = GenerationClock(self) if setup.model.generations else EventClock(self)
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
        self._clock.run_until(end)
        if self.stop is None:
            self.now = end
            self._sample += 1
            self.datacollector.collect(self)
        self.running = self.stop is None and self._sample + 1 < len(self.setup.times)

    def counts(self) -> np.ndarray:
        """How many there are now, as populations × cells."""
        return np.array([patch.counts[:-1] for patch in self._patches]).T

    def _make_patches(self, process: Process) -> list[Patch]:
        problem, places = problem_of(self.setup), process.places
        channels = [
            [Channel(problem, process, index, place) for index in range(len(process.actor))]
            for place in range(places)
        ]
        cells = [None] if self.grid is None else list(self.grid.all_cells)
        patches = [Patch(self._census, channels[n % places], cell) for n, cell in enumerate(cells)]
        for patch, neighbours, rates in zip(patches, *self.setup.habitat._hops, strict=True):
            patch.neighbours = [None if n == OUTSIDE else patches[n] for n in neighbours]
            patch.hop_sums = np.cumsum(rates).tolist()
        return patches

    def _populate(self) -> None:
        for population, expected in enumerate(cumulative_start(problem_of(self.setup))):
            reached = np.floor(expected) + (expected % 1 > self.random.random())
            for patch, count in zip(self._patches, np.diff(reached, prepend=0), strict=True):
                self._add(patch, population, int(count))

    def _add(self, patch: Patch, population: int, count: int) -> None:
        """Founders, immigrants or units of resource."""
        if population >= len(self.setup.species):
            patch.change(population, count)
            return
        for _ in range(count):
            self._agent(self, self.setup.species[population], None, patch.cell)

    def _meet(self, kind: type[Individual]) -> None:
        """Take account of a class of agent, before the first of them joins."""
        self._kinds.add(kind)
        self._weighs |= kind.weight is not Individual.weight
        for patch in self._patches:
            patch.unsettle()

    def _resource_of(self, group: int) -> int:
        if self._meal is not None:
            return self._meal
        return len(self.setup.species) + group * (self.setup.model.resources == "own")

    def _check_totals(self) -> None:
        totals = self._census.totals
        if 0 in totals or False in self._seen:
            for population, total in enumerate(totals):
                if total:
                    self._seen[population] = True
                elif self._seen[population] and self._extinction_times[population] > self.now:
                    self._extinction_times[population] = self.now
        if sum(totals) > self._budget.individuals:
            self._halt(self._budget.exploded)

    def _check_events(self, declined: int = 0) -> None:
        """Proposals that were `declined` take time too, so ten of them count as an event."""
        checkpoint()
        self._next_check = min(self.events + 2000, self._budget.events)
        if max(self.events, declined // 10 - 1000) >= self._budget.events:
            self._halt(self._budget.exhausted)

    def _halt(self, reason: str) -> None:
        self.stop = self.stop or Stop(self.now, reason)


def _mean_density(population: int, community: Community) -> float:
    setup = community.setup
    return community._census.totals[population] / problem_of(setup).per_habitat

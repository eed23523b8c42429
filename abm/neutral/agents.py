"""The zero-sum community as Mesa agents: the same process as the compiled engine, to be read."""

import math
from bisect import bisect_right
from collections import Counter
from typing import Any

import mesa
import numpy as np
import pandas as pd
from mesa.discrete_space import CellAgent

from abm.agents.mesa_support import LeanModel, make_grid
from abm.agents.seeding import given_seed, run_labels
from abm.neutral.community import NeutralCommunity
from abm.neutral.history import History, arrivals_kept
from abm.neutral.pedigree import Pedigree
from abm.neutral.samplers import draw_start
from sympatry import limits
from sympatry.habitat import Habitat
from sympatry.runner import checkpoint
from sympatry.seeds import child_seed, resolve_seed

_DRAWS_PER_CHECKPOINT = 5_000


class Organism(CellAgent):
    """Holds one `site` for life, and in space a `cell`. Newcomers have no `parent_id`."""

    def __init__(
        self, model: "NeutralModel", site: int, species: int, fitness: float, parent_id: int | None
    ) -> None:
        super().__init__(model)
        self.site, self.species, self.fitness = site, species, fitness
        self.parent_id, self.birth_time = parent_id, model.now


class NeutralModel(LeanModel):
    """One run of a zero-sum community, as a Mesa model. Each `step` is one generation.

    `occupants` lists the agents by site, and `abundances` counts them by species. Override
    `choose_parent` to change who fills a vacancy. Every site must stay filled, so do not add or
    remove agents yourself.

    Args:
        community: The `NeutralCommunity` to run.
        seed: Makes the run repeatable.
        replicate: Which of that seed's runs this is: 0 if omitted, and different for each of
            `mesa.batch_run`'s iterations.
        rng: Mesa's name for the seed.

    Examples:
        >>> model = sy.NeutralModel(sy.NeutralCommunity(200, speciation=0.02), seed=1)
        >>> for _ in range(10):
        ...     model.step()
        >>> family_tree = model.genealogy()
    """

    def __init__(
        self,
        community: NeutralCommunity,
        *,
        seed: int | None = None,
        replicate: int | None = None,
        rng: Any = None,
    ) -> None:
        limits.check_limit(
            "agents", community.individuals, limits.MESA_AGENTS, "Use the fast engine."
        )
        seed = resolve_seed(given_seed(seed, rng))
        labels = run_labels(self, replicate, seeded=True)
        super().__init__(rng=child_seed(seed, "neutral mesa", *labels))
        self.community, self.seed, self.now = community, seed, 0.0
        self.abundances: Counter[int] = Counter()
        #: When one species first held every site, and which.
        self.fixation_time, self.winner = math.nan, -1
        self._pedigree = Pedigree()
        self._stays: list[list[float]] = []
        self._open_stays: dict[int, list[float]] = {}
        shape, edges = tuple(community.shape), (community.boundary, community.boundary)
        self.grid = None
        if shape:
            self.grid = make_grid(Habitat(shape, shape, (edges,) * len(shape)), self.random)
        self._cells = [] if self.grid is None else list(self.grid.all_cells)
        start = draw_start(community, self.rng)
        self._immigrants, self._fitness = start.immigrants.tolist(), start.fitness.tolist()
        self._fittest = max(*self._fitness, 1 + community.fitness_spread)
        self._next_species = len(self._fitness)
        self.occupants = [
            self._settle(site, species, self._fitness[species])
            for site, species in enumerate(start.sites.tolist())
        ]
        self._note_fixation()
        self._draws = 0
        self._next_death = self.random.expovariate(community.individuals)
        reporters = {"time": "now", "richness": "richness"}
        self.datacollector = mesa.DataCollector(reporters)
        self.datacollector.collect(self)

    @property
    def richness(self) -> int:
        return len(self.abundances)

    def step(self) -> None:
        self._run_to(self.now + 1)
        self.datacollector.collect(self)

    def choose_parent(self, vacancy: Organism) -> Organism:
        """Another individual within reach, chosen in proportion to its fitness.

        Args:
            vacancy: The individual who is dying.
        """
        while True:
            self._count_draw()
            other = self.occupants[self._site_near(vacancy)]
            if other is not vacancy and self.random.random() * self._fittest < other.fitness:
                return other

    def genealogy(self) -> pd.DataFrame:
        """The living and all their ancestors, oldest first: id, parent, species, born, died."""
        return self._pedigree.to_frame()

    def _run_to(self, end: float, *, stop_at_fixation: bool = False) -> None:
        while self._next_death <= end and not (stop_at_fixation and self.winner >= 0):
            self.now = self._next_death
            self._replace(self.random.choice(self.occupants))
            self._next_death += self.random.expovariate(len(self.occupants))
        self.now = end

    def _replace(self, dead: Organism) -> None:
        community, draw = self.community, self.random.random()
        parent_id = None
        if draw < community.speciation:
            species, fitness = (
                self._next_species,
                1 + community.fitness_spread * self.random.uniform(-1, 1),
            )
            self._next_species += 1
        elif draw < community.newcomer_chance:
            species = bisect_right(self._immigrants, self.random.random())
            fitness = self._fitness[species]
        else:
            parent = self.choose_parent(dead)
            species, fitness, parent_id = parent.species, parent.fitness, parent.unique_id
        if species not in self.abundances and len(self._stays) < arrivals_kept(community):
            self._open_stays[species] = [self.now, math.nan]
            self._stays.append(self._open_stays[species])
        self.occupants[dead.site] = self._settle(dead.site, species, fitness, parent_id)
        self._bury(dead)
        self._count_draw()

    def _settle(
        self, site: int, species: int, fitness: float, parent_id: int | None = None
    ) -> Organism:
        born = Organism(self, site, species, fitness, parent_id)
        if self._cells:
            born.cell = self._cells[site]
        self.abundances[species] += 1
        self._pedigree.note_birth(born.unique_id, parent_id, species, self.now)
        return born

    def _bury(self, dead: Organism) -> None:
        self._pedigree.note_death(dead.unique_id, self.now)
        dead.remove()
        self.abundances[dead.species] -= 1
        if not self.abundances[dead.species]:
            del self.abundances[dead.species]
            if stay := self._open_stays.pop(dead.species, None):
                stay[1] = self.now
            self._note_fixation()

    def _note_fixation(self) -> None:
        if self.richness == 1 and self.winner < 0:
            self.fixation_time, self.winner = self.now, next(iter(self.abundances))

    def _site_near(self, vacancy: Organism) -> int:
        """Any site within dispersal of this one, itself included."""
        if self.grid is None:
            return self.random.randrange(len(self.occupants))
        site, reach = 0, self.community.dispersal
        for at, side in zip(vacancy.cell.coordinate, self.community.shape, strict=True):
            low, high = at - reach, at + reach
            if self.community.boundary == "reflecting":
                low, high = max(low, 0), min(high, side - 1)
            site = site * side + self.random.randint(low, high) % side
        return site

    def _count_draw(self) -> None:
        self._draws += 1
        if self._draws % _DRAWS_PER_CHECKPOINT == 0:
            checkpoint()


def run_agents(
    community: NeutralCommunity, times: np.ndarray, seed: int, replicate: int
) -> tuple[History, np.ndarray, pd.DataFrame | None]:
    """One run, the species on each site at its end, and for the first replicate its genealogy."""
    model = NeutralModel(community, seed=seed, replicate=replicate)
    # After fixation in a closed community, only the genealogy still changes.
    may_stop = replicate > 0 and not community.newcomer_chance
    richness, squares = np.empty((2, len(times)), np.int64)
    counts = np.empty((len(times), community.listed_species), np.int32)
    for sample, time in enumerate(times.tolist()):
        model._run_to(time, stop_at_fixation=may_stop)
        richness[sample] = model.richness
        squares[sample] = sum(count**2 for count in model.abundances.values())
        counts[sample] = [model.abundances[species] for species in range(counts.shape[1])]
        checkpoint(sample / len(times))
    stays = np.array(model._stays).reshape(-1, 2)
    history = History(richness, squares, counts, stays, model.fixation_time, model.winner)
    sites = np.array([agent.species for agent in model.occupants])
    return history, sites, None if replicate else model.genealogy()

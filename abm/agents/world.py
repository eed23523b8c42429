"""What a Mesa model keeps out of its users' sight: patches, totals and budgets."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from abm.agents.channel import Channel
from abm.agents.mesa_support import LeanModel, make_space
from abm.agents.patch import Census, Patch
from abm.start import budget, cumulative_start, lost_at_start
from sympatry.habitat import OUTSIDE, hops_of
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.process.plain import SharedSums
from sympatry.runner import checkpoint
from sympatry.trajectories import Stop


class Inhabited(LeanModel):
    """A model with a `World`. `agent` makes an individual from (model, species, parent, cell)."""

    def __init__(self, problem: Problem, agent: Callable[..., Any], rng: int) -> None:
        super().__init__(rng=rng)
        # Mesa keeps the name `time` for its own use.
        self.now = 0.0
        self.events = 0
        #: Why and when the run ended early, if it did.
        self.stop: Stop | None = None
        self.grid = make_space(problem.habitat, self.random)
        self._world = World(self, problem, agent)


def world_of(model: Inhabited) -> "World":
    return model._world


class World:
    def __init__(self, model: Inhabited, problem: Problem, agent: Callable[..., Any]) -> None:
        self.model, self.problem, self.agent = model, problem, agent
        self.species = problem.populations[: problem.species]
        self.group_of = {name: group for group, name in enumerate(self.species)}
        #: The classes of agent met so far, and whether any of them has weights.
        self.kinds: set[Any] = set()
        self.weighs = False
        #: During an event: the species that is born, and the resource that is eaten.
        self.newborn: str | None = None
        self.meal: int | None = None
        self.budget, self.next_check = budget(problem, "mesa"), 0

        process = build_process(replace(problem, schedule=None), counts=True)
        self.census = Census(len(problem.populations))
        self.extinction_times = np.where(lost_at_start(problem, process), 0, math.inf).tolist()
        self._seen = [False] * len(problem.populations)
        cells = [None] if model.grid is None else list(model.grid.all_cells)
        self.patches = [Patch(self.census, [], cell) for cell in cells]
        self.follow(process)
        for patch, neighbours, rates in zip(self.patches, *hops_of(problem.habitat), strict=True):
            # Most patches of a network have far fewer links than its hubs.
            if problem.habitat.kind == "network":
                used = np.count_nonzero(rates) or 1
                neighbours, rates = neighbours[:used], rates[:used]
            patch.neighbours = [None if n == OUTSIDE else self.patches[n] for n in neighbours]
            patch.hop_sums = np.cumsum(rates).tolist()
        self.patch_of = {patch.cell: patch for patch in self.patches}

    def follow(self, process: Process) -> None:
        """Use these rates from now on."""
        if process.channels["timed"].any():
            self.census.longest_window = self.problem.t_end
        indices = range(len(process.actor))
        channels = [
            [Channel(self.problem, process, index, place, sums) for index in indices]
            for place, sums in enumerate(SharedSums() for _ in range(process.places))
        ]
        for number, patch in enumerate(self.patches):
            patch.channels = channels[number % len(channels)]
            patch.unsettle()

    def counts(self) -> np.ndarray:
        """Populations × cells."""
        return np.array([patch.counts[:-1] for patch in self.patches]).T

    def populate(self) -> None:
        for population, expected in enumerate(cumulative_start(self.problem)):
            reached = np.floor(expected) + (expected % 1 > self.model.random.random())
            for patch, count in zip(self.patches, np.diff(reached, prepend=0), strict=True):
                self.add(patch, population, int(count))

    def add(self, patch: Patch, population: int, count: int) -> None:
        """Founders, immigrants or units of resource."""
        if population >= len(self.species):
            patch.change(population, count)
            return
        for _ in range(count):
            self.agent(self.model, self.species[population], None, patch.cell)

    def bear(self, patch: Patch, parent: Any, population: int) -> None:
        """Add one to a population, as the offspring of `parent` if there is one."""
        if parent is None or population >= len(self.species):
            return self.add(patch, population, 1)
        self.newborn = self.species[population]
        parent.give_birth()
        self.newborn = None

    def meet(self, kind: type, weighs: bool) -> None:
        """Take account of a class of agent, before the first of them joins."""
        self.kinds.add(kind)
        self.weighs |= weighs
        for patch in self.patches:
            patch.unsettle()

    def resource_of(self, group: int) -> int:
        if self.meal is not None:
            return self.meal
        return len(self.species) + group * (self.problem.model.sharing == "own")

    def check_totals(self) -> None:
        totals, now = self.census.totals, self.model.now
        if 0 in totals or False in self._seen:
            for population, total in enumerate(totals):
                if total:
                    self._seen[population] = True
                elif self._seen[population] and self.extinction_times[population] > now:
                    self.extinction_times[population] = now
        if sum(totals) > self.budget.individuals:
            self.halt(self.budget.exploded)

    def check_events(self, declined: int = 0) -> None:
        """Proposals that were `declined` take time too, so ten of them count as an event."""
        checkpoint()
        events = self.model.events
        self.next_check = min(events + 2000, self.budget.events)
        if max(events, declined // 10 - 1000) >= self.budget.events:
            self.halt(self.budget.exhausted)

    def halt(self, reason: str) -> None:
        self.model.stop = self.model.stop or Stop(self.model.now, reason)

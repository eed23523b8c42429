"""Takes a Mesa model through a changing world."""

import math

import numpy as np

from abm.agents.patch import Patch
from abm.agents.world import World
from abm.changing.lives import intervened
from sympatry.changing.phases import Timeline
from sympatry.process.building import build_process
from sympatry.process.reach import Reach


class Changes:
    """The interventions and new parameters that lie ahead of one run."""

    def __init__(self, world: World, run: tuple[int, ...]) -> None:
        self.world, self.timeline = world, Timeline(world.problem, run)
        self.next_time, self.intervals_left = 0.0, 0
        # A population that starts empty is not extinct if it is ever brought in, or can be entered.
        self.reached = np.zeros(len(world.extinction_times), bool)
        world.extinction_times = [math.inf] * len(self.reached)

    def make_next(self) -> None:
        world = self.world
        world.model.now = self.next_time
        if not self.intervals_left:
            self._open_phase()
        phase = self.phase
        if phase.lasts:
            process, move = phase.one_interval(self.process)
            move(phase.intervals - self.intervals_left)
            world.follow(process)
        self.next_time = float(phase.problem.times[phase.edges[-self.intervals_left]])
        self.intervals_left -= 1
        if not (self.intervals_left or self.timeline):
            self.next_time = math.inf
            for population in np.flatnonzero(~self.reached) if world.model.stop is None else ():
                world.extinction_times[population] = 0.0

    def _open_phase(self) -> None:
        world, before = self.world, self.world.counts()
        self.phase = phase = self.timeline.next_phase(before / world.problem.per_cell)
        self.intervals_left = phase.intervals
        after = intervened(phase, before, world.budget, world.model.rng)
        if isinstance(after, str):
            world.halt(after)
            after = before
        moves = bool(phase.intervention and phase.intervention.living)
        by = (after - before).astype(int)
        for cell in np.flatnonzero(by.any(axis=0)):
            self._change(world.patches[cell], by[:, cell], moves)
        world.check_totals()
        self.reached |= after.any(axis=1)
        if phase.lasts:
            self.process = build_process(phase.problem, counts=True)
            self.reached = Reach(self.process).closure(self.reached)

    def _change(self, patch: Patch, by: np.ndarray, moves: bool) -> None:
        """Where expressions move a share between populations, the same individuals change class."""
        world, groups = self.world, len(self.world.species)
        leaving = [
            individual
            for group in np.flatnonzero(by[:groups] < 0)
            for individual in world.model.random.sample(patch.members[group], -by[group])
        ]
        if moves and not by[:groups].sum():
            world.model.random.shuffle(leaving)
            for group in np.repeat(np.arange(groups), np.maximum(by[:groups], 0)):
                leaving.pop().transfer(world.species[group])
            by[:groups] = 0
        for individual in leaving:
            individual.remove()
        for population, count in enumerate(by.tolist()):
            if count > 0 or population >= groups:
                world.add(patch, population, count)

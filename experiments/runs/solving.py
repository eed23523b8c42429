"""The equation's solution, as a stage that shows progress."""

from dataclasses import dataclass

import numpy as np

from experiments.inference.findings import Finding
from ode.solver.solution import solve
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, in_random_world, problem_of
from sympatry.trajectories import Trajectories, joined_runs

#: A tenth of the usual tolerance, and the share of a peak by which two solves may differ.
_FINER, _APART = 1e-11, 0.01


def solve_watched(scenario: Scenario, tolerance: float | None = None) -> Trajectories:
    """`solve`, with its progress reported."""
    (solution,) = Runner(1).map(
        lambda task: solve(task, tolerance=tolerance), [scenario], label="Solving the equation"
    )
    return solution


def solve_each(scenario: Scenario, replicates: range) -> Trajectories:
    """A solution in the environment of each of these runs."""
    problem_of(scenario).check_room(len(replicates))
    # Most of this work is Python's, which threads would not share out.
    solved = list(
        Runner(1).map(
            lambda replicate: solve(scenario, replicate=replicate),
            replicates,
            label="Solving the equation in each environment",
        )
    )
    stops = {run: each.stops[0] for run, each in enumerate(solved) if each.stops}
    return Trajectories(scenario, "ode", np.concatenate([each.amounts for each in solved]), stops)


def sensitivity(equation: Trajectories) -> list[Finding]:
    """From when a finer solve parts from this one, if it does. Only a lone ODE is solved again."""
    scenario = equation.scenario
    plain = not (scenario.habitat.spatial or scenario.model.generations or len(equation) > 1)
    if equation.engine != "ode" or equation.stops or not plain:
        return []
    ours, finer = equation.densities[0], solve_watched(scenario, _FINER).densities[0]
    apart = (np.abs(ours - finer) > _APART * ours.max(axis=0) + scenario.cutoff).any(axis=1)
    return [Finding("sensitive", time=equation.times[apart.argmax()])] if apart.any() else []


@dataclass
class Solutions:
    """The equation for the runs from 0 on, solved in more environments as more are asked for."""

    known: Trajectories

    def for_runs(self, count: int) -> Trajectories:
        """One solution for all, unless each run has its own environment."""
        scenario = self.known.scenario
        if in_random_world(scenario) and count > len(self.known):
            self.known = joined_runs(
                self.known, solve_each(scenario, range(len(self.known), count))
            )
        return self.known

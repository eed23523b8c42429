"""Runs beside their equation, with all that a report must say about both."""

from typing import NamedTuple

from experiments.inference.findings import Finding
from experiments.runs.choice import Plan
from experiments.runs.irregular import irregular_rates
from experiments.runs.solving import sensitivity, solve_each
from sympatry.runner import Runner
from sympatry.scenario.scenario import in_random_world
from sympatry.trajectories import Trajectories, completed_pair, failure_of


class Pair(NamedTuple):
    #: One solution, or one for each of the `runs` where each has its own environment.
    equation: Trajectories
    #: Those that reached the horizon, which may be none.
    runs: Trajectories
    #: Why runs, or the equation, ended early.
    failure: str | None
    #: Rates that turned negative, and whether the solution can be trusted.
    irregular_rates: list[Finding]


def run_beside_equation(
    plan: Plan,
    replicates: int,
    runner: Runner,
    first: int = 0,
    sensitive: list[Finding] | None = None,
) -> Pair:
    """Give the equation's `sensitivity` as `sensitive` if it is known, which saves a solve."""
    equation, runs = plan.equation, plan.run(replicates, runner, first=first)
    sensitive = sensitivity(equation) if sensitive is None else sensitive
    findings = irregular_rates([equation, runs]) + sensitive
    if in_random_world(plan.scenario):
        equation = solve_each(plan.scenario, range(first, first + replicates))
    failure = failure_of(runs) or failure_of(equation)
    if equation.stops:
        return Pair(equation, runs.completed(), failure, findings)
    return Pair(*completed_pair(equation, runs), failure, findings)

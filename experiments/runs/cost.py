"""What a stochastic run will cost, read off the equation's solution before any is started."""

from dataclasses import dataclass

import numpy as np

from abm.engines import ENGINES
from abm.leap.effort import expected_work
from sympatry import limits
from sympatry.changing.stretches import steady_stretches
from sympatry.habitat import hops_of
from sympatry.problem import Problem
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories


@dataclass(frozen=True)
class Cost:
    """For one replicate. Both figures are 0 for a model that explodes, which a budget stops.

    In a leap, each kind of event in each cell counts as one event.
    """

    events: float
    peak_individuals: float
    explodes: bool = False


def expected_cost(equation: Trajectories, engine: str = "fast") -> Cost:
    scenario = equation.scenario
    counts = equation.amounts[0] * problem_of(scenario).per_cell
    totals = counts.sum(axis=(1, 2))
    usual = max(totals[0], problem_of(scenario).per_habitat)
    leaps = not ENGINES[engine].exact
    most = ENGINES[engine].individuals if leaps else limits.INDIVIDUALS
    if equation.stops or totals.max() > max(1000 * usual, most / 10):
        return Cost(0.0, 0.0, explodes=True)
    if scenario.model.generations:
        return Cost(float(totals.mean() * scenario.t_end), float(totals.max()))
    events = expected_work if leaps else _expected_events
    costs, shares = [], []
    for steady, samples in steady_stretches(problem_of(scenario), equation.amounts[0], most=20):
        # As if this stretch filled the whole run.
        spread = samples[np.arange(len(totals)) * len(samples) // len(totals)]
        costs.append(events(steady, equation.amounts[0, spread]))
        shares.append(len(samples))
    return Cost(float(np.average(costs, weights=shares)), float(totals.max()))


def _expected_events(problem: Problem, densities: np.ndarray) -> float:
    states = densities.transpose(0, 2, 1)
    process = build_process(problem)
    if process.places == 1:
        states = states.reshape(-1, 1, states.shape[2])
    chosen = np.linspace(0, len(states) - 1, min(len(states), 5 + 206 // states.shape[1]))
    times = np.repeat(problem.t_end * chosen / max(len(states) - 1, 1), states.shape[1])
    rates = channel_rates(process, np.vstack(states[chosen.astype(int)]), times)
    reactions = np.nan_to_num(rates, posinf=0.0).mean(axis=0).sum() * problem.per_habitat
    leaving = hops_of(problem.habitat)[1].sum(axis=1)
    hops = problem.diffusion @ densities.mean(axis=0) @ leaving * problem.per_cell
    return (reactions + hops) * problem.t_end


def draws_generations(scenario: Scenario, engine: str) -> bool:
    """Whether a whole generation is drawn at once, so that its size costs nothing."""
    return scenario.model.generations and not ENGINES[engine].has_agents

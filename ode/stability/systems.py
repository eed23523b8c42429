"""A scenario's local dynamics, in the form that a search for stationary points needs."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from ode.solver.field import MeanField
from sympatry.errors import InputError
from sympatry.model.rules import TURNOVER
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.process.reach import Reach
from sympatry.process.timing import averaged
from sympatry.scenario.scenario import Scenario, problem_of

Pair = tuple[np.ndarray, np.ndarray]


class System(ABC):
    """Each population's gains and losses, which are equal at a stationary point.

    States have populations on their last axis, and may come many at a time.
    """

    #: (a, B), where population i is stationary if it is absent or aᵢ = Σⱼ Bᵢⱼuⱼ.
    linear: Pair | None = None
    #: Whether seasonal rates were replaced by their means.
    averaged = False

    def __init__(self, scenario: Scenario) -> None:
        problem = problem_of(scenario)
        if problem.varies_by_cell:
            raise InputError(
                "parameters: they vary by cell, so no state is stationary everywhere. Give each "
                "one value for all cells, or see the profile settle with `run --engine ode`."
            )
        self.process = _steady_process(problem)
        self.reach = Reach(self.process)
        self.scenario = scenario
        self.count = len(scenario.populations)
        self.generations = scenario.model.generations
        #: Populations that are never absent.
        self.supplied = self.reach.entered(np.zeros(self.count, bool))

    @abstractmethod
    def flows(self, states: np.ndarray) -> Pair:
        """Gains and losses."""

    @abstractmethod
    def slopes(self, states: np.ndarray) -> Pair:
        """The Jacobians of gains and of losses."""

    def rests_all_year(self, state: np.ndarray) -> bool:
        """Whether no seasonal rate acts in this state."""
        return True

    def allows(self, present: np.ndarray) -> bool:
        """Whether nothing flows into the populations that are not `present`."""
        return not self.reach.entered(present).any()


class Flow(System):
    """An ODE, without movement and with each seasonal rate at its mean."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        problem, process = problem_of(scenario), self.process
        if any(event.rate.timed for event in problem.model.events):
            self._given = build_process(problem)
            self.averaged = self._given.longest_step() < np.inf
        self._gains = MeanField(scenario, process._replace(by=np.maximum(process.by, 0)))
        self._losses = MeanField(scenario, process._replace(by=np.minimum(process.by, 0)))
        field = MeanField(scenario, process).field
        if not len(field.others):
            interaction = -np.diag(field.own[0])
            interaction[:, : field.rivals.shape[1]] -= field.rivals[0].T
            self.linear = field.growth[0], interaction

    def flows(self, states: np.ndarray) -> Pair:
        return self._gains.rhs(states), -self._losses.rhs(states)

    def slopes(self, states: np.ndarray) -> Pair:
        return self._gains.jacobian(states), -self._losses.jacobian(states)

    def rests_all_year(self, state: np.ndarray) -> bool:
        if not self.averaged:
            return True
        times = self._given.longest_step() * np.array([0, 0.7, 1.9, 4.3, 1000.1])
        rates = channel_rates(self._given, np.tile(state, (len(times), 1)), times)
        return bool((rates == rates[0]).all())


def _steady_process(problem: Problem) -> Process:
    """Without seasons, and without turnover, which cancels and would only cost precision."""
    model = problem.model
    kept = [e for e, rule in zip(model.events, model.rules, strict=True) if rule not in TURNOVER]
    if model.generations:
        for event in (event for event in kept if event.rate.timed):
            raise event.rate.error(
                "this map changes with time, so it has no fixed point. Use `run`."
            )
    events = tuple(replace(e, rate=averaged(e.rate)) if e.rate.timed else e for e in kept)
    return build_process(replace(problem, model=replace(model, events=events)))


class Map(System):
    """A typed map. The gain is the next generation, and the loss is the present one."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._next = MeanField(scenario, self.process)

    def flows(self, states: np.ndarray) -> Pair:
        return np.maximum(self._next.rhs(states), 0), states

    def slopes(self, states: np.ndarray) -> Pair:
        gains = self._next.jacobian(states)
        return gains, np.broadcast_to(np.eye(self.count), gains.shape)


class Generations(System):
    """Ricker's map. The gain is the next generation, and the loss is the present one."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        values = {name: array[0] for name, array in problem_of(scenario).values.items()}
        self.crowding, self.arrivals = values["crowding"], values["immigration"]
        with np.errstate(divide="ignore"):
            self.log_fecundity = np.log(values["fecundity"])
        if not self.supplied.any():
            self.linear = self.log_fecundity, self.crowding

    def per_head(self, states: np.ndarray) -> np.ndarray:
        return np.exp(self.log_fecundity - states @ self.crowding.T)

    def flows(self, states: np.ndarray) -> Pair:
        return states * self.per_head(states) + self.arrivals, states

    def slopes(self, states: np.ndarray) -> Pair:
        identity = np.eye(self.count)
        gains = self.per_head(states)[..., None] * (identity - states[..., None] * self.crowding)
        return gains, np.broadcast_to(identity, gains.shape)


def local_system(scenario: Scenario) -> System:
    if not scenario.model.generations:
        return Flow(scenario)
    return Map(scenario) if problem_of(scenario).model.typed else Generations(scenario)

"""A scenario's local dynamics, in the form that a search for stationary points needs."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from ode.solver.field import MeanField
from ode.stability.totals import Totals, conserved_weights
from sympatry.errors import InputError
from sympatry.model.rules import TURNOVER
from sympatry.network import Network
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
        habitat = problem.habitat
        if isinstance(habitat, Network) and problem.diffusion.any() and not habitat.balanced:
            raise InputError(
                "habitat.links: some patches gain more by movement than they lose, so no state is "
                "stationary everywhere. Remove [habitat] for the equilibria of one patch, or see "
                "the patches settle with `run --engine ode`."
            )
        self.process = _steady_process(problem)
        self.reach = Reach(self.process)
        self.scenario = scenario
        self.count = len(scenario.populations)
        self.generations = scenario.model.generations
        self.typed = problem.model.typed
        #: Whether a rate may change sign, so that gains and losses can both vanish at a rest.
        self.reversible = bool(self.process.channels["mirrored"].any())
        #: Populations that are never absent.
        self.supplied = self.reach.entered(np.zeros(self.count, bool))

    @abstractmethod
    def flows(self, states: np.ndarray) -> Pair:
        """Gains and losses."""

    @abstractmethod
    def slopes(self, states: np.ndarray) -> Pair:
        """The Jacobians of gains and of losses."""

    def change(self, states: np.ndarray) -> np.ndarray:
        return np.subtract(*self.flows(states))

    @cached_property
    def typical(self) -> np.ndarray:
        """A rough scale for each population: the larger of its start and its capacity."""
        scenario = self.scenario
        species = len(scenario.species)
        scale = scenario.initial.max(axis=1)
        for name, part in (("capacity", scale[:species]), ("resource_capacity", scale[species:])):
            if name in scenario.parameters and part.size:
                most = scenario.parameters[name]
                part[:] = np.maximum(part, most if most.shape == part.shape else most.max())
        return np.where(scale > 0, scale, scale.max() or 1.0)

    @cached_property
    def totals(self) -> Totals:
        weights = np.empty((0, self.count))
        # Under rates that are linear per head, one that grows or shrinks alone is in no total.
        if not (self.linear and (self.generations or self.linear[0].all())):
            weights = conserved_weights(self.flows, self.typical, self.generations)
        return Totals(weights, weights @ self.scenario.initial.mean(axis=1))

    def start_without(self, removed: np.ndarray) -> np.ndarray:
        """The start, with the others making up any conserved total for those `removed`."""
        start = self.scenario.initial.mean(axis=1) * ~removed
        weights, values = self.totals
        if len(values):
            shares = np.sqrt(start + 1e-12 * self.typical) * ~removed
            start += shares * np.linalg.lstsq(weights * shares, values - weights @ start)[0]
        return np.maximum(start, 0)

    def rests_all_year(self, state: np.ndarray) -> bool:
        """Whether the seasons leave this state, and its stability, as their average has them."""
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
        self._whole = MeanField(scenario, process)
        field = self._whole.field
        self._drained = drained(process)
        if not len(field.others):
            interaction = -np.diag(field.own[0])
            interaction[:, : field.rivals.shape[1]] -= field.rivals[0].T
            self.linear = field.growth[0], interaction

    def flows(self, states: np.ndarray) -> Pair:
        gains, losses = self._gains.rhs(states), -self._losses.rhs(states)
        if not states[..., self._drained].all():
            # An event that waits for an empty population gives less to the others, too.
            change = self._whole.rhs(states)
            losses = np.maximum(losses, -change)
            gains = losses + change
        return gains, losses

    def slopes(self, states: np.ndarray) -> Pair:
        return self._gains.jacobian(states), -self._losses.jacobian(states)

    def rests_all_year(self, state: np.ndarray) -> bool:
        if not self.averaged:
            return True
        times = self._given.longest_step() * np.array([0, 0.7, 1.9, 4.3, 1000.1])
        rates = channel_rates(self._given, np.tile(state, (len(times), 1)), times)
        changes = self._given.changes(self.count)
        # Seasons that cancel leave a lone population at rest, and stable by its mean slope.
        cancel = (abs(rates @ changes) <= 1e-10 * (rates @ abs(changes)).max(axis=0)).all()
        return bool((rates == rates[0]).all() or (cancel and np.count_nonzero(state) == 1))


def drained(process: Process) -> np.ndarray:
    """The populations with a loss that is not proportional to them, such as a constant harvest."""
    return process.changed[process.channels["drains"][process.changers] & (process.by < 0)]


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
        gains = np.where(self._next.rhs(states)[..., None] < 0, 0.0, self._next.jacobian(states))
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

"""The stochastic engines on one core, beside rebop, GillesPy2 and hand-written loops."""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import mesa
import numba
import numpy as np
import rebop
from harness import Row, print_table, require, timed

from abm.simulation import simulate
from experiments.inference.laws import samples_p
from sympatry import Scenario, load_scenario
from sympatry.runner import Runner

PAIR = load_scenario("coexistence", seed=1)
# Competition is weak, so that all 50 species stay alive and the system stays dense.
DENSE = load_scenario("random-community", {"environment": 0.1, "t_end": 1, "samples": 11})


def constants(scenario: Scenario) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Starting counts, birth rates, and the rate at which one of j kills one of i."""
    growth = scenario.parameters["growth"]
    harm = scenario.parameters["competition"] * scenario.parameters["environment"]
    np.fill_diagonal(harm, 1)
    start = np.round(scenario.initial[:, 0] * scenario.size).astype(int)
    return start, growth, growth[:, None] * harm / scenario.size


def reactions(scenario: Scenario) -> Iterator[tuple[float, list[str], list[str]]]:
    _, growth, harm = constants(scenario)
    for i, name in enumerate(scenario.species):
        yield growth[i], [name], [name, name]
        for j, rival in enumerate(scenario.species):
            yield harm[i, j], [name, rival], [rival]


def with_rebop(scenario: Scenario, replicates: int, sparse: bool) -> np.ndarray:
    system = rebop.Gillespie()
    for rate, before, after in reactions(scenario):
        system.add_reaction(float(rate), before, after)
    start = dict(zip(scenario.species, constants(scenario)[0].tolist(), strict=True))
    steps = len(scenario.times) - 1
    runs = [
        system.run(start, scenario.t_end, steps, rng=n, sparse=sparse) for n in range(replicates)
    ]
    return np.array([[run[name].values[-1] for name in scenario.species] for run in runs])


def with_gillespy(scenario: Scenario, replicates: int) -> tuple[float, np.ndarray]:
    """Wall seconds, since the solver is a program of its own; building it is not counted."""
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    model = gillespy2.Model()
    for name, count in zip(scenario.species, constants(scenario)[0].tolist(), strict=True):
        model.add_species(gillespy2.Species(name, count))
    for number, (rate, before, after) in enumerate(reactions(scenario)):
        paired = len(before) == 2 and before[0] == before[1]
        law = f"{before[0]} * ({before[0]} - 1)" if paired else " * ".join(before)
        sides = [{name: side.count(name) for name in side} for side in (before, after)]
        model.add_reaction(
            gillespy2.Reaction(f"r{number}", *sides, propensity_function=f"{rate:.17f} * {law}")
        )
    model.timespan(scenario.times)
    solver = gillespy2.SSACSolver(model=model, variable=False)
    started = time.perf_counter()
    runs = solver.run(number_of_trajectories=replicates, seed=1)
    seconds = time.perf_counter() - started
    return seconds, np.array([[run[name][-1] for name in scenario.species] for run in runs])


@numba.njit
def direct_method(
    start: np.ndarray, growth: np.ndarray, harm: np.ndarray, t_end: float, replicates: int
) -> np.ndarray:
    """Gillespie's direct method for this one model, with the pressures kept up to date."""
    np.random.seed(1)  # noqa: NPY002
    finals = np.empty((replicates, len(start)))
    by_rival = np.ascontiguousarray(harm.T)
    for replicate in range(replicates):
        counts, now = start.astype(np.float64), 0.0
        pressure = harm @ counts - np.diag(harm)
        while True:
            total = 0.0
            for i in range(len(counts)):
                total += counts[i] * (growth[i] + pressure[i])
            now += np.random.exponential(1 / total)  # noqa: NPY002
            if now > t_end:
                break
            level, i = np.random.random() * total, 0  # noqa: NPY002
            while i < len(counts) - 1 and level >= counts[i] * (growth[i] + pressure[i]):
                level -= counts[i] * (growth[i] + pressure[i])
                i += 1
            change = 1.0 if level < counts[i] * growth[i] else -1.0
            counts[i] += change
            for j in range(len(counts)):
                pressure[j] += change * by_rival[i, j]
        finals[replicate] = counts
    return finals


class SteppedAgent(mesa.Agent):
    def __init__(self, model: "SteppedModel", group: int) -> None:
        super().__init__(model)
        self.group = group
        model.counts[group] += 1

    def step(self) -> None:
        birth, birth_or_death = self.model.chances[self.group]
        draw = self.model.random.random()
        if draw < birth:
            SteppedAgent(self.model, self.group)
        elif draw < birth_or_death:
            self.model.counts[self.group] -= 1
            self.remove()


class SteppedModel(mesa.Model):
    """The usual Mesa model: every agent acts in every step of 0.01."""

    def __init__(self, scenario: Scenario, rng: int) -> None:
        super().__init__(rng=rng)
        start, self.growth, self.harm = constants(scenario)
        self.counts = [0] * len(start)
        for group in np.repeat(range(len(start)), start).tolist():
            SteppedAgent(self, group)
        for _ in range(round(scenario.t_end / 0.01)):
            self.step()

    def step(self) -> None:
        death = self.harm @ self.counts - np.diag(self.harm)
        self.chances = (0.01 * np.column_stack([self.growth, self.growth + death])).tolist()
        self.agents.shuffle_do("step")


class Ours:
    def __init__(self, work: str, scenario: Scenario, replicates: int, engine: str) -> None:
        simulate(scenario, engine=engine)
        seconds, runs = timed(
            lambda: simulate(scenario, replicates, engine=engine, runner=Runner(1))
        )
        self.work, self.each, self.events = work, seconds / replicates, runs.events.mean()
        many = simulate(scenario, 400, first=replicates) if replicates < 400 else runs
        self.finals = many.amounts[:, -1, :, 0]

    def beside(self, peer: str, seconds: float, finals: np.ndarray) -> Row:
        each = seconds / len(finals)
        ours, theirs = (f"{self.events / t / 1e6:.3g} M events/s" for t in (self.each, each))
        check = require(samples_p(self.finals, finals) > 0.001, "final counts equal in law")
        return Row(self.work, ours, peer, theirs, each / self.each, check)


def rows() -> Iterator[Row]:
    pair = Ours("2 species, size 1000", PAIR, 400, "fast")
    yield pair.beside(f"rebop {rebop.__version__}", *timed(lambda: with_rebop(PAIR, 200, False)))
    # A run ten times as long, in which rebop's cost of returning a data set no longer shows.
    long = PAIR.replace(t_end=400)
    yield Ours("the same, to t = 400", long, 40, "fast").beside(
        f"rebop {rebop.__version__}", *timed(lambda: with_rebop(long, 20, False))
    )
    yield pair.beside("GillesPy2, C++", *with_gillespy(PAIR, 100))

    dense = Ours("50 dense species, size 1000", DENSE, 400, "fast")
    yield dense.beside("rebop, sparse", *timed(lambda: with_rebop(DENSE, 6, True), 1))
    arguments = (*constants(DENSE), DENSE.t_end, 100)
    yield dense.beside("direct method in Numba", *timed(lambda: direct_method(*arguments)))

    short = PAIR.replace(t_end=10, samples=11)
    agents = Ours("Mesa agents, 2 species, size 1000", short, 10, "mesa")
    stepped = timed(lambda: np.array([SteppedModel(short, n).counts for n in range(5)]), 2)
    yield agents.beside(f"`shuffle_do`, dt = 0.01, Mesa {mesa.__version__}", *stepped)


if __name__ == "__main__":
    print_table(rows())

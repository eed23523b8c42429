"""The stochastic engines on one core, beside exact peers and hand-written loops."""

from collections.abc import Iterator

import bngsim
import mesa
import numba
import numpy as np
import rebop
from harness import Row, print_table, require, timed
from peers import Network, Runs, in_bngsim, in_rebop, with_gillespy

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


def network(scenario: Scenario) -> Network:
    start, growth, harm = constants(scenario)
    reactions = []
    for i, name in enumerate(scenario.species):
        reactions.append((growth[i], [name], [name, name]))
        for j, rival in enumerate(scenario.species):
            reactions.append((harm[i, j], [name, rival], [rival]))
    return Network(dict(zip(scenario.species, start.tolist(), strict=True)), reactions)


def finals_of(peer: Runs, scenario: Scenario, replicates: int) -> tuple[float, np.ndarray]:
    return timed(lambda: peer(scenario.t_end, len(scenario.times), replicates)[:, -1], 2)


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
    rebop_name, bngsim_name = f"rebop {rebop.__version__}", f"bngsim {bngsim.__version__}"
    # In a shorter run, rebop's cost of returning a data set would show.
    long = PAIR.replace(t_end=400)
    pair = Ours("2 species, size 1000", long, 40, "fast")
    yield pair.beside(rebop_name, *finals_of(in_rebop(network(long), False), long, 20))
    yield pair.beside(bngsim_name, *finals_of(in_bngsim(network(long)), long, 20))
    yield pair.beside("GillesPy2, C++", *with_gillespy(network(long), long.times, 20))

    dense = Ours("50 dense species, size 1000", DENSE, 400, "fast")
    yield dense.beside(bngsim_name, *finals_of(in_bngsim(network(DENSE)), DENSE, 6))
    yield dense.beside(rebop_name, *finals_of(in_rebop(network(DENSE), True), DENSE, 6))
    arguments = (*constants(DENSE), DENSE.t_end, 100)
    yield dense.beside("direct method in Numba", *timed(lambda: direct_method(*arguments)))

    short = PAIR.replace(t_end=10, samples=11)
    agents = Ours("Mesa agents, 2 species, size 1000", short, 10, "mesa")
    stepped = timed(lambda: np.array([SteppedModel(short, n).counts for n in range(5)]), 2)
    yield agents.beside(f"`shuffle_do`, dt = 0.01, Mesa {mesa.__version__}", *stepped)


if __name__ == "__main__":
    print_table(rows())

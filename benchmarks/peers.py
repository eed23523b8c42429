"""A process of mass action, given as a list of reactions, in each exact peer."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import bngsim
import numpy as np
import rebop


class Network(NamedTuple):
    """A reaction is its rate constant, and the individuals before and after it."""

    start: dict[str, int]
    reactions: list[tuple[float, list[str], list[str]]]


#: From an end time, a number of samples and of replicates, to counts by replicate, sample and name.
Runs = Callable[[float, int, int], np.ndarray]


def in_rebop(network: Network, sparse: bool) -> Runs:
    system = rebop.Gillespie()
    for rate, before, after in network.reactions:
        system.add_reaction(float(rate), before, after)

    def run(t_end: float, samples: int, replicates: int) -> np.ndarray:
        runs = [
            system.run(network.start, t_end, samples - 1, rng=n, sparse=sparse)
            for n in range(replicates)
        ]
        return np.array([[run[name].values for name in network.start] for run in runs]).mT

    return run


def in_bngsim(network: Network) -> Runs:
    """Loading the model, and any compiling, is done here and so is not timed."""
    place = {name: str(number) for number, name in enumerate(network.start, 1)}
    blocks = {
        "parameters": [f"k{n} {rate:.17g}" for n, (rate, _, _) in enumerate(network.reactions)],
        "species": [f"{name}() {count}" for name, count in network.start.items()],
        "reactions": [
            " ".join(",".join(map(place.get, side)) for side in sides) + f" k{n}"
            for n, (_, *sides) in enumerate(network.reactions)
        ],
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.net")
        with path.open("w") as file:
            for block, lines in blocks.items():
                numbered = [f"{number} {line}" for number, line in enumerate(lines, 1)]
                print(f"begin {block}", *numbered, f"end {block}", sep="\n", file=file)
        simulator = bngsim.Simulator(bngsim.Model.load(path), method="ssa")

    def run(t_end: float, samples: int, replicates: int) -> np.ndarray:
        runs = simulator.run_replicates(replicates, (0, t_end), samples, seed=1)
        return np.array([run.species for run in runs])

    run(1e-9, 2, 1)
    return run


def with_gillespy(network: Network, times: np.ndarray, replicates: int) -> tuple[float, np.ndarray]:
    """Wall seconds, since the solver is a program of its own; building it is not counted."""
    import gillespy2

    os.environ["PATH"] += os.pathsep + str(Path(sys.executable).parent)
    model = gillespy2.Model()
    for name, count in network.start.items():
        model.add_species(gillespy2.Species(name, count))
    for number, (rate, before, after) in enumerate(network.reactions):
        paired = len(before) == 2 and before[0] == before[1]
        law = f"{before[0]} * ({before[0]} - 1)" if paired else " * ".join(before)
        sides = [{name: side.count(name) for name in side} for side in (before, after)]
        model.add_reaction(
            gillespy2.Reaction(f"r{number}", *sides, propensity_function=f"{rate:.17f} * {law}")
        )
    model.timespan(times)
    solver = gillespy2.SSACSolver(model=model, variable=False)
    started = time.perf_counter()
    runs = solver.run(number_of_trajectories=replicates, seed=1)
    seconds = time.perf_counter() - started
    return seconds, np.array([[run[name][-1] for name in network.start] for run in runs])

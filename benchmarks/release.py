"""Every bundled model beside another checkout: `python benchmarks/release.py OTHER [ENGINE ...]`.

Each side works in a process of its own, and the two take turns, so that both meet the same machine.
Each turn has parameters of its own, and the ratio is the median over the turns.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from harness import Row, print_table, require, timed
from models import MODELS, community

import ode
from abm.simulation import simulate
from sympatry import load_scenario
from sympatry.runner import Runner

EXAMPLES = {
    "fast": ("coexistence", "segment-competitors", "ricker-chaos"),
    "mesa": ("coexistence",),
    "ode": ("coexistence", "segment-competitors", "ricker-chaos"),
}
TURNS = {"fast": 21, "mesa": 11, "ode": 41}
#: For each number of species, the horizon on each engine.
HORIZONS = {2: {"fast": 400, "mesa": 20, "ode": 50}, 50: {"fast": 20, "mesa": 1, "ode": 50}}


def measure(engine: str, seed: int, species: int, case: str) -> tuple[float, float]:
    """Processor seconds for one event or one solve, and the mean density."""
    if case in MODELS:
        scenario = community(case, HORIZONS[species][engine], seed, species)
        scenario = scenario.replace(size=200) if engine == "mesa" else scenario
    else:
        scenario = load_scenario(case, seed=seed)
    if engine == "ode":
        seconds, result = timed(lambda: ode.solve(scenario), 1)
        return seconds, result.densities.mean()
    replicates = 1 if engine == "mesa" or case in MODELS or scenario.habitat.spatial else 100
    seconds, runs = timed(
        lambda: simulate(scenario, replicates, engine=engine, runner=Runner(1)), 1
    )
    return seconds / runs.events.sum(), runs.densities.mean()


class Side:
    def __init__(self, checkout: Path) -> None:
        self.process = subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            env={**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def measure(self, *request: str | int) -> list[float]:
        print(json.dumps(request), file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


def rows(other: Path, engines: list[str]) -> Iterator[Row]:
    sides = Side(Path(__file__).parents[1]), Side(other.resolve())
    for engine in engines:
        cases = [(0, name) for name in EXAMPLES[engine]] + list(product(HORIZONS, MODELS))
        for species, case in cases:
            requests = [(engine, seed, species, case) for seed in range(TURNS[engine])]
            turns = np.array([[side.measure(*each) for side in sides] for each in requests])
            times, (mean, other_mean) = turns[:, :, 0], turns[:, :, 1].mean(axis=0)
            check = require(abs(mean / other_mean - 1) < 0.05, "mean density within 5%")
            scale, unit = (1e3, "ms") if engine == "ode" else (1e9, "ns an event")
            ours, theirs = (f"{scale * each:.3g} {unit}" for each in np.median(times, axis=0))
            ratio = np.median(times[:, 1] / times[:, 0])
            work = f"`{engine}`, {case}" + f", {species} species" * bool(species)
            yield Row(work, ours, other.name, theirs, ratio, check)


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        for line in sys.stdin:
            print(json.dumps(measure(*json.loads(line))), flush=True)
    else:
        print_table(rows(Path(sys.argv[1]), sys.argv[2:] or ["fast", "mesa", "ode"]))

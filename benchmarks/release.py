"""Every bundled model beside another checkout: `python benchmarks/release.py OTHER [ENGINE ...]`.

Each side works in a process of its own, and the two take turns, so that both meet the same machine.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from harness import Row, print_table, require, timed
from models import MODELS, community

import ode
from abm.simulation import simulate
from sympatry import load_scenario
from sympatry.runner import Runner

EXAMPLES = {
    "fast": ("coexistence", "segment-competitors", "ricker-chaos"),
    "mesa": ("coexistence",),
}
TURNS = 5


def measure(engine: str, case: str) -> tuple[float, float]:
    """Processor seconds for one event or one solve, and the mean density."""
    if case in MODELS:
        scenario = community(case, {"fast": 20, "mesa": 1, "ode": 50}[engine])
        scenario = scenario.replace(size=200) if engine == "mesa" else scenario
    else:
        scenario = load_scenario(case, seed=1)
    if engine == "ode":
        seconds, result = timed(lambda: ode.solve(scenario))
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

    def measure(self, engine: str, case: str) -> list[float]:
        print(engine, case, file=self.process.stdin, flush=True)
        return [float(word) for word in self.process.stdout.readline().split()]


def rows(other: Path, engines: list[str]) -> Iterator[Row]:
    sides = Side(Path(__file__).parents[1]), Side(other.resolve())
    for engine in engines:
        for case in (*EXAMPLES.get(engine, ()), *MODELS):
            turns = [[side.measure(engine, case) for side in sides] for _ in range(TURNS)]
            (ours, mean), (theirs, other_mean) = (min(side) for side in zip(*turns, strict=True))
            check = require(abs(mean / other_mean - 1) < 0.05, "mean density within 5%")
            scale, unit = (1e3, "ms") if engine == "ode" else (1e9, "ns an event")
            figures = [f"{scale * seconds:.3g} {unit}" for seconds in (ours, theirs)]
            yield Row(
                f"`{engine}`, {case}", figures[0], other.name, figures[1], theirs / ours, check
            )


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        for line in sys.stdin:
            print(*measure(*line.strip().split(" ", 1)), flush=True)
    else:
        print_table(rows(Path(sys.argv[1]), sys.argv[2:] or ["fast", "mesa", "ode"]))

"""The main job's wall time beside another checkout's: `python benchmarks/main_job.py OTHER`.

The two take turns, each from an empty cache of compiled code and then from the one that it filled.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Iterator
from pathlib import Path

from harness import Row, print_table, require

LATER_RUNS = 5


def seconds(checkout: Path, cache: str, *options: str) -> float:
    project = tomllib.loads((checkout / "pyproject.toml").read_text())["project"]
    module, function = project["scripts"]["sympatry"].split(":")
    command = [sys.executable, "-c", f"from {module} import {function}; {function}()"]
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        subprocess.run(
            [*command, "crosscheck", "coexistence", "--seed", "1", "--strict", *options],
            env={**os.environ, "PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache},
            cwd=folder,
            capture_output=True,
            check=True,
        )
        spent = time.perf_counter() - started
        require(any(Path(folder).rglob("report.html")), "a report is written")
        return spent


def rows(other: Path) -> Iterator[Row]:
    def row(work: str, ours: float, peer: str, theirs: float) -> Row:
        return Row(work, f"{ours:.1f} s", peer, f"{theirs:.1f} s", theirs / ours, "both agree")

    here = Path(__file__).parents[1]
    with tempfile.TemporaryDirectory() as own, tempfile.TemporaryDirectory() as others:
        first = seconds(here, own), seconds(other, others)
        yield row("`crosscheck coexistence`, first time", first[0], other.name, first[1])
        jobs = (here, own), (other, others), (here, own, "--set", "size=1e9")
        turns = [[seconds(*job) for job in jobs] for _ in range(LATER_RUNS)]
    ours, theirs, huge = map(statistics.median, zip(*turns, strict=True))
    yield row("`crosscheck coexistence`", ours, other.name, theirs)
    yield row("the same at size 10⁹", huge, "at size 1000", ours)


if __name__ == "__main__":
    print_table(rows(Path(sys.argv[1]).resolve()))

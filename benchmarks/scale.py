"""Time and memory of whole jobs in fresh processes, at the usual sizes and at ten times them."""

import os
import tempfile
from collections.abc import Iterator

from harness import Row, in_fresh_process, print_table

COMMAND = """
import contextlib, io
from experiments.cli.app import main
with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
    try:
        main({arguments!r})
    except SystemExit as ended:
        assert not ended.code
"""
PAIR = "crosscheck coexistence --engine fast"
COMMUNITY = "run random-community --set t_end=10 --replicates 10"
SEGMENT = 'run coexistence --set size=1e4 --set habitat={kind="segment",cells=100,diffusion=1e-4}'
JOBS = {
    "cross-check, `fast` only: size 1000, 400 replicates, t = 40": PAIR,
    "… size 10,000": f"{PAIR} --replicates 400 --set size=1e4",
    "… 4000 replicates": f"{PAIR} --replicates 4000",
    "… t = 400": f"{PAIR} --replicates 400 --set t_end=400",
    "run: 50 species, 10 replicates, t = 10": COMMUNITY,
    "… 500 species": f"{COMMUNITY} --set species=500",
    "run: 100 cells of 100 individuals, t = 40": SEGMENT,
    "… 1000 cells": f"{SEGMENT} --set cells=1000 --set length=10",
}
MESA = """
from abm import Community
from sympatry import load_scenario
for replicate in range({models}):
    scenario = load_scenario("coexistence", dict(size=300, t_end={t_end}), seed=1)
    Community(scenario, replicate=replicate).run_model()
"""


def measured(work: str, code: str) -> Row:
    seconds, megabytes = in_fresh_process(code)
    return Row(work, f"{seconds:.2f} s, {megabytes:.0f} MB")


def command(work: str, line: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        options = [] if line == "--help" else ["--seed", "1", "--out", folder]
        return measured(work, COMMAND.format(arguments=line.split() + options))


def rows() -> Iterator[Row]:
    yield command("`sympatry --help`", "--help")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        try:
            yield command("`crosscheck coexistence`, first time", "crosscheck coexistence")
            yield command("`crosscheck coexistence`", "crosscheck coexistence")
            for work, line in JOBS.items():
                yield command(work, line)
        finally:
            del os.environ["NUMBA_CACHE_DIR"]
    yield measured("Mesa: 20 models of size 300 to t = 4", MESA.format(models=20, t_end=4))
    yield measured("… 200 models", MESA.format(models=200, t_end=4))
    yield measured("… t = 40", MESA.format(models=20, t_end=40))


if __name__ == "__main__":
    print_table(rows())

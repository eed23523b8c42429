"""How many SBML files are read rightly, refused, or read wrongly. The files are not bundled.

    python benchmarks/sbml.py stochastic FOLDER [ENGINE [RUNS [CASE ...]]]
    python benchmarks/sbml.py semantic FOLDER [CASE ...]
    python benchmarks/sbml.py peer FILE ...

The first two take a folder of the SBML Test Suite's cases, and judge by its own criteria. `peer`
compares with libRoadRunner up to t = 100, to 1e-6 of each species' largest amount.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from sympatry import InputError, load_scenario, solve
from sympatry.trajectories import failure_of
from tests.sbml import peer_amounts, settings_of, stochastic_misses, table_of

Outcome = tuple[str, str]


def stochastic(case: Path, engine: str, runs: int) -> Outcome:
    """The suite accepts one miss, and asks whether more are consistent: a second seed tells."""
    tries = [stochastic_misses(case, engine, runs, seed=1)]
    if max(tries[0]) > 1:
        tries.append(stochastic_misses(case, engine, runs, seed=2))
    detail = "; ".join(f"{means} means and {sds} deviations missed" for means, sds in tries)
    return "right" if max(tries[-1]) <= 1 else "wrong", detail


def semantic(case: Path) -> Outcome:
    """Only amounts are compared, since results list no concentrations or parameters."""
    settings, files = settings_of(case), sorted(case.glob("*-sbml-l[23]*.xml"))
    if not settings["duration"] or float(settings["start"]):
        return "skipped", "not a time course from 0"
    changes = {"t_end": float(settings["duration"]), "samples": int(settings["steps"]) + 1}
    expected = pd.read_csv(next(case.glob("*-results.csv"))).rename(columns=str.strip)
    for file in dict.fromkeys([files[0], files[-1]]):
        solution = solve(load_scenario(file, changes))
        if solution.stops:
            return "stopped", str(failure_of(solution))
        ours = table_of(solution)
        listed = set(settings["variables"].split()) - set(settings["concentration"].split())
        if not (names := sorted(listed & set(ours))):
            return "skipped", "no amount is listed"
        allowed = float(settings["absolute"]) + float(settings["relative"]) * expected[names].abs()
        if not (np.abs(ours[names].to_numpy() - expected[names]) <= allowed).all(axis=None):
            return "wrong", file.name
    return "right", ""


def peer(file: Path) -> Outcome:
    solution = solve(load_scenario(file, {"t_end": 100}))
    if solution.stops:
        return "stopped", str(failure_of(solution))
    try:
        theirs = peer_amounts(file, solution.times)
    except RuntimeError as error:
        return "skipped", f"libRoadRunner fails: {error}"
    ours = table_of(solution).rename(columns=lambda name: name if name in theirs else name[:-1])
    gaps = (ours[theirs.columns] - theirs).abs().max() / (theirs.abs().max() + 1e-300)
    return "right" if gaps.max() <= 1e-6 else "wrong", f"{gaps.max():.1e} in {gaps.idxmax()}"


def tally(paths: Iterable[Path], judge: Callable[[Path], Outcome]) -> None:
    counts: Counter[str] = Counter()
    for path in paths:
        try:
            outcome, detail = judge(path)
        except InputError as error:
            outcome, detail = "refused", str(error).partition(".xml: ")[2] or str(error)
        counts[outcome] += 1
        print(path.name, outcome, " ".join(detail.split())[:200], flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in counts.most_common()))


def cases(folder: str, chosen: list[str]) -> list[Path]:
    found = sorted(Path(folder).glob("[0-9]*"))
    return [case for case in found if not chosen or int(case.name) in map(int, chosen)]


def main(kind: str = "", *given: str) -> None:
    warnings.simplefilter("ignore")
    if kind == "stochastic":
        folder, engine, runs, *chosen = [*given, *["fast", "10000"][len(given) - 1 :]]
        tally(cases(folder, chosen), lambda case: stochastic(case, engine, int(runs)))
    elif kind == "semantic":
        tally(cases(given[0], list(given[1:])), semantic)
    elif kind == "peer":
        tally(map(Path, given), peer)
    else:
        raise SystemExit(__doc__)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""How often a threshold's 95% interval holds the master equation's exact value.

python benchmarks/thresholds_coverage.py [SEEDS]
"""

import sys
from typing import Any

import numpy as np

import experiments
from sympatry import Scenario, load_scenario

PAIR: dict[str, Any] = {"vary": "competition[fox,jackal]", "between": (0.2, 1.5), "species": "fox"}
ALLEE = Scenario(
    model="allee",
    species=1,
    size=100,
    t_end=10,
    initial=0.5,
    parameters={"critical_density": 0.3},
)
CASES = {
    "the reference case, default precision": (load_scenario("small-population"), PAIR, None),
    "the same, to ±0.04": (load_scenario("small-population"), PAIR, 0.04),
    "bistable: the curve is lopsided": (
        load_scenario("small-population", {"competition[jackal,fox]": 1.2, "size": 20}),
        {**PAIR, "between": (0.2, 3)},
        None,
    ),
    "an Allee species' initial density": (ALLEE, {"vary": "initial", "between": (0.05, 1)}, None),
}


def coverage(scenario: Scenario, question: dict, precision: float | None, seeds: int) -> str:
    exact = experiments.threshold(scenario, engine="master", **question).agents["value"][0]
    found = [
        experiments.threshold(scenario, seed=seed, precision=precision, **question).agents
        for seed in range(seeds)
    ]
    value, low, high, runs = np.array(
        [table.loc[0, ["value", "low", "high", "replicates"]] for table in found], float
    ).T
    covered = int(((low <= exact) & (exact <= high)).sum())
    return (
        f"{exact:.5f} | {covered} of {seeds} | {value.mean():.4f} | "
        f"{(high - low).mean() / 2:.4f} | {runs.mean():,.0f}"
    )


if __name__ == "__main__":
    print("| case | exact | covered | mean estimate | mean half-width | mean runs |")
    print("| --- " * 6 + "|")
    for name, case in CASES.items():
        seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 200
        print(f"| {name} | {coverage(*case, seeds)} |", flush=True)

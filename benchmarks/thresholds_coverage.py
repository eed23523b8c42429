"""How often a threshold's 95% interval holds the master equation's exact value.

python benchmarks/thresholds_coverage.py [SEEDS]
"""

import sys

import numpy as np

from experiments.thresholds.individuals import Runs, exactly
from experiments.thresholds.question import Event, Span
from sympatry import Scenario, load_scenario
from sympatry.runner import Runner

PAIR = load_scenario("small-population")
RIVALRY = "competition[fox,jackal]"
ALLEE = Scenario(
    model="allee",
    species=["fox"],
    size=100,
    t_end=5,
    initial=0.5,
    parameters={"critical_density": 0.3},
)
CASES = {
    "the reference case, default precision": (PAIR, Span(RIVALRY, 0.2, 1.5), None),
    "the same, to ±0.04": (PAIR, Span(RIVALRY, 0.2, 1.5), 0.04),
    "bistable (γ₂₁ = 1.2, size 20), to ±0.1": (
        PAIR.replace({"competition[jackal,fox]": 1.2, "size": 20}),
        Span(RIVALRY, 0.2, 3),
        0.1,
    ),
    "an Allee species' initial density, to ±0.02": (ALLEE, Span("initial", 0.05, 1), 0.02),
}


def coverage(
    scenario: Scenario, span: Span, precision: float | None, seeds: int, engine: str = "fast"
) -> str:
    """The two searches that `threshold` makes, without its work on the equation."""
    event, rows = Event("fox"), []
    (exact,) = exactly(scenario, span, event).crossings.found
    for seed in range(seeds):
        runs = Runs(scenario.replace(seed=seed), span, event, engine)
        found = runs.search(Runner(), precision, 20_000)
        only = found.crossings.only
        # A search that finds no single crossing counts as a miss.
        interval = (only.value, only.low, only.high) if only else (np.nan,) * 3
        rows.append((*interval, found.replicates))
    value, low, high, spent = np.array(rows).T
    covered = int(((low <= exact.value) & (exact.value <= high)).sum())
    return (
        f"{exact.value:.5f} | {covered} of {seeds} | {np.nanmean(value):.4f} | "
        f"{np.nanmean(high - low) / 2:.4f} | {spent.mean():,.0f}"
    )


if __name__ == "__main__":
    print("| case | exact | covered | mean estimate | mean half-width | mean runs |")
    print("| --- " * 6 + "|")
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    for name, case in CASES.items():
        print(f"| {name} | {coverage(*case, seeds)} |", flush=True)
    mesa = coverage(PAIR, Span(RIVALRY, 0.2, 1.5), None, 1, "mesa")
    print(f"| the reference case with Mesa agents | {mesa} |")

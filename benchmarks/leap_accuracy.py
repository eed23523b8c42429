"""How far `leap` is from linear noise, from a branching process and from `fast`.

The tests' cases, with more runs. From the project's root: python -m benchmarks.leap_accuracy
"""

import numpy as np
from scipy import stats

import sympatry as sy
from tests.abm.leap.cases import (
    CASES,
    INVADER,
    SIZES,
    first_order_densities,
    invader_lost_by,
    leaped_densities,
    run,
    scores,
    threshold_on,
)

RUNS = {"competitors": 10_000, "limit cycle": 10_000, "seasonal epidemic": 10_000, "stiff": 1_600}


def errors(scored: np.ndarray) -> str:
    """The worst of each, among populations and times."""
    variances = scored.var(axis=0, ddof=1).ravel() - 1
    return f"{abs(scored.mean(axis=0)).max():.3f}, {variances[abs(variances).argmax()]:+.1%}"


def main() -> None:
    print("| model | method | runs | " + " | ".join(f"{size:.0e}" for size in SIZES) + " |")
    planted = [("competitors", first_order_densities)]
    for name, method in [(name, leaped_densities) for name in CASES] + planted:
        scored = scores(CASES[name]._replace(replicates=RUNS[name]), method)
        cells = name, method.__name__, f"{RUNS[name]:,}", *map(errors, scored)
        print("| " + " | ".join(cells) + " |", flush=True)

    died = np.isfinite(run(INVADER, 4_000).extinction_times[:, 1])
    expected = invader_lost_by(INVADER.t_end)
    print(f"invaders lost: {died.mean():.4f} ± {stats.sem(died):.4f}; expected {expected:.4f}")
    scenario = sy.load_scenario("exclusion", {"size": 1000, "samples": 2}, seed=1)
    for engine in ("leap", "fast"):
        times = np.minimum(run(scenario, 2000, engine).extinction_times.min(axis=1), scenario.t_end)
        print(f"{engine}: first loss at {times.mean():.2f} ± {stats.sem(times):.2f}")
        found = threshold_on(engine, size=1000, precision=0.01)
        print(f"{engine}: threshold {found.value:.3f} ({found.low:.3f} to {found.high:.3f})")


if __name__ == "__main__":
    main()

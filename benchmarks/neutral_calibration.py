"""False alarms of the neutrality test, and the coverage of its intervals, on neutral samples.

python benchmarks/neutral_calibration.py [SAMPLES]
"""

import math
import sys

import numpy as np

from abm.neutral.samplers import neutral_sample
from abm.neutral.statistics.bootstrap import bootstrap
from abm.neutral.statistics.estimates import Ridge, fit_ewens
from abm.neutral.theory import fundamental_number
from sympatry.seeds import child_seed

DRAWS = 199
#: Individuals, θ and m, and the share of SAMPLES to draw. The last is Barro Colorado's fit.
CASES = [
    (50, 5, 1.0, 1),
    (500, 10, 1.0, 1),
    (100, 20, 0.3, 1),
    (1000, 20, 0.1, 1),
    (1000, 50, 0.01, 1),
    (5000, 3, 0.01, 0.5),
    (21457, 47.67, 0.0934, 0.3),
]


def trial(individuals: int, theta: float, m: float, number: int) -> list[float]:
    """Whether each test rejects, and whether each of Etienne's intervals covers the truth."""
    sample = neutral_sample(individuals, theta, m=m, seed=child_seed(1, individuals, number))
    if not 1 < len(sample) < individuals:
        return [0, 0, math.nan, math.nan]
    ewens = fit_ewens(sample)
    ridge = Ridge(sample, ewens)
    seed = child_seed(2, individuals, number)
    rejects = [bootstrap(sample, fit, DRAWS, seed).rejected for fit in (ridge.peaks[0], ewens)]
    truths = zip((theta, fundamental_number(m, individuals)), ridge.intervals(), strict=True)
    return [*rejects, *(low <= truth <= high for truth, (low, high) in truths)]


def main(samples: int) -> None:
    print("| J | θ | m | samples | Etienne rejected | Ewens rejected | θ covered | m covered |")
    print("| --- " * 8 + "|")
    for individuals, theta, m, share in CASES:
        trials = [trial(individuals, theta, m, number) for number in range(round(share * samples))]
        rates = " | ".join(f"{rate:.1%}" for rate in np.nanmean(trials, axis=0))
        print(f"| {individuals:,} | {theta:g} | {m:g} | {len(trials):,} | {rates} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)

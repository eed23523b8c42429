"""How many random spatial scenarios a default cross-check decides. Takes a few minutes.

It uses only public names, so another release can be measured by putting it on PYTHONPATH.
"""

import sys
from collections import Counter

import numpy as np

from experiments import crosscheck
from sympatry import Scenario

#: Each horizon is cut so that a run has about this many events at most.
EVENTS = 1e4


def random_scenario(seed: int) -> Scenario:
    """One to three competitors, 200 to 3,000 individuals at density 1, on 8 to 64 cells."""
    draw = np.random.default_rng(seed)
    species, axes = int(draw.integers(1, 4)), int(draw.integers(1, 3))
    cells = int(draw.integers(8, 41) if axes == 1 else draw.integers(3, 9))
    size, hops = np.exp(draw.uniform(np.log([200, 0.3]), np.log([3000, 5]))).tolist()
    starts = [{"uniform": [0.1, 0.6]}, "gradient", "step", {"shape": "patch", "radius": 0.25}]
    return Scenario(
        model="interference",
        species=species,
        size=round(size),
        t_end=round(min(20, EVENTS / (size * (hops + 2))), 2),
        initial=starts[draw.integers(len(starts))],
        seed=seed,
        parameters={
            "growth": draw.uniform(0.3, 1.5, species).tolist(),
            "competition": (draw.uniform(0, 0.9, (species, species)) * (1 - np.eye(species))),
        },
        habitat={
            "kind": ("segment", "grid")[axes - 1],
            "cells": cells,
            "boundary": str(draw.choice(["reflecting", "absorbing", "periodic"])),
            "diffusion": hops / (2 * axes * cells**2),
        },
    )


def main(scenarios: int = 40) -> None:
    verdicts: Counter[str] = Counter()
    for seed in range(scenarios):
        check = crosscheck(random_scenario(seed), engine="fast", workers=1)
        verdicts[check.verdict] += 1
        print(f"{seed}: {check.verdict} after {len(check.runs['fast']):,} runs", flush=True)
    print(", ".join(f"{verdict} {count}" for verdict, count in sorted(verdicts.items())))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

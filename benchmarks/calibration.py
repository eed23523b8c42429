"""How often a default cross-check gives each verdict where the truth is known.

Arguments: the number of seeds, and then any of the families in `FAMILIES`. Takes a few minutes.
"""

import sys
from collections import Counter
from dataclasses import replace
from functools import cache, partial

import numpy as np

from abm.simulation import simulate
from experiments.comparison.looks import default_schedule, run_until_clear
from experiments.comparison.verdict import judge
from experiments.runs.cost import expected_cost
from experiments.runs.solving import Solutions
from ode import solve
from sympatry import Model, Scenario, load_scenario
from sympatry.runner import Runner

TOLERANCE = 0.05
VERDICTS = ("agrees", "inconclusive", "diverges")


def linear(events: str, **fields) -> Scenario:
    """With linear rates, the mean of the runs is exactly the equation."""
    return Scenario(model=Model.from_events(events), samples=11, **fields)


def mixed():
    scenario = linear("-> N : 1\nN -> : N", size=30, t_end=2, initial=0.5)
    # Scaled by a factor, the equation is off by |1 − 1/factor| of its peak.
    return scenario, {
        "well mixed, right": lambda right: right,
        "… too high by the tolerance": lambda right: right / 0.95,
        "… too high by twice the tolerance": lambda right: right / 0.9,
        "… too low by twice the tolerance": lambda right: right / 1.1,
    }


def grid():
    habitat = {"kind": "grid", "cells": 8, "diffusion": 0.002}
    scenario = linear("-> N : 1\nN -> : N", size=448, t_end=0.5, initial=1, habitat=habitat)

    def tilted(gap):
        """One half too high and the other too low, by `gap` of the peak. The total is right."""
        return lambda right: right * (1 + np.repeat([1, -1], 32) * gap / (1 - gap))

    return scenario, {
        "8 × 8 grid, 7 to a cell, right": lambda right: right,
        "… tilted by the tolerance": tilted(TOLERANCE),
        "… tilted by twice the tolerance": tilted(2 * TOLERANCE),
        "… one cell too low by half": lambda right: right * np.r_[0.5, np.ones(63)],
    }


def front():
    habitat = {"kind": "segment", "cells": 60, "diffusion": 0.0003}
    scenario = linear("N -> 2 N : 0.2*N", size=600, t_end=1, initial="step", habitat=habitat)
    return scenario, {
        "front on 60 cells, 10 to a cell, right": lambda right: right,
        "… ahead by one cell": lambda right: right[..., np.r_[0, :59]],
    }


def lost():
    # Without births, all 20 individuals of B die with a chance of (1 − e^−2.4)^20 = 15%.
    habitat = {"kind": "segment", "cells": 10, "diffusion": 0.005}
    events, initial = "A -> : 0.1*A\nB -> : 2.4*B", {"A": 1, "B": 0.1}
    scenario = linear(events, size=200, t_end=1, initial=initial, habitat=habitat)
    return scenario, {"10 cells, right means, a species lost in 15% of runs": lambda right: right}


def example(name):
    return lambda: (load_scenario(name), {f"`{name}`": lambda right: right})


FAMILIES = {family.__name__: family for family in (mixed, grid, front, lost)}
FAMILIES |= {name: example(name) for name in ("coexistence", "neutral-drift", "bistability")}


def rows(scenario: Scenario, cases: dict, seeds: int):
    right = solve(scenario)
    schedule = default_schedule(scenario, expected_cost(right), "fast")
    outcomes = {case: [] for case in cases}
    for seed in range(seeds):
        # A family's cases share their runs.
        run = cache(partial(simulate, scenario.replace(seed=seed), runner=Runner(1)))
        for case, changed in cases.items():
            equation = replace(right, amounts=changed(right.amounts))
            runs = run_until_clear(schedule, run, Solutions(equation), TOLERANCE)
            verdict = judge(equation, runs, TOLERANCE, schedule.alpha(len(runs))).verdict
            outcomes[case].append((verdict, len(runs)))
    for case, found in outcomes.items():
        verdicts, counts = zip(*found, strict=True)
        yield case, *map(Counter(verdicts).__getitem__, VERDICTS), f"{np.median(counts):,.0f}"


def main(seeds: str = "100", *families: str) -> None:
    print(f"| case | {' | '.join(VERDICTS)} | median runs |\n" + "| --- " * 5 + "|")
    for family in families or FAMILIES:
        for row in rows(*FAMILIES[family](), int(seeds)):
            print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

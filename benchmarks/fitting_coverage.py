"""How often a fit's 95% intervals hold the parameters with which `fast` made the data.

python benchmarks/fitting_coverage.py [DATA_SETS] [CASE ...]
"""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm.simulation import simulate
from ode.fitting.estimation import Fitted, fit_series
from sympatry import Scenario
from sympatry.runner import Runner
from sympatry.scenario.changes import entry_index, split_entry
from sympatry.series import Series


class Case(NamedTuple):
    scenario: Scenario
    free: list[str]
    #: The standard deviation of an observation, as a share of the density.
    error: float = 0.0
    unobserved: tuple[int, ...] = ()


LOGISTIC = Scenario(
    model={"events": "N -> 2 N : r*N\nN -> : r*N^2/K"},
    size=200,
    t_end=15,
    samples=31,
    initial=0.1,
    parameters={"r": 1, "K": 1},
    seed=1,
)
RIVALS = Scenario(
    model="lotka-volterra",
    species=["a", "b"],
    size=300,
    t_end=14,
    samples=15,
    initial=0.1,
    parameters={"growth": [1, 0.7], "capacity": [1, 0.8], "competition": [[0, 0.6], [0.4, 0]]},
    seed=2,
)
EPIDEMIC = Scenario(
    model={"events": "S + I -> 2 I : beta*S*I\nI -> : gamma*I"},
    size=2000,
    t_end=12,
    samples=25,
    initial={"S": 0.99, "I": 0.01},
    parameters={"beta": 1.5, "gamma": 0.5},
    seed=3,
)
CASES = {
    "logistic": Case(LOGISTIC, ["r", "K"]),
    "rivals": Case(RIVALS, ["growth", "competition"], error=0.03),
    "epidemic": Case(EPIDEMIC, ["beta", "gamma"], error=0.05, unobserved=(0,)),
}


def truth(scenario: Scenario, name: str) -> float:
    base, indices = split_entry(name)
    if base == "size":
        return scenario.size
    return float(
        scenario.parameters[base][entry_index(name, indices, [scenario.species] * len(indices))]
    )


def fits(case: Case, loss: str, count: int) -> Iterator[Fitted]:
    """Each starts from guesses that are three times too large."""
    true, random = case.scenario, np.random.default_rng(1)
    free = case.free + ["size"] * (loss == "noise")
    guesses = {name: 3 * true.parameters.get(name, true.size) for name in free}
    runs = simulate(true, count, runner=Runner(1)).densities
    runs *= 1 + case.error * random.standard_normal(runs.shape)
    runs[..., case.unobserved] = np.nan
    for seed, data in enumerate(runs):
        series = [Series("", true.times, data)]
        yield fit_series(true.replace(guesses, seed=seed), series, free, loss=loss, starts=4)


def coverage(case: Case, loss: str, count: int) -> str:
    """An open end covers."""
    held: dict[str, list[bool]] = {}
    for fitted in fits(case, loss, count):
        for name, _, low, high in fitted.estimates:
            true = truth(case.scenario, name)
            held.setdefault(name, []).append(not (true < low or true > high))
    return ", ".join(f"{name} {np.mean(hits):.1%}" for name, hits in held.items())


if __name__ == "__main__":
    data_sets = int(sys.argv[1]) if sys.argv[1:] else 200
    for title in sys.argv[2:] or CASES:
        for kind in ("noise", "squares"):
            print(f"{title}, {kind}: {coverage(CASES[title], kind, data_sets)}", flush=True)

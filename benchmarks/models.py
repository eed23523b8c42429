"""Every continuous-time model on 50 species, and stiff solves against SciPy's Radau."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import Row, print_table, require, timed
from scipy.integrate import solve_ivp

import ode
from abm.simulation import simulate
from sympatry import Scenario
from sympatry.runner import Runner

SPECIES = 50
RANDOM = {"uniform": [0, 1]}
SATURATION = {"half_saturation": {"uniform": [0.1, 1]}}
SEASONS = {"amplitude": RANDOM, "frequency": {"uniform": [1, 6]}, "phase": {"uniform": [0, 6]}}
# The environment and the appetites leave every species, and the resource, alive.
RIVALS = {"competition": RANDOM, "environment": 0.05}
STOCK = {**SATURATION, "consumption": {"uniform": [0, 0.01]}}
MODELS: dict[str, dict[str, Any]] = {
    "interference": RIVALS,
    "volterra": {
        "interaction": np.eye(SPECIES) + np.random.default_rng(1).uniform(-0.02, 0.07, (50, 50))
    },
    "hierarchical": RIVALS,
    "saturating": RIVALS | SATURATION,
    "fragmented": RIVALS | SATURATION,
    "avoidance": RIVALS | {"avoidance": RANDOM},
    "avoidance by rival": RIVALS | {"avoidance": RANDOM, "avoidance_by": "rival"},
    "seasonal": RIVALS | SEASONS,
    "resource": RIVALS | STOCK,
    "resource with seasons": RIVALS | STOCK | SEASONS,
    "meeting": RIVALS | STOCK | {"grazing": 0.001},
    "exploitative": STOCK | {"contact": 0.02},
    "chambers": STOCK | {"migration": {"uniform": [0, 0.1]}},
    "chambers without resources": {"migration": {"uniform": [0, 0.1]}},
    "allee": RIVALS | {"critical_density": 0.1, "environment": 0.02},
}


def community(
    case: str, t_end: float, seed: int = 1, species: int = SPECIES, **changes: Any
) -> Scenario:
    if case == "volterra":
        changes["interaction"] = MODELS[case]["interaction"][:species, :species]
    return Scenario(
        model=case.split()[0],
        species=species,
        size=1000,
        t_end=t_end,
        initial={"uniform": [0.4, 0.8]},
        seed=seed,
        parameters=MODELS[case] | changes,
    )


def events_per_second(case: str) -> tuple[float, str]:
    scenario = community(case, t_end=10 if case == "allee" else 50)
    run = partial(simulate, scenario, 2, runner=Runner(1))
    simulate(scenario.replace(t_end=0.01))
    seconds, runs = timed(run, repeats=2)
    totals = [t.densities[:, 50:, :SPECIES].mean() for t in (runs, ode.solve(scenario))]
    agrees = require(abs(totals[0] / totals[1] - 1) < 0.02, "mean density within 2% of the ODE")
    return runs.events.sum() / seconds, agrees


def speed_rows() -> Iterator[Row]:
    base, _ = events_per_second("interference")
    for case in MODELS:
        rate, check = (base, "") if case == "interference" else events_per_second(case)
        ours, theirs = (f"{speed / 1e6:.1f} million events/s" for speed in (rate, base))
        work = f"`fast`, 50 species, {case}"
        yield (
            Row(work, ours, "interference", theirs, rate / base, check)
            if check
            else Row(work, ours)
        )


def by_radau(scenario: Scenario) -> np.ndarray:
    """`interference` in log densities, with its exact Jacobian."""
    p = scenario.parameters
    pressure = p["environment"] * p["competition"]
    np.fill_diagonal(pressure, 1)
    growth, effects = p["growth"], p["growth"][:, None] * pressure

    def densities(logs: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(logs, 30))

    solved = solve_ivp(
        lambda _, logs: growth - effects @ densities(logs),
        (0, scenario.t_end),
        np.log(scenario.initial[:, 0]),
        "Radau",
        scenario.times,
        jac=lambda _, logs: -effects * densities(logs),
        rtol=1e-8,
        atol=1e-8,
    )
    return np.exp(solved.y.T)


def stiff_rows() -> Iterator[Row]:
    spread = np.geomspace(0.001, 10_000, SPECIES)
    problems = {
        "growth rates from 0.001 to 10,000": {"growth": spread},
        "ε = 150": {"environment": 150},
        "both at once": {"growth": spread, "environment": 150},
    }
    for name, changes in problems.items():
        scenario = community("interference", 5000, **changes)
        ours, solution = timed(partial(ode.solve, scenario))
        theirs, expected = timed(partial(by_radau, scenario), repeats=2)
        gap = np.abs(solution.densities[0] - expected).max()
        check = require(gap < 1e-6, "densities within 1e-6")
        work = f"stiff ODE, 50 species to t = 5000, {name}"
        yield Row(work, f"{ours:.3g} s", "SciPy Radau", f"{theirs:.3g} s", theirs / ours, check)


def rows() -> Iterator[Row]:
    yield from speed_rows()
    yield from stiff_rows()


if __name__ == "__main__":
    print_table(rows())

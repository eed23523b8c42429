"""One competing community, moved from neutrality to niches.

The model is `interference` with S equal species, and γ between every two of them:

    duᵢ/dt = uᵢ(1 − uᵢ − γ Σⱼ uⱼ) + immigration

At γ = 1 an individual cannot tell a rival from its own kind. Below 1, rare species gain.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.neutral.statistics.bootstrap import LEVEL, neutrality_p_value
from abm.neutral.statistics.summaries import band
from abm.simulation import check_request, simulate
from experiments.inference.intervals import share_of
from experiments.inference.tables import with_bounds
from experiments.neutrality.fitting.census import final_counts
from market.concentration import cr, survivors
from ode.solver.solution import solve
from sympatry.errors import RunError
from sympatry.progress import staged
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario
from sympatry.seeds import child_seed
from sympatry.trajectories import failure_of


@dataclass(frozen=True, eq=False)
class Gradient:
    #: A row for each γ, and one for each γ and replicate.
    table: pd.DataFrame
    runs: pd.DataFrame
    scenarios: list[Scenario]
    seed: int
    options: dict[str, Any]


def follow_gradient(
    gammas: list[float],
    design: dict[str, Any],
    replicates: int,
    draws: int,
    engine: str,
    seed: int,
    runner: Runner,
) -> Gradient:
    """`design` gives species, individuals, immigrants and t_end."""
    scenarios = [_scenario(gamma, seed, **design) for gamma in gammas]
    replicates = check_request(scenarios[0], replicates, engine)
    rows, runs = [], []
    for gamma, scenario in staged("Moving along the gradient", zip(gammas, scenarios, strict=True)):
        census = _census(scenario, replicates, engine, draws, runner)
        runs.append(census.assign(competition=gamma)[["competition", *census]])
        rows.append({"competition": gamma, **_summarised(scenario, census)})
    options = {**design, "replicates": replicates, "draws": draws, "engine": engine}
    every_run = pd.concat(runs, ignore_index=True)
    return Gradient(pd.DataFrame(rows), every_run, scenarios, seed, options)


def _scenario(
    gamma: float, seed: int, species: int, individuals: int, immigrants: float, t_end: float
) -> Scenario:
    # The even equilibrium, at which immigrants and births together balance deaths.
    density = (1 + immigrants / individuals) / (1 + gamma * (species - 1))
    size = individuals / (species * density)
    return Scenario(
        name=f"gamma-{gamma:g}",
        model="interference",
        species=species,
        size=size,
        t_end=t_end,
        samples=2,
        initial=density,
        # One individual counts as alive, however large the community.
        cutoff=0.5 / size,
        seed=child_seed(seed, "gradient", repr(gamma)),
        parameters={"competition": gamma, "immigration": immigrants / (species * size)},
    )


def _census(
    scenario: Scenario, replicates: int, engine: str, draws: int, runner: Runner
) -> pd.DataFrame:
    runs = simulate(scenario, replicates, engine=engine, runner=runner)
    if failure := failure_of(runs):
        raise RunError(failure)
    counts = final_counts(runs)

    def test(replicate: int) -> float:
        seed = child_seed(scenario.seed, "test", replicate)
        return neutrality_p_value(counts[replicate], draws, seed)

    return pd.DataFrame(
        {
            "replicate": range(replicates),
            "individuals": counts.sum(axis=1),
            "survivors": survivors(counts, 0),
            "cr3": cr(counts),
            "p_value": list(runner.map(test, range(replicates), label="Testing neutrality")),
        }
    )


def _summarised(scenario: Scenario, census: pd.DataFrame) -> dict[str, float]:
    predicted = solve(scenario).densities[0, -1]
    row: dict[str, Any] = {}
    for name, ode in (("survivors", survivors(predicted, scenario.cutoff)), ("cr3", cr(predicted))):
        # A community that has died out has no CR3.
        seen = band(census[name].dropna().tolist() or [np.nan]).values()
        row |= with_bounds(name, seen) | {f"{name}_ode": ode.item()}
    power = share_of((census["p_value"] <= LEVEL).sum(), len(census))
    return row | with_bounds("power", map(float, power))

"""`niche_gradient`: one competing community, moved from neutrality to niches.

The model is `interference` with S equal species, and γ between every two of them:

    duᵢ/dt = uᵢ(1 − uᵢ − γ Σⱼ uⱼ) + immigration

At γ = 1 an individual cannot tell a rival from its own kind. Below 1, rare species gain.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.neutral.statistics.bootstrap import LEVEL, checked_draws, neutrality_p_value
from abm.neutral.statistics.summaries import band
from abm.simulation import check_request, simulate
from experiments.inference.intervals import share_of
from experiments.neutrality.fitting.census import final_counts
from experiments.neutrality.niches.result import NicheGradient
from experiments.output.progress import show_progress
from market.concentration import cr, survivors
from ode import solve
from sympatry import limits
from sympatry.arguments import as_list, number_between, whole_number
from sympatry.errors import InputError, RunError
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario
from sympatry.seeds import child_seed, resolve_seed

_COMPETITION = (1.0, 0.9, 0.8, 0.6, 0.4, 0.3, 0.2, 0.1, 0.0)


@show_progress()
def niche_gradient(
    *,
    competition: Sequence[float] | None = None,
    species: int = 50,
    individuals: int = 500,
    immigrants: float = 5,
    t_end: float = 300,
    replicates: int = 50,
    draws: int = 199,
    engine: str = "fast",
    seed: int | None = None,
    workers: int | None = None,
) -> NicheGradient:
    """Survivors, CR3, the equation's prediction and the neutrality test's power, at each γ.

    Args:
        competition: The values of γ, between 0 and 1; by default nine from 1 down to 0.
        individuals: The community's size, kept the same at every γ so that powers compare.
        immigrants: Arrivals in a generation, shared evenly among the species.
        t_end: Generations from an even start to the census.
        draws: Neutral samples behind each run's p-value.
    """
    seed, draws = resolve_seed(seed), checked_draws(draws)
    species = whole_number("species", species, 2, limits.SPECIES)
    individuals = whole_number("individuals", individuals, species, limits.NEUTRAL_SAMPLE // 2)
    immigrants = number_between("immigrants", immigrants, 0, individuals / 2)
    design: dict[str, Any] = {
        "species": species,
        "individuals": individuals,
        "immigrants": immigrants,
        "t_end": t_end,
    }
    gammas = _checked_gammas(competition)
    scenarios = [_scenario(gamma, seed, **design) for gamma in gammas]
    replicates = check_request(scenarios[0], replicates, engine)
    rows, runs = [], []
    with Runner(workers) as runner, stage("Moving along the gradient", len(gammas)) as advance:
        for gamma, scenario in zip(gammas, scenarios, strict=True):
            census = _census(scenario, replicates, engine, draws, runner)
            runs.append(census.assign(competition=gamma)[["competition", *census]])
            rows.append({"competition": gamma, **_summarised(scenario, census)})
            advance(1)
    options = {**design, "replicates": replicates, "draws": draws, "engine": engine}
    every_run = pd.concat(runs, ignore_index=True)
    return NicheGradient(pd.DataFrame(rows), every_run, scenarios, seed, options)


def _checked_gammas(competition: Sequence[float] | None) -> list[float]:
    values = as_list(_COMPETITION if competition is None else competition)
    if not values:
        raise InputError("competition: give a list such as [1, 0.5, 0].")
    return sorted({number_between("competition", value, 0, 1) for value in values}, reverse=True)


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
    if failure := runs._failure():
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
        mean, low, high = band(census[name].dropna().tolist() or [np.nan]).values()
        row |= {name: mean, f"{name}_low": low, f"{name}_high": high, f"{name}_ode": ode.item()}
    power = share_of((census["p_value"] <= LEVEL).sum(), len(census))
    return row | dict(zip(("power", "power_low", "power_high"), map(float, power), strict=True))

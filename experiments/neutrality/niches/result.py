"""`niche_gradient`: one competing community, moved from neutrality to niches."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from abm.neutral.statistics.bootstrap import checked_draws
from experiments.neutrality.niches.gradient import Gradient, follow_gradient
from experiments.neutrality.niches.plots import CHARTS
from experiments.neutrality.niches.report import GradientReport
from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing_any, from_record
from sympatry import limits
from sympatry.arguments import as_list, number_between, whole_number
from sympatry.errors import InputError
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario
from sympatry.seeds import resolve_seed

_COMPETITION = (1.0, 0.9, 0.8, 0.6, 0.4, 0.3, 0.2, 0.1, 0.0)


class NicheGradient(Result[Gradient], report=GradientReport):
    """A community at several strengths of competition between species.

    Attributes:
        table: For each γ: survivors, cr3 and power, each with _low and _high, and the
            equation's survivors_ode and cr3_ode.
        runs: For each γ and replicate: individuals, survivors, cr3 and p_value.
        scenarios: What was run at each γ.
    """

    table: pd.DataFrame = from_record()
    runs: pd.DataFrame = from_record()
    scenarios: list[Scenario] = from_record()
    seed: int = from_record()

    plot = drawing_any(CHARTS, "power")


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
    """Go from a neutral community to one with niches, and see when the neutrality test notices.

    γ is the strength of competition between species relative to that within one, so γ = 1 is
    neutral. For each γ the result has the survivors, CR3, the equation's prediction and the test's
    power.

    Args:
        competition: The values of γ, between 0 and 1; by default nine from 1 down to 0.
        species: How many species there are to immigrate.
        individuals: The community's size, kept the same at every γ so that powers compare.
        immigrants: Arrivals in a generation, shared evenly among the species.
        t_end: Generations from an even start to the census.
        replicates: Runs at each γ.
        draws: Neutral samples behind each run's p-value.
        engine: "fast" (compiled) or "mesa" (agents).
        seed: Makes the result repeatable. If omitted, one is drawn and recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.

    Examples:
        >>> gradient = sy.niche_gradient(competition=[1, 0.5], t_end=20, replicates=5, seed=1)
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
    with Runner(workers) as runner:
        record = follow_gradient(gammas, design, replicates, draws, engine, seed, runner)
    return NicheGradient(record)


def _checked_gammas(competition: Sequence[float] | None) -> list[float]:
    values = as_list(_COMPETITION if competition is None else competition)
    if not values:
        raise InputError("competition: give a list such as [1, 0.5, 0].")
    return sorted({number_between("competition", value, 0, 1) for value in values}, reverse=True)

"""Runs replicates of a zero-sum community on either engine."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.neutral.community import NeutralCommunity
from abm.neutral.forward import run_compiled
from abm.neutral.history import ARRIVALS, History
from abm.neutral.statistics.summaries import species_area
from sympatry import limits
from sympatry.runner import Runner


class Replicate(NamedTuple):
    history: History
    #: The species left at the end, from commonest to rarest, and their counts.
    species: np.ndarray
    counts: np.ndarray
    areas: dict[int, float]
    sites: np.ndarray | None
    ancestors: pd.DataFrame | None


#: A neutral community is not made of events, so it has engines of its own.
ENGINES = ("mesa", "fast")


def run_replicates(
    community: NeutralCommunity,
    engine: str,
    times: np.ndarray,
    seed: int,
    count: int,
    runner: Runner,
) -> list[Replicate]:
    _check_size(community, times, count, engine)
    work, label = partial(_replicate, community, times, engine, seed), "Running the community"
    return list(runner.map(work, range(count), label=label, holds_gil=engine == "mesa"))


def _check_size(
    community: NeutralCommunity, times: np.ndarray, replicates: int, engine: str
) -> None:
    size, deaths = community.individuals, community.individuals * times[-1]
    if engine == "mesa":
        remedy = "Use the fast engine."
        limits.check_limit("agents", size, limits.MESA_AGENTS, remedy)
        limits.check_limit("deaths (individuals × t_end)", deaths, limits.MESA_EVENTS, remedy)
    limits.check_limit("deaths (individuals × t_end)", deaths, limits.EVENTS, "Lower t_end.")
    chance = community.newcomer_chance
    richness = size if community.initial == "distinct" else min(size, 20 * chance * size)
    each = len(times) * (community.listed_species + 4) + 3 * richness
    each += 4 * min(ARRIVALS, chance * deaths)
    remedy = "Lower replicates or samples."
    limits.check_limit("values to store", replicates * each, limits.STORED_VALUES, remedy)


def _replicate(
    community: NeutralCommunity, times: np.ndarray, engine: str, seed: int, number: int
) -> Replicate:
    """One run, with its sites and genealogy kept only if it is the first."""
    ancestors = None
    if engine == "mesa":
        from abm.neutral.agents import run_agents

        history, sites, ancestors = run_agents(community, times, seed, number)
    else:
        history, sites = run_compiled(community, times, seed, number)
    sites = sites.reshape(community.shape or -1)
    species, counts = np.unique(sites, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    areas = species_area(sites) if community.shape else {}
    first = sites if number == 0 else None
    return Replicate(history, species[order], counts[order], areas, first, ancestors)

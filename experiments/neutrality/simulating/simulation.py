"""`simulate_neutral`: replicates of a zero-sum community on either engine."""

from functools import partial

import numpy as np

from abm.neutral.community import NeutralCommunity
from abm.neutral.history import ARRIVALS
from abm.neutral.statistics.summaries import species_area
from abm.simulation import ENGINES
from experiments.neutrality.simulating.result import NeutralRuns, Replicate
from experiments.output.progress import show_progress
from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError, brief, unknown_name
from sympatry.runner import Runner
from sympatry.seeds import resolve_seed


@show_progress()
def simulate_neutral(
    community: NeutralCommunity,
    *,
    t_end: float = 100,
    samples: int = 101,
    replicates: int = 20,
    engine: str = "fast",
    seed: int | None = None,
    workers: int | None = None,
) -> NeutralRuns:
    """Run a zero-sum community for `t_end` generations; with 0, only draw its initial state.

    Args:
        samples: Output times, evenly spaced from 0 to `t_end`.
        engine: "fast" (compiled), or "mesa" (agents, which also give a genealogy).
    """
    if not isinstance(community, NeutralCommunity):
        raise InputError(f"community: give an abm.NeutralCommunity, not {brief(community)}.")
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    t_end = number_between("t_end", t_end, 0, limits.EVENTS)
    samples = whole_number("samples", samples, 2, limits.SAMPLES)
    replicates = whole_number("replicates", replicates, 1, limits.REPLICATES)
    times = np.linspace(0, t_end, samples if t_end else 1)
    _check_size(community, times, replicates, engine)
    seed = resolve_seed(seed)
    with Runner(workers) as runner:
        work = partial(_replicate, community, times, engine, seed)
        label = "Running the community"
        runs = list(runner.map(work, range(replicates), label=label, holds_gil=engine == "mesa"))
    return NeutralRuns(community, engine, times, seed, runs)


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
        from abm.neutral.forward import run_compiled

        history, sites = run_compiled(community, times, seed, number)
    sites = sites.reshape(community.shape or -1)
    species, counts = np.unique(sites, return_counts=True)
    order = np.argsort(-counts, kind="stable")
    areas = species_area(sites) if community.shape else {}
    first = sites if number == 0 else None
    return Replicate(history, species[order], counts[order], areas, first, ancestors)

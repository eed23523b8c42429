"""`simulate_neutral`: replicates of a zero-sum community on either engine."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.neutral.community import NeutralCommunity
from abm.neutral.simulation import ENGINES, run_replicates
from abm.neutral.statistics.replicates import Replicates
from experiments.neutrality.simulating.plots import CHARTS
from experiments.neutrality.simulating.report import NeutralRunsReport
from experiments.output.progress import show_progress
from experiments.output.result import Result, drawing_any, from_record, record_of
from sympatry import limits
from sympatry.arguments import number_between, read_replicates, whole_number
from sympatry.errors import InputError, brief, check_name
from sympatry.runner import Runner
from sympatry.seeds import resolve_seed

if TYPE_CHECKING:
    from experiments.comparison.result import CrossCheck


class NeutralRuns(Result[Replicates], report=NeutralRunsReport):
    """Replicates of a zero-sum community. Species are numbered, and time is in generations.

    Attributes:
        diversity: Richness over time, and Simpson's index: the chance that two individuals differ.
        counts: Replicates × times × the species listed in `initial` or `metacommunity`.
        abundances: Each replicate's species at the end, from commonest to rarest.
        ranks: Final abundance by rank: the mean and 95% range over replicates.
        octaves: Final species in Preston's octaves: the mean and 95% range over replicates.
        species_area: Final richness by quadrat area: the mean and 95% range. In space only.
        lifetimes: The stay of each species that arrived in a run. Unless `ended`, it goes on.
        fixations: When one species first held every site, and which; missing where none did.
        landscape: In space, the species on each site at the end of the first replicate.
        genealogy: On the mesa engine, the first replicate's living individuals and their ancestors.
    """

    community: NeutralCommunity = from_record()
    engine: str = from_record()
    times: np.ndarray = from_record()
    seed: int = from_record()
    diversity: pd.DataFrame = from_record()
    counts: np.ndarray = from_record()
    abundances: pd.DataFrame = from_record()
    ranks: pd.DataFrame = from_record()
    octaves: pd.DataFrame = from_record()
    species_area: pd.DataFrame = from_record()
    lifetimes: pd.DataFrame = from_record()
    fixations: pd.DataFrame = from_record()
    landscape: np.ndarray | None = from_record()
    genealogy: pd.DataFrame | None = from_record()

    def crosscheck(self, *, tolerance: float = 0.05) -> "CrossCheck":
        """Judge these runs against the neutral mean field, dxᵢ/dt = m(pᵢ − xᵢ)."""
        from experiments.neutrality.simulating.mean_field import judge_mean_field

        return judge_mean_field(record_of(self), tolerance)

    plot = drawing_any(CHARTS, "ranks")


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
    """Run a zero-sum community, and follow its diversity and abundances.

    Args:
        community: The `NeutralCommunity` to run.
        t_end: How many generations to run. With 0, only the initial state is drawn.
        samples: Output times, evenly spaced from 0 to `t_end`.
        replicates: How many runs to make.
        engine: "fast" (compiled), or "mesa" (agents, which also give a genealogy).
        seed: Makes the result repeatable. If omitted, one is drawn and recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.

    Examples:
        >>> drift = sy.simulate_neutral(sy.NeutralCommunity(200, speciation=0.02), t_end=20, seed=1)
        >>> ax = drift.plot(kind="richness")
    """
    if not isinstance(community, NeutralCommunity):
        raise InputError(f"community: give a NeutralCommunity, not {brief(community)}.")
    check_name("engine", engine, ENGINES)
    t_end = number_between("t_end", t_end, 0, limits.EVENTS)
    samples = whole_number("samples", samples, 2, limits.SAMPLES)
    replicates = read_replicates(replicates)
    times = np.linspace(0, t_end, samples if t_end else 1)
    seed = resolve_seed(seed)
    with Runner(workers) as runner:
        runs = run_replicates(community, engine, times, seed, replicates, runner)
    return NeutralRuns(Replicates(community, engine, times, seed, runs))

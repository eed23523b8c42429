"""`analyse_space`: what the theory of reaction and diffusion says of a scenario."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from abm.engines import check_engine
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.result import Result, from_record, from_report, record_of
from experiments.space.analysis import SpaceFindings, SpaceQuestion, study_space
from experiments.space.report import SpaceReport
from ode.spatial.galerkin import check_modes
from ode.spatial.modes import require_space
from sympatry.arguments import as_list, read_replicates, read_sizes
from sympatry.errors import InputError, check_name
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario, problem_of


class SpaceAnalysis(Result[SpaceFindings], report=SpaceReport):
    """A table is empty where its analysis does not apply. docs/space.md lists the columns."""

    scenario: Scenario = from_record()
    critical: pd.DataFrame = from_record()
    states: pd.DataFrame = from_record()
    modes: pd.DataFrame = from_record()
    fronts: pd.DataFrame = from_record()
    positions: pd.DataFrame = from_record()
    galerkin: pd.DataFrame = from_record()
    amplitudes: pd.DataFrame = from_record()
    #: The PDE's change on a mesh twice as fine, as a share of a species' peak; None if not tried.
    mesh_error: float | None = from_record()
    notes: list[str] = from_report(SpaceReport.remarks)
    _kinds: list[str] = from_report(SpaceReport.kinds)

    def plot(self, ax: "Axes | None" = None, *, kind: str | None = None) -> "Axes":
        """Draw "fronts", "galerkin", "critical" or "modes": by default the first that applies."""
        from experiments.space.charts import CHARTS

        kinds = self._kinds
        if kind in (None, *CHARTS) and (not kinds or kind not in (None, *kinds)):
            raise InputError(f"kind: that table is empty. There are: {', '.join(kinds) or 'none'}.")
        return CHARTS.plot(kinds[0] if kind is None else kind, record_of(self), ax)


@show_progress()
def analyse_space(
    scenario: Scenario | str | Path,
    *,
    species: str | Sequence[str] | None = None,
    modes: int | Iterable[int] = (),
    sizes: float | Iterable[float] | None = None,
    replicates: int = 30,
    engine: str = "fast",
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> SpaceAnalysis:
    """Analyse a scenario with a habitat: critical sizes, spatial patterns and front speeds.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        species: Those whose critical diffusion, critical length and fronts are found; all by
            default.
        modes: Numbers of waves with which to solve the PDE by Galerkin's method too.
        sizes: The sizes at which fronts of individuals are measured: the scenario's own by default,
            and none if the list is empty.
        replicates: Runs behind each measured speed.
        engine: The engine of individuals: "fast", "mesa" or "leap".
        seed: Makes the result repeatable. If omitted, the scenario's is used, or one is drawn and
            recorded.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.

    Examples:
        >>> limits = sy.analyse_space("critical-patch", sizes=[]).critical
    """
    scenario = load_scenario(scenario, seed=seed)
    require_space(scenario)
    problem_of(scenario).check_steady("The analysis of fronts, modes and critical values")
    counts = sorted({check_modes(scenario, count) for count in as_list(modes)})
    replicates = read_replicates(replicates, 2)
    tried = sorted(map(float, read_sizes(scenario.size if sizes is None else sizes, fewest=0)))
    check_engine(engine)
    names = list(scenario.species if species is None else dict.fromkeys(as_list(species)))
    for name in names:
        check_name("species", name, scenario.species)

    question = SpaceQuestion(names, counts, tried, replicates, engine)
    with Runner(workers, scheduler) as runner:
        return SpaceAnalysis(study_space(scenario, question, sizes is None, runner))

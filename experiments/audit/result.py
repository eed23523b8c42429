"""`reproduce`: runs published claims, and resumes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.audit.claims import select
from experiments.audit.figures import published_against_measured
from experiments.audit.findings import Findings
from experiments.audit.horizon_plots import plot_horizons
from experiments.audit.jobs import plan
from experiments.audit.report import AuditReport
from experiments.output.figures import draw_on
from experiments.output.journal import Journal, folder_for, open_or_resume, write_once
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.result import Result, from_record, from_report, record_of, report_of
from sympatry.errors import check_name
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.seeds import resolve_seed


class Audit(Result[Findings], report=AuditReport):
    """Published claims beside what equations and individuals give. Intervals are at 95%.

    Attributes:
        claims: A row for each claim. `measured` is the equations' value at the long horizon.
        means: The means of every ensemble that was run, by study, horizon, engine and value.
        returns: By size, the seasonal equations' returns, and how many happen with individuals.
        horizons: The first and last horizon of each stretch in which the equations match a claim.
            Like `models`, it is a reading chosen afterwards, and decides no status.
        models: For each model: its published quantities, how many `ever` match, the `most` that
            match at one horizon, those `horizons`, and whether all are so `explained`.
    """

    horizons: pd.DataFrame = from_record()
    models: pd.DataFrame = from_record()
    means: pd.DataFrame = from_record()
    returns: pd.DataFrame = from_record()
    claims: pd.DataFrame = from_report()

    def plot(self, ax: "Axes | None" = None, *, kind: str = "claims") -> "Axes":
        """Draw "claims" (measured over published values) or "horizons" (where each matches)."""
        check_name("kind", kind, ["claims", "horizons"])
        if kind == "horizons":
            return plot_horizons(record_of(self), ax)
        return draw_on(ax, published_against_measured, self.claims, size=(8, 5))


@show_progress()
def reproduce(
    claims: str | Iterable[str] | None = None,
    *,
    quick: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
) -> Audit:
    """Run published claims as printed, with equations and with individuals.

    Args:
        claims: Ids of claims, or their first words, such as "andreeva"; all by default.
            `sympatry reproduce --list` lists them.
        quick: Run a tenth of the communities.
        seed: Makes the result repeatable; 1 by default.
        workers: How many cores to use; all by default. The numbers do not depend on it.
        scheduler: The address of a Dask scheduler, or a Dask client, to run on its cluster.
        out: A folder in which results are saved as they come. The same call again resumes.

    Examples:
        >>> sy.reproduce("gorynia-figure-15a", quick=True).claims["status"].tolist()
        ['reproduced']
    """
    audit = _planned(claims, quick, seed)
    planned, manifest = record_of(audit).series, report_of(audit).manifest()
    with Runner(workers, scheduler) as runner:
        folder = None if out is None else open_or_resume(Path(out), "reproduce", manifest)
        with stage("Running the claims", sum(series.cost for series in planned)) as advance:
            for series in planned:
                series.run(runner, Journal(folder, series.name) if folder else None, advance)
    if folder:
        write_once(audit, folder)
    return audit


def default_folder(claims: Iterable[str] | None, quick: bool, seed: int | None) -> Path:
    """Where the same command put its results before, or else a new folder."""
    name = "reproduce-quick" if quick else "reproduce"
    return folder_for(name, "reproduce", report_of(_planned(claims, quick, seed)).manifest())


def _planned(names: str | Iterable[str] | None, quick: bool, seed: int | None) -> Audit:
    claims, seed = select(names), resolve_seed(1 if seed is None else seed)
    return Audit(Findings(claims, plan(claims, quick, seed), bool(quick), seed))

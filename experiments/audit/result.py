"""What `reproduce` returns."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.audit import wording
from experiments.audit.claims import Claim
from experiments.audit.findings import finding
from experiments.audit.jobs import Job
from experiments.audit.measures import returns_by_size
from experiments.output.page import Page
from experiments.output.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Audit(Result):
    """Published claims beside what equations and individuals give. Intervals are at 95%."""

    _command = "reproduce"

    def __init__(self, claims: list[Claim], jobs: list[Job], quick: bool, seed: int) -> None:
        self._claims, self._jobs, self._quick, self._seed = claims, jobs, quick, seed

    @cached_property
    def claims(self) -> pd.DataFrame:
        """A row for each claim. `measured` is the equations' value at the long horizon."""
        table = pd.DataFrame([finding(claim, self._jobs) for claim in self._claims])
        return table.astype({"published_communities": "Int64"})

    @cached_property
    def means(self) -> pd.DataFrame:
        """The means of every ensemble that was run, by study, horizon, engine and varied value."""
        parts = [
            pd.DataFrame({"study": job.study.id, "horizon": job.horizon, **job.ensemble.means})
            for job in self._jobs
            if not job.study.check
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @cached_property
    def returns(self) -> pd.DataFrame:
        """For each size, the seasonal equations' returns, and how many happen with individuals."""
        return returns_by_size(self._jobs)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Measured over published values, for the claims that state a number."""
        from experiments.audit.figures import published_against_measured

        return published_against_measured(self.claims, ax)

    def summary(self) -> str:
        table = wording.brief_table(self.claims).to_string(index=False)
        return "\n".join([wording.headline(self.claims), *wording.lead(self), "", table])

    def to_dict(self) -> dict[str, Any]:
        return {
            "quick": self._quick,
            "seed": self._seed,
            "claims": self.claims.to_dict("records"),
            "returns": self.returns.to_dict("records"),
        }

    def _record(self) -> dict[str, Any]:
        return {
            "claims": [claim.id for claim in self._claims],
            "quick": self._quick,
            "seed": self._seed,
            "jobs": {job.name: job.design.record() for job in self._jobs},
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"claims.csv": self.claims, "means.csv": self.means, "returns.csv": self.returns}
        return {name: table for name, table in tables.items() if len(table)}

    def _failure(self) -> str | None:
        failed = [job for job in self._jobs if job.failed]
        if not failed:
            return None
        counts = ", ".join(f"{job.failed} in {job.name}" for job in failed)
        return f"Some runs failed, and are left out of the means: {counts}."

    def _cover(self) -> Page:
        return Page("Audit of published claims", wording.headline(self.claims), wording.lead(self))

    def _overview(self) -> Page:
        page = self._cover().table(wording.brief_table(self.claims))
        return page.bullets(wording.explanations(self.claims) if len(self.claims) <= 10 else [])

    def _report(self) -> Page:
        from experiments.audit.report import add_details

        return add_details(self._cover(), self)

"""An audit in words, tables and a page: for each study, its claims and its figures."""

from functools import cached_property
from typing import Any

import pandas as pd

from experiments.audit import figures, horizon_plots, wording
from experiments.audit.findings import Findings
from experiments.audit.jobs import Job
from experiments.audit.rule import STATUSES
from experiments.output.page import Page
from experiments.output.report import Report, fields
from experiments.output.wording import interval, several


class AuditReport(Report[Findings]):
    command = "reproduce"
    named = "Audit of published claims"

    @cached_property
    def claims(self) -> pd.DataFrame:
        table = pd.DataFrame([finding.row for finding in self.record.found])
        explanations = list(map(wording.explanation, self.record.found))
        table.insert(table.columns.get_loc("cause") + 1, "explanation", explanations)
        table["matching_horizons"] = [wording.in_spans(each.spans) for each in self.record.courses]
        return table.astype({"published_communities": "Int64"})

    def headline(self) -> str:
        claims = self.claims
        reproduced, sensitive, missed = ((claims["status"] == status).sum() for status in STATUSES)
        return (
            f"{several(len(claims), 'claim')}: {reproduced} reproduced, "
            f"{sensitive} sensitive to the horizon, {missed} not reproduced"
        )

    def lead(self) -> list[str]:
        seed = self.record.seed
        lines = [f"Each claim is run as printed, at a short and a long horizon (seed {seed})."]
        if self.record.quick:
            lines.append("This is the quick audit, on a tenth of the communities: often under 30.")
        if close := self.claims["close_call"].sum():
            lines.append(f"Close calls, which sampling error could change, are marked * ({close}).")
        if len(returns := self.record.returns):
            shares = [
                f"{row['happened']:.0f} of {row['ode_returns']:.0f} at size {row['size']:,.0f}"
                for row in returns.to_dict("records")
            ]
            lines.append(
                "Of the seasonal equations' returns from below the cutoff, individuals make "
                f"{', '.join(shares)}."
            )
        if found := wording.horizons_found(self.record.together, self.claims):
            lines.append(found)
        return lines

    def failure(self) -> str | None:
        failed = [job for job in self.record.jobs if job.failed]
        if not failed:
            return None
        counts = ", ".join(f"{job.failed} in {job.name}" for job in failed)
        return f"Some runs failed, and are left out of the means: {counts}."

    def table(self) -> pd.DataFrame:
        return wording.brief_table(self.claims)

    def document(self) -> dict[str, Any]:
        found = fields(self.record, "quick", "seed", "returns", "horizons", "models")
        return fields(self, "claims") | found

    def manifest(self) -> dict[str, Any]:
        return {
            "claims": [claim.id for claim in self.record.claims],
            **fields(self.record, "quick", "seed"),
            "jobs": {
                series.name: series.design.record() | {"horizons": series.horizons}
                for series in self.record.series
            },
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"claims.csv": self.claims, **self.record_tables("means", "returns", "horizons")}
        if len(models := self.record.models):
            tables["models.csv"] = models.assign(horizons=models["horizons"].map(wording.in_spans))
        return tables

    def table_text(self) -> str:
        if not (models := self.record.together):
            return super().table_text()
        table = wording.models_table(models).to_string(index=False)
        return self.paragraphs([super().table_text()], [wording.AFTERWARDS, table])

    def overview(self) -> Page:
        few = len(self.claims) <= 10
        return super().overview().bullets(wording.explanations(self.claims) if few else [])

    def page(self) -> Page:
        page = self.cover().text(wording.RULE)
        page.text("Brackets hold 95% intervals. A dash is a threshold that is not crossed.")
        page.table(self.table(), folded="All claims in one table")
        caption = "Each claim that states a positive number. At 1, the equations give that number."
        page.plot("claims", caption, figures.published_against_measured, self.claims, size=(8, 5))
        page.heading("Other horizons").text(wording.AFTERWARDS)
        if models := self.record.together:
            page.table(wording.models_table(models))
        page.figure("horizons", horizon_plots.figure(self.record), horizon_plots.CAPTION)
        for study in dict.fromkeys(claim.study for claim in self.record.claims):
            claims = [claim for claim in self.record.claims if claim.study == study]
            jobs = [job for job in self.record.jobs if job.study.id == study]
            rows = self.claims[self.claims["id"].isin([claim.id for claim in claims])]
            page.heading(f"{jobs[0].study.source}. {jobs[0].study.title}")
            page.text(_counts(jobs[0], rows))
            page.table(wording.study_table(rows)).bullets(wording.explanations(rows))
            if jobs[0].study.check == "returns":
                _add_returns(page, self.record.returns)
            for name, figure, caption in figures.of_study(jobs, claims):
                page.figure(name, figure, caption)
        return page


def _counts(job: Job, rows: pd.DataFrame) -> str:
    study, first = job.study, rows.iloc[0]
    printed = f" (the source has {study.printed:,})" if study.printed else ""
    each = " at each value" if study.vary else ""
    share = " Values are shares of runs." if study.check not in (None, "returns") else ""
    return (
        f"{study.id}. Runs{each}: {first['ode_communities']:,} with equations{printed}, and "
        f"{first['agent_communities']:,} with individuals at size {first['size']:,.0f}.{share}"
    )


def _add_returns(page: Page, returns: pd.DataFrame) -> None:
    page.text(
        "The values above are returns in a community. Below, each return of the equations is "
        "looked for among individuals with the same parameters. It happens if the species too "
        "falls to the cutoff, and is back while the equations have it back."
    )
    shares = [interval(*row) for row in returns[["share", "low", "high"]].to_numpy()]
    table = returns.drop(columns=["share", "low", "high"]).rename(columns=wording.RETURNS)
    page.table(table.assign(**{"share that happened": shares}))

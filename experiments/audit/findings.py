"""The record of an audit: each claim beside what was measured."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from experiments.audit import rule
from experiments.audit.claims import Claim, studies
from experiments.audit.horizons import Course, Together, by_model, interpolated
from experiments.audit.jobs import Job, Series, jobs_of
from experiments.audit.measures import by_horizon, measure, returns_by_size
from experiments.inference.tables import with_bounds

#: The columns of measured values, each followed in the table by the ends of its interval.
COLUMNS = ("ode_short", "ode_long", "agents_short", "agents_long")


class Reading(NamedTuple):
    """What a different reading of the source gives."""

    job: Job
    value: float
    matches: bool


class Finding(NamedTuple):
    #: For the table of claims.
    row: dict[str, Any]
    #: What matches the claim, as `rule.cause` names it.
    matched_by: str
    readings: list[Reading]


@dataclass(frozen=True, eq=False)
class Findings:
    """Claims and the jobs behind them. The tables are for when the jobs have run."""

    claims: list[Claim]
    series: list[Series]
    quick: bool
    seed: int

    @cached_property
    def jobs(self) -> list[Job]:
        return [job for series in self.series for job in series.jobs]

    @cached_property
    def found(self) -> list[Finding]:
        return [_finding(claim, self.jobs) for claim in self.claims]

    @cached_property
    def means(self) -> pd.DataFrame:
        parts = [
            pd.DataFrame({"study": job.study.id, "horizon": job.horizon, **job.endings.means})
            for job in self.jobs
            if not job.study.check
        ]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()

    @cached_property
    def returns(self) -> pd.DataFrame:
        return returns_by_size(self.jobs)

    @cached_property
    def courses(self) -> list[Course]:
        equations = {series.study.id: series for series in self.series if series.engine == "ode"}
        courses = []
        for claim in self.claims:
            series = equations[claim.study]
            values = by_horizon(claim, series, equations.get(str(claim.minus)))
            courses.append(interpolated(claim, series.horizons, values))
        return courses

    @cached_property
    def together(self) -> list[Together]:
        return by_model(self.courses)

    @cached_property
    def horizons(self) -> pd.DataFrame:
        rows = [(course.claim.id, *span) for course in self.courses for span in course.spans]
        return pd.DataFrame(rows, columns=["id", "first", "last"])

    @cached_property
    def models(self) -> pd.DataFrame:
        names = ["model", "quantities", "ever", "most", "explained"]
        rows = [[*(getattr(each, name) for name in names), each.spans] for each in self.together]
        return pd.DataFrame(rows, columns=[*names, "horizons"])


def _finding(claim: Claim, jobs: list[Job]) -> Finding:
    study = studies()[claim.study]
    equations, agents = (_at_both_horizons(claim, jobs, engine) for engine in ("ode", "fast"))
    cause, matched_by = rule.cause(claim, equations, agents)
    readings = []
    for name in claim.readings:
        (job,) = jobs_of(jobs, name, "ode")
        value = measure(claim, job).value
        readings.append(Reading(job, value, rule.matches(claim, value)))
        if readings[-1].matches and cause == "claim":
            cause = job.study.unstated or cause
    row = {
        "id": claim.id,
        "source": study.source,
        "study": study.title,
        "claim": claim.text,
        "relation": claim.relation,
        "published": claim.published,
        "measured": equations.long.value,
        "status": rule.status(claim, equations),
        "close_call": rule.is_close_call(claim, equations),
        "cause": cause,
    }
    for name, estimate in zip(COLUMNS, (*equations, *agents), strict=True):
        row |= with_bounds(name, estimate)
    with_equations, with_agents = (jobs_of(jobs, study.id, e)[0].design for e in ("ode", "fast"))
    row |= {
        "short_horizon": study.horizons[0],
        "long_horizon": study.horizons[-1],
        "size": with_agents.scenario.size,
        "ode_communities": with_equations.communities,
        "agent_communities": with_agents.communities,
        "published_communities": study.printed,
        "failed": sum(job.failed for job in jobs if job.study.id == study.id),
    }
    return Finding(row, matched_by, readings)


def _at_both_horizons(claim: Claim, jobs: list[Job], engine: str) -> rule.Horizons:
    own = jobs_of(jobs, claim.study, engine)
    minus = jobs_of(jobs, claim.minus, engine) if claim.minus else [None, None]
    return rule.Horizons(*(measure(claim, own[i], minus[i]) for i in range(2)))

"""What reports and manifests say about a scenario."""

from collections.abc import Iterable
from typing import Any, Protocol, TypeVar

import numpy as np

from abm.engines import ENGINES
from experiments.inference.findings import Finding
from experiments.output.model_section import add_model_section
from experiments.output.page import Page
from experiments.output.readings import Reading, reading_of
from experiments.output.report import Report
from experiments.runs.wording import rate_notes
from sympatry.changing.arrivals import arrivals
from sympatry.scenario.scenario import Scenario, problem_of, source_of


class _OfScenario(Protocol):
    @property
    def scenario(self) -> Scenario: ...


Record = TypeVar("Record", bound=_OfScenario)


class ScenarioReport(Report[Record]):
    """For a record of one `scenario`: it opens the summary and the manifest, and is on the page."""

    def __init__(self, record: Record) -> None:
        super().__init__(record)
        self.scenario = record.scenario

    def title(self) -> str:
        return self.named.format(self.scenario.name)

    def options(self) -> dict[str, Any]:
        """What repeats the work, besides the scenario and its seed."""
        return {}

    def engines(self) -> list[str]:
        """Those that the answer rests on."""
        return [self.options().get("engine", "")]

    def uses_events(self) -> bool:
        """Whether individuals or their noise enter the result, and not the equation alone."""
        return any(engine != "ode" for engine in self.engines())

    def notes(self) -> list[str]:
        """Those that any result of a scenario may need."""
        given = [*source_of(self.scenario).notes, *world_notes(self.scenario)]
        return given + self.rounding() + rate_notes(self.findings)

    def rounding(self) -> list[str]:
        return rounding_notes(self.scenario) if self.uses_events() else []

    @property
    def findings(self) -> list[Finding]:
        return getattr(self.record, "irregular_rates", [])

    def printed_notes(self) -> list[str]:
        """The scenario's own notes have already been shown as warnings."""
        return [note for note in self.notes() if note not in source_of(self.scenario).notes]

    def reading(self) -> Reading | None:
        return reading_of(self.scenario, self.uses_events())

    def approximate(self) -> bool:
        return any_approximate(self.scenario, self.engines())

    def subject(self) -> str:
        return repr(self.scenario)

    def document_with(self, *parts: str) -> dict[str, Any]:
        """The start of a `document`: the scenario's name and seed, and the report's `parts`."""
        told = {part: getattr(self, part)() for part in parts}
        return {"scenario": self.scenario.name, "seed": self.scenario.seed, **told}

    def manifest(self) -> dict[str, Any]:
        return {**scenario_record(self.scenario), **self.options()}

    def add_model(self, page: Page) -> None:
        add_model_section(page, self.scenario, remark=self.departures())

    def departures(self) -> str:
        """A sentence on the scenario's values that the work replaced, if it did."""
        return ""


def any_approximate(scenario: Scenario, engines: Iterable[str]) -> bool:
    """Every engine draws a generation exactly."""
    inexact = any(not ENGINES[name].exact for name in engines if name in ENGINES)
    return inexact and not scenario.model.generations


def scenario_record(scenario: Scenario) -> dict[str, Any]:
    """For a manifest: the scenario with every number filled in, and its seed."""
    return {
        "name": scenario.name,
        "scenario": scenario.to_dict(resolved=True),
        "seed": scenario.seed,
    }


def world_notes(scenario: Scenario) -> list[str]:
    schedule = problem_of(scenario).schedule
    if schedule is None or not schedule.late:
        return []
    first, more = schedule.late[0], len(schedule.late) - 1
    return [
        f"The intervention at t = {first:g}{f', and {more} more,' * bool(more)} would come after "
        f"the horizon, t_end = {scenario.t_end:g}, and so had no effect."
    ]


def rounding_notes(scenario: Scenario) -> list[str]:
    """A warning where whole individuals cannot start at the densities asked for."""
    return _rounded_start(scenario) + _rounded_arrivals(scenario)[:1]


def _rounded_arrivals(scenario: Scenario) -> list[str]:
    problem = problem_of(scenario)
    return [
        f"At t = {time:g}, {wanted:.3g} individuals of {name} are rounded to "
        f"{np.floor(wanted + 0.5):.0f}. A larger size comes closer to the equation."
        for time, brought in arrivals(problem)
        for name, wanted in zip(problem.populations, brought.sum(1) * problem.per_cell, strict=True)
        if abs(np.floor(wanted + 0.5) - wanted) > 0.05 * wanted
    ]


def _rounded_start(scenario: Scenario) -> list[str]:
    wanted = scenario.initial.sum(axis=1) * problem_of(scenario).per_cell
    whole = problem_of(scenario).starting_totals
    off = np.flatnonzero(np.abs(whole - wanted) > 0.05 * wanted)
    if not len(off):
        return []
    first, others = (
        off[0],
        f" ({len(off)} populations are rounded by over 5%)" if len(off) > 1 else "",
    )
    start = f"{scenario.populations[first]} starts with {whole[first]:.0f} individuals, rounded"
    if not whole.any():
        start = f"The start rounds to nobody: {start}"
    return [
        f"{start} from {wanted[first]:.3g}{others}. A larger size starts closer to the equation."
    ]

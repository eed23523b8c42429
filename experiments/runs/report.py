"""Runs on one engine in words, tables and a page."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments.inference.findings import Finding
from experiments.output.page import Page
from experiments.output.scenarios import ScenarioReport
from experiments.runs.environment import Environment, study_environment
from experiments.runs.environment_report import (
    add_environment,
    environment_fields,
    environment_sentences,
    environment_tables,
)
from experiments.runs.irregular import irregular_rates
from experiments.runs.outcomes import by_population, by_replicate
from experiments.runs.solving import sensitivity
from experiments.runs.views import Shown
from experiments.runs.wording import amount_name, kinds_name
from experiments.space.speeds import FrontSpeeds, speeds_in
from experiments.space.wording import front_sentences
from sympatry.trajectories import Trajectories, failure_of


class RunReport(ScenarioReport[Trajectories]):
    command = "run"
    named = "Run of {}"
    most_rows = 20

    @property
    def shown(self) -> Shown:
        return Shown(self.record, None) if self.record.engine == "ode" else Shown(None, self.record)

    def lead(self) -> list[str]:
        return environment_sentences(self._environment)

    def table(self) -> pd.DataFrame | None:
        if len(self.record.stops) == len(self.record):
            return None
        table = by_population(self.record)
        table = table if len(table) <= 12 else table.sort_values("density", ascending=False)
        end = f"{amount_name(self.scenario)} at t = {self.scenario.t_end:g}"
        names = {"standard_error": "standard error", "share_alive": "share of runs alive"}
        return table.rename(columns={"density": end, **names})

    @cached_property
    def _environment(self) -> Environment | None:
        return study_environment(self.scenario)

    @cached_property
    def findings(self) -> list[Finding]:
        return irregular_rates([self.record]) + sensitivity(self.record)

    def failure(self) -> str | None:
        return failure_of(self.record)

    def headline(self) -> str:
        runs = self.record
        if runs.stops:
            return "The run did not reach its horizon." + (
                " Averages leave out the replicates that stopped." if len(runs) > 1 else ""
            )
        alive = np.mean(by_replicate(self.record)["alive"])
        counted = "environments" if runs.engine == "ode" else "runs"
        where = "in the equation" if runs.engine == "ode" else f"on the {runs.engine} engine"
        how = where + f", on average over {len(runs):,} {counted}" * (len(runs) > 1)
        if len(self.scenario.species) == 1 and len(runs) > 1:
            return (
                f"{self.scenario.species[0]} is alive at t = {self.scenario.t_end:g} in "
                f"{alive:.0%} of {len(runs):,} {counted} {where}."
            )
        return (
            f"{alive:.3g} of {len(self.scenario.species)} {kinds_name(self.scenario)} are alive "
            f"at t = {self.scenario.t_end:g} {how}."
        )

    def document(self) -> dict[str, Any]:
        stops = self.record.stops.items()
        return self.document_with("notes") | {
            **self.options(),
            "final": by_population(self.record).to_dict("records"),
            "stopped": [{"replicate": n, **stop._asdict()} for n, stop in stops],
            **environment_fields(self._environment),
        }

    def options(self) -> dict[str, Any]:
        return {"engine": self.record.engine, "replicates": len(self.record)}

    def tables(self) -> dict[str, pd.DataFrame]:
        runs = self.record
        tables = {"trajectories.csv": runs.to_frame(), "outcomes.csv": by_replicate(runs)}
        if self.scenario.habitat.spatial:
            tables["profiles.csv"] = runs.to_frame(cells=True)
        return tables | environment_tables(self._environment, len(runs))

    def add_main_figure(self, page: Page) -> None:
        page.lead += front_sentences(self._fronts)
        page.plot("densities", self.shown.caption(), self.shown.plot)

    @cached_property
    def _fronts(self) -> FrontSpeeds | None:
        return speeds_in(*self.shown)

    def add_details(self, page: Page) -> None:
        self.shown.add_space_figures(page, self._fronts)
        add_environment(page, self._environment, self.shown)

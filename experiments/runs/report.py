"""Runs on one engine in words, tables and a page."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.page import Page, Tone
from experiments.output.scenarios import ScenarioReport, rounding_notes, unwarned, world_notes
from experiments.runs.environment import Environment, study_environment
from experiments.runs.environment_report import (
    add_environment,
    environment_fields,
    environment_sentences,
    environment_tables,
)
from experiments.runs.irregular import irregular_rates
from experiments.runs.outcomes import by_population, by_replicate
from experiments.runs.views import Shown
from experiments.runs.wording import amount_name, kinds_name, rate_notes
from experiments.space.speeds import FrontSpeeds, speeds_in
from experiments.space.wording import front_sentences
from sympatry.scenario.scenario import source_of
from sympatry.trajectories import Trajectories, failure_of


class RunReport(ScenarioReport[Trajectories]):
    command = "run"
    named = "Run of {}"

    @property
    def shown(self) -> Shown:
        return Shown(self.record, None) if self.record.engine == "ode" else Shown(None, self.record)

    def uses_events(self) -> bool:
        return self.record.engine != "ode"

    def lead(self) -> list[str]:
        return [*filter(None, [self.failure()]), *self.notes(), *self._environment_sentences]

    def tone(self) -> Tone:
        return "bad" if self.failure() else "plain"

    def table(self) -> pd.DataFrame:
        table = by_population(self.record)
        return table if len(table) <= 12 else table.sort_values("density", ascending=False)

    def notes(self) -> list[str]:
        rounding = rounding_notes(self.scenario) if self.record.engine != "ode" else []
        return [
            *source_of(self.scenario).notes,
            *world_notes(self.scenario),
            *rounding,
            *self._rate_notes,
        ]

    @cached_property
    def _environment(self) -> Environment | None:
        return study_environment(self.scenario)

    @property
    def _environment_sentences(self) -> list[str]:
        return environment_sentences(self._environment)

    @cached_property
    def _rate_notes(self) -> list[str]:
        return rate_notes(irregular_rates([self.record]))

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

    def summary(self) -> str:
        lines = [self.subject(), *self.headlines(), *unwarned(self.notes(), self.scenario)]
        lines += self._environment_sentences
        if len(self.record.stops) < len(self.record):
            lines.append(self.table().head(20).to_string(index=False, float_format="%.4g"))
        return "\n".join(lines)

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

    def overview(self) -> Page:
        many = len(self.scenario.populations) > 12
        end = f"at t = {self.scenario.t_end:g}"
        names = {
            "density": f"{amount_name(self.scenario)} {end}",
            "share_alive": "share of runs alive",
        }
        table = self.table().rename(columns={**names, "standard_error": "standard error"})
        return self.cover().table(table, folded=f"Every population {end}" if many else "")

    def add_main_figure(self, page: Page) -> None:
        page.lead += front_sentences(self._fronts)
        page.plot("densities", self.shown.caption(), self.shown.plot)

    @cached_property
    def _fronts(self) -> FrontSpeeds | None:
        return speeds_in(*self.shown)

    def add_details(self, page: Page) -> None:
        self.shown.add_space_figures(page, self._fronts)
        add_environment(page, self._environment, self.shown)

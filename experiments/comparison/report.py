"""A cross-check as a summary, JSON, tables and a page."""

from typing import Any

import pandas as pd

from experiments.comparison import evidence, wording
from experiments.comparison.agents import StandIn
from experiments.comparison.record import Comparison
from experiments.comparison.verdict import AGREES, DIVERGES
from experiments.output.model_section import add_model_section
from experiments.output.page import Page, Tone
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport
from experiments.runs.environment_report import environment_fields, environment_tables
from experiments.runs.outcomes import by_replicate
from experiments.runs.views import Shown

_TONES: dict[str, Tone] = {AGREES: "good", DIVERGES: "bad"}


def _described(stand_in: StandIn) -> dict[str, Any]:
    scenario = stand_in.mesa.scenario
    return {
        "size": scenario.size,
        "t_end": scenario.t_end,
        "cells": scenario.habitat.cell_count,
        "replicates": {"fast": len(stand_in.fast), "mesa": len(stand_in.mesa)},
    }


class CheckReport(ScenarioReport[Comparison]):
    command = "crosscheck"
    named = "Cross-check of {}"

    @property
    def shown(self) -> Shown:
        return Shown(self.record.equation, self.record.judged)

    @property
    def _replicates(self) -> dict[str, int]:
        return {engine: len(runs) for engine, runs in self.record.runs.items()}

    def engines(self) -> list[str]:
        return list(self.record.runs)

    def headline(self) -> str:
        return wording.headline(self.record)

    def lead(self) -> list[str]:
        return wording.lead(self.record)

    def table(self) -> pd.DataFrame | None:
        return wording.measures_table(self.record) if self.record.judgement else None

    def table_key(self) -> str:
        return wording.gaps_in_words(self.record)

    def notes(self) -> list[str]:
        return wording.remarks(self.record)

    def tone(self) -> Tone:
        return _TONES.get(self.record.verdict, "open")

    def document(self) -> dict[str, Any]:
        check = self.record
        return self.document_with("failure") | {
            "verdict": check.verdict,
            "causes": list(check.causes),
            "explanations": wording.explanations(check),
            "replicates": self._replicates,
            **fields(check, "tolerance", "replicates_needed", "looks", "limit_met", "measures"),
            **fields(check, "engines_match", "engines_p", "time_averages"),
            "engines_compared_on": check.stand_in and _described(check.stand_in),
            "fronts": check.fronts.fronts.to_dict("records") if check.fronts else [],
            "notes": wording.notes(check),
            **environment_fields(check.environment),
        }

    def options(self) -> dict[str, Any]:
        check = self.record
        return {
            "against": check.equation.scenario.to_dict(resolved=True) if check.against else None,
            "tolerance": check.tolerance,
            "replicates": self._replicates,
            **(check.other_rules.manifest if check.other_rules else {}),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        check = self.record
        outcomes = [by_replicate(runs).assign(engine=name) for name, runs in check.runs.items()]
        tables = {"densities.csv": check.densities, "outcomes.csv": pd.concat(outcomes)}
        if check.judgement:
            tables.update({"measures.csv": check.measures, "survival.csv": check.survival})
        else:
            tables["trajectories.csv"] = check.judged.to_frame()
        if check.time_averages is not None:
            tables["time_averages.csv"] = check.time_averages
        return tables | environment_tables(check.environment, len(check.judged))

    def add_main_figure(self, page: Page) -> None:
        evidence.add_deciding_figure(page, self.record)

    def add_details(self, page: Page) -> None:
        evidence.add_other_figures(page, self.record)

    def add_model(self, page: Page) -> None:
        if not self.record.other_rules:
            add_model_section(page, self.scenario)
        if self.record.against:
            heading = "The equation it was compared with"
            add_model_section(page, self.record.equation.scenario, heading)

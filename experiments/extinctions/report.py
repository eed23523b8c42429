"""Extinction in words, tables and a page."""

from decimal import ROUND_UP, Context
from typing import Any

import numpy as np
import pandas as pd

from experiments.extinctions import plots
from experiments.extinctions.analysis import Losses
from experiments.output.page import Page
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport
from experiments.output.wording import listed
from experiments.runs.wording import kinds_name

_MOST_NOTES = 4


def _rounded_up(bound: float) -> str:
    return f"{float(Context(1, ROUND_UP).create_decimal(bound)):.1g}"


class ExtinctionReport(ScenarioReport[Losses]):
    command = "extinction"
    named = "Extinction: {}"
    most_rows = 30
    saved = (("extinction", "curves"), "times", "quasi_stationary")

    def headline(self) -> str:
        row = self.record.times.iloc[-1]
        anyone = (
            f"at least one {'species' if kinds_name(self.scenario) == 'species' else 'population'}"
        )
        who = anyone if len(self.record.times) > 1 else row["species"]
        by = f"By t = {self.scenario.t_end:g}"
        if np.isnan(row["probability"]):
            return f"No run reached t = {self.scenario.t_end:g}."
        if self.record.engine == "master":
            return f"{by}, {who} has died out with probability {row['probability']:.4g}."
        interval = f"95% interval {row['low']:.1%} to {row['high']:.1%}"
        return f"{by}, {who} has died out in {row['probability']:.1%} of runs ({interval})."

    def lead(self) -> list[str]:
        details = self.record.details
        if self.record.engine != "master":
            runs = f"{details['replicates']:,} runs on the {self.record.engine} engine"
            return [
                "Died out means that no individual is left. The chances are Kaplan-Meier "
                f"estimates from {runs}."
            ]
        lines = [
            "Died out means that no individual is left. The master equation has "
            f"{details['states']:,} states, and each probability is within "
            f"{_rounded_up(details['truncation_error'])} of the exact one."
        ]
        if np.isfinite(self.record.times["mean_time"]).any():
            change = details["mean_time_truncation_error"]
            lines.append(f"The relative error of each mean time is at most {_rounded_up(change)}.")
        if details["decay_rate"] > 0:
            rate = details["decay_rate"]
            lines.append(
                "After a long time, the runs that still have every species lose one at a rate of "
                f"{rate:.4g} per unit time."
            )
        return lines

    def table(self) -> pd.DataFrame:
        def time(value: float) -> str:
            return f"> {self.scenario.t_end:g}" if np.isnan(value) else f"{value:.4g}"

        table = self.record.times
        shown = pd.DataFrame({"species": table["species"]})
        shown[f"extinct by t = {self.scenario.t_end:g}"] = table["probability"].map("{:.4g}".format)
        if self.record.engine != "master":
            shown["95% bounds"] = [
                f"{a:.3g} to {b:.3g}" for a, b in table[["low", "high"]].to_numpy()
            ]
        shown["median time"] = table["median_time"].map(time)
        if self.record.engine != "master":
            bounds = table[["median_low", "median_high"]].to_numpy()
            shown["95% interval"] = [
                "" if np.isnan(a) else f"{time(a)} to {time(b)}" for a, b in bounds
            ]
            return shown
        for column, name in (("mean_time", "mean time"), ("lost_first", "chance of going first")):
            shown[name] = (
                table[column].map("{:.4g}".format).replace({"nan": "-", "inf": "infinite"})
            )
        return shown

    def notes(self) -> list[str]:
        return [*super().notes(), *self._empty_starts(), *self.record.notes]

    def _empty_starts(self) -> list[str]:
        chances, notes = self.record.unentered, []
        if closed := [name for name, chance in chances.items() if chance is None]:
            notes.append(
                f"Nothing can enter what starts empty here ({listed(closed)}), so that counts as "
                "having died out at t = 0."
            )
        waiting = {name: chance for name, chance in chances.items() if chance is not None}
        for name, chance in list(waiting.items())[:_MOST_NOTES]:
            note = f"{name} starts empty, so it can die out only after it has been entered."
            if chance >= 5e-5:
                often = f"in {chance:.1%} of runs"
                often = (
                    f"with probability {chance:.4g}" if self.record.engine == "master" else often
                )
                note += (
                    f" It has had no individual by t = {self.scenario.t_end:g} {often}, which "
                    "does not count as dying out."
                )
            notes.append(note)
        if others := list(waiting)[_MOST_NOTES:]:
            notes.append(f"The same rule holds for {listed(others)}.")
        return notes

    def failure(self) -> str | None:
        stops = self.record.failure
        return stops and f"{stops} Such runs count only up to the time at which they stopped."

    def document(self) -> dict[str, Any]:
        unentered = self.record.unentered.items()
        return self.document_with("notes", "failure") | {
            **fields(self.record, "engine", "times"),
            **self.record.details,
            "never_entered": {
                name: 1.0 if chance is None else chance for name, chance in unentered
            },
        }

    def options(self) -> dict[str, Any]:
        return {"engine": self.record.engine, "replicates": self.record.details.get("replicates")}

    def add_main_figure(self, page: Page) -> None:
        record, species = self.record, self.scenario.species
        who = f"each of the {kinds_name(self.scenario)}" if len(species) > 1 else species[0]
        caption = f"The chance that {who} has died out by each time."
        caption += " The dotted line is the chance that at least one has." * (len(species) > 1)
        if record.engine == "master":
            caption += " The chances are exact, from the master equation."
        else:
            caption += " Bands are 95% intervals."
        page.plot("extinction", caption, plots.plot_curves, record)

    def add_details(self, page: Page) -> None:
        if self.record.quasi_stationary is not None:
            caption = (
                "How likely each number of individuals is after a long time, among the runs in "
                "which nothing has died out yet. This is the quasi-stationary distribution."
            )
            page.heading("Before extinction").plot(
                "quasi-stationary", caption, plots.plot_quasi_stationary, self.record, size=(6, 4.5)
            )

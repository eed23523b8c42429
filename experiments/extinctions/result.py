"""The result of `extinction`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from experiments.output.page import Page
from experiments.output.result import Result
from experiments.output.scenarios import add_model_section, scenario_record
from sympatry.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def targets(scenario: Scenario) -> list[str]:
    """Each species, and then the first extinction of any if there are several."""
    anyone = "any species"
    while anyone in scenario.species:
        anyone = f"({anyone})"
    return [*scenario.species, *[anyone] * (len(scenario.species) > 1)]


@dataclass(repr=False, eq=False)
class Extinction(Result):
    """Extinct means that no individual is left, for the first time if more can arrive."""

    scenario: Scenario
    engine: str
    #: By species and time: the probability of having died out, and its bounds.
    curves: pd.DataFrame
    #: By species: that probability at the horizon, and the times to extinction.
    times: pd.DataFrame
    #: The law of the counts in long runs that still hold every species (master equation only).
    quasi_stationary: pd.DataFrame | None
    notes: list[str]
    _details: dict[str, Any]
    _stopped: str | None = None
    _command = "extinction"

    @property
    def truncation_error(self) -> float | None:
        """A bound on the error of each of the master equation's probabilities."""
        return self._details.get("truncation_error")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The probability that each species has died out, over time."""
        from experiments.extinctions.plots import plot_curves

        return plot_curves(self, ax)

    def plot_quasi_stationary(self, ax: "Axes | None" = None) -> "Axes":
        """The quasi-stationary law: bars for one population, a map of the first two for more."""
        from experiments.extinctions.plots import plot_quasi_stationary

        return plot_quasi_stationary(self, ax)

    def _headline(self) -> str:
        row = self.times.iloc[-1]
        who = "a species" if len(self.times) > 1 else row["species"]
        by = f"By t = {self.scenario.t_end:g}"
        if np.isnan(row["probability"]):
            return f"No run reached t = {self.scenario.t_end:g}."
        if self.engine == "master":
            return f"{by}, {who} has died out with probability {row['probability']:.4g}."
        interval = f"95% interval {row['low']:.1%} to {row['high']:.1%}"
        return f"{by}, {who} has died out in {row['probability']:.1%} of runs ({interval})."

    def _lead(self) -> list[str]:
        details = self._details
        if self.engine != "master":
            method = f"Kaplan-Meier estimates from {details['replicates']:,} {self.engine} runs."
            return [f"Died out means that no individual is left. {method}"]
        lines = [
            "Died out means that no individual is left. The master equation has "
            f"{details['states']:,} states; leaving out the rest lowers a probability by at most "
            f"{self.truncation_error:.1g}."
        ]
        if np.isfinite(self.times["mean_time"]).any():
            change = details["mean_time_truncation_error"]
            lines.append(
                f"Adding states changed the mean times by at most {change:.1g} of their value."
            )
        if details["decay_rate"] > 0:
            rate = details["decay_rate"]
            lines.append(f"Runs in the quasi-stationary law lose a species at the rate {rate:.4g}.")
        return lines

    def _table(self) -> pd.DataFrame:
        def time(value: float) -> str:
            return f"> {self.scenario.t_end:g}" if np.isnan(value) else f"{value:.4g}"

        table = self.times
        shown = pd.DataFrame({"species": table["species"]})
        shown[f"extinct by t = {self.scenario.t_end:g}"] = table["probability"].map("{:.4g}".format)
        if self.engine != "master":
            shown["95% bounds"] = [
                f"{a:.3g} to {b:.3g}" for a, b in table[["low", "high"]].to_numpy()
            ]
        shown["median time"] = table["median_time"].map(time)
        if self.engine != "master":
            bounds = table[["median_low", "median_high"]].to_numpy()
            shown["95% interval"] = [
                "" if np.isnan(a) else f"{time(a)} to {time(b)}" for a, b in bounds
            ]
            return shown
        for column, name in (("mean_time", "mean time"), ("lost_first", "first to go")):
            shown[name] = (
                table[column].map("{:.4g}".format).replace({"nan": "-", "inf": "infinite"})
            )
        return shown

    def summary(self) -> str:
        table = self._table().to_string(index=False, max_rows=30, min_rows=20)
        lines = [repr(self.scenario), "", self._headline(), *self._lead(), "", table, ""]
        return "\n".join([*lines, *self.notes]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            "engine": self.engine,
            "seed": self.scenario.seed,
            "times": self.times.to_dict("records"),
            **self._details,
            "notes": self.notes,
            "failure": self._stopped,
        }

    def _record(self) -> dict[str, Any]:
        replicates = self._details.get("replicates")
        return {**scenario_record(self.scenario), "engine": self.engine, "replicates": replicates}

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"extinction.csv": self.curves, "times.csv": self.times}
        if self.quasi_stationary is not None:
            tables["quasi_stationary.csv"] = self.quasi_stationary
        return tables

    def _failure(self) -> str | None:
        return self._stopped

    def _overview(self) -> Page:
        lead = [*self._lead(), *filter(None, [self._stopped])]
        page = Page(f"Extinction: {self.scenario.name}", self._headline(), lead)
        return page.table(self._table()).bullets(self.notes)

    def _report(self) -> Page:
        from experiments.output.figures import drawn

        caption = "Exact, from the master equation."
        caption = caption if self.engine == "master" else "Bands are 95% intervals at each time."
        page = self._overview().figure("extinction", drawn(self.plot), caption)
        if self.quasi_stationary is not None:
            caption = (
                "The quasi-stationary law: where long runs are, if no species has died out yet."
            )
            page.figure("quasi-stationary", drawn(self.plot_quasi_stationary, (6, 4.5)), caption)
        add_model_section(page, self.scenario)
        return page

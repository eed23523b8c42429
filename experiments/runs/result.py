"""The result of `run`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from experiments.output.page import Page, Tone
from experiments.output.result import Result
from experiments.output.scenarios import (
    add_model_section,
    rounding_notes,
    scenario_record,
    unwarned,
)
from experiments.runs.views import DensityViews
from market.concentration import cr, hhi, survivors
from sympatry.trajectories import Trajectories


@dataclass(repr=False, eq=False)
class Run(DensityViews, Result):
    """Replicates of a scenario on one engine. `arrays` holds them as NumPy arrays."""

    arrays: Trajectories
    _command = "run"

    @property
    def trajectories(self) -> pd.DataFrame:
        """replicate, time, species, density: the mean over the habitat."""
        return self.arrays.to_frame()

    @property
    def profiles(self) -> pd.DataFrame:
        """replicate, time, species, x, [y,] density."""
        return self.arrays.to_frame(cells=True)

    @property
    def outcomes(self) -> pd.DataFrame:
        """For each replicate: how it ended, and its survivors, CR3 and HHI at the horizon."""
        runs, scenario = self.arrays, self.arrays.scenario
        final = runs.densities[:, -1, : len(scenario.species)]
        stops = [runs.stops.get(replicate) for replicate in range(len(runs))]
        alive = pd.array(survivors(final, scenario.cutoff), dtype="Int64")
        alive[list(runs.stops)] = pd.NA
        return pd.DataFrame(
            {
                "replicate": range(len(runs)),
                "status": ["stopped" if stop else "complete" for stop in stops],
                "end_time": [stop.time if stop else scenario.t_end for stop in stops],
                "reason": [stop.reason if stop else None for stop in stops],
                "alive": alive,
                "cr3": cr(final),
                "hhi": hhi(final),
            }
        )

    def _final(self) -> pd.DataFrame:
        runs = self.arrays.completed()
        final = pd.DataFrame(runs.densities[:, -1])
        table = pd.DataFrame({"species": runs.scenario.populations, "density": final.mean()})
        if len(runs) > 1:
            table["standard_error"] = final.sem()
            table["share_alive"] = (final > runs.scenario.cutoff).mean()
        return table

    def _densest(self) -> pd.DataFrame:
        table = self._final()
        return table if len(table) <= 12 else table.sort_values("density", ascending=False)

    def _notes(self) -> list[str]:
        scenario = self.arrays.scenario
        return scenario._notes + (rounding_notes(scenario) if self.arrays.engine != "ode" else [])

    def _shown(self) -> tuple[Trajectories | None, Trajectories | None]:
        return (self.arrays, None) if self.arrays.engine == "ode" else (None, self.arrays)

    def _failure(self) -> str | None:
        return self.arrays._failure()

    def _headline(self) -> str:
        runs = self.arrays
        if runs.stops:
            return "The run did not reach its horizon." + (
                " Averages leave out the replicates that stopped." if len(runs) > 1 else ""
            )
        alive = np.mean(self.outcomes["alive"])
        how = "in the equation" if runs.engine == "ode" else f"on the {runs.engine} engine"
        how += f", on average over {len(runs):,} runs" if len(runs) > 1 else ""
        return (
            f"{alive:.3g} of {len(runs.scenario.species)} species are alive at "
            f"t = {runs.scenario.t_end:g} {how}."
        )

    def summary(self) -> str:
        scenario = self.arrays.scenario
        lines = [repr(scenario), self._headline(), *unwarned(self._notes(), scenario)]
        if len(self.arrays.stops) < len(self.arrays):
            lines.append(self._densest().head(20).to_string(index=False, float_format="%.4g"))
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        runs = self.arrays
        return {
            "scenario": runs.scenario.name,
            "engine": runs.engine,
            "seed": runs.scenario.seed,
            "replicates": len(runs),
            "final": self._final().to_dict("records"),
            "stopped": [{"replicate": n, **stop._asdict()} for n, stop in runs.stops.items()],
            "notes": self._notes(),
        }

    def _record(self) -> dict[str, Any]:
        runs = self.arrays
        return {**scenario_record(runs.scenario), "engine": runs.engine, "replicates": len(runs)}

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"trajectories.csv": self.trajectories, "outcomes.csv": self.outcomes}
        if self.arrays.scenario.habitat.spatial:
            tables["profiles.csv"] = self.profiles
        return tables

    def _overview(self) -> Page:
        failure = self._failure()
        lead = ([failure] if failure else []) + self._notes()
        tone: Tone = "bad" if failure else "plain"
        page = Page(f"Run of {self.arrays.scenario.name}", self._headline(), lead, tone)
        many = len(self.arrays.scenario.populations) > 12
        return page.table(self._densest(), folded="Densities at the horizon" if many else "")

    def _report(self) -> Page:
        from experiments.output.figures import drawn

        page = self._overview().figure("densities", drawn(self.plot), "Densities over time.")
        self._add_space_figures(page)
        add_model_section(page, self.arrays.scenario)
        return page

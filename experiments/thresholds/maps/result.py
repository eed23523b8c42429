"""The result of `threshold_map`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.output.page import Page
from experiments.output.result import Result
from experiments.output.scenarios import add_model_section, rounding_notes, scenario_record
from experiments.thresholds.maps.plane import Plane
from experiments.thresholds.question import Event
from sympatry.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(repr=False, eq=False)
class ThresholdMap(Result):
    """What the runs did at each place, and where the equation changes its answer."""

    #: For each place (x, y) and outcome seen there: its runs and share, and the equation's outcome.
    outcomes: pd.DataFrame
    #: Segments from (x0, y0) to (x1, y1), for the sources "ode" and "ode_at_horizon".
    boundaries: pd.DataFrame
    _plane: Plane
    _options: dict[str, Any]
    _stopped: str | None
    _command = "threshold-map"

    @property
    def scenario(self) -> Scenario:
        return self._plane.scenario

    @property
    def regimes(self) -> pd.DataFrame:
        """For each of the equation's long-run regimes: its places, and the runs that end in it."""
        table = self.outcomes
        table = table.assign(
            places=~table.duplicated(["x", "y"]),
            same=table["runs"] * (table["outcome"] == table["ode"]),
        )
        totals = table.groupby("ode", sort=False)[["places", "runs", "same"]].sum()
        totals["share_same"] = totals.pop("same") / totals["runs"]
        return totals.rename_axis("regime").reset_index()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The runs' outcomes in colour, under the equation's boundaries."""
        from experiments.thresholds.maps.plots import plot_map

        return plot_map(self, ax)

    def _headline(self) -> str:
        table = self.outcomes
        usual = table.drop_duplicates(["x", "y"]).dropna()
        return (
            f"At size {self.scenario.size:,.10g}, the runs' commonest outcome differs from the "
            f"equation's long run at {(usual['outcome'] != usual['ode']).sum()} of {len(usual)} "
            f"places, and from its state at t = {self.scenario.t_end:g} at "
            f"{(usual['outcome'] != usual['ode_at_horizon']).sum()}."
        )

    def _lead(self) -> list[str]:
        event = self._plane.event or Event(self.scenario.species[0])
        return [event.definition(self.scenario), *rounding_notes(self.scenario)]

    def _table(self) -> pd.DataFrame:
        table = self.regimes.rename(columns={"regime": "equation's regime"})
        table["runs that end so"] = table.pop("share_same").map("{:.1%}".format, na_action="ignore")
        return table

    def summary(self) -> str:
        table = self._table().to_string(index=False)
        return "\n".join([repr(self.scenario), "", self._headline(), *self._lead(), "", table])

    def to_dict(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.name,
            **self._question(),
            "seed": self.scenario.seed,
            "regimes": self.regimes.to_dict("records"),
            "failure": self._stopped,
        }

    def _question(self) -> dict[str, Any]:
        plane = self._plane
        axes = {key: [s.name, s.low, s.high] for key, s in (("x", plane.x), ("y", plane.y))}
        event = plane.event or Event(None)
        return {**axes, "species": event.species, "cr3": event.level, **self._options}

    def _record(self) -> dict[str, Any]:
        return {**scenario_record(self.scenario), **self._question()}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"outcomes.csv": self.outcomes, "boundaries.csv": self.boundaries}

    def _failure(self) -> str | None:
        return self._stopped

    def _overview(self) -> Page:
        lead = [*self._lead(), *filter(None, [self._stopped])]
        return Page(f"Map: {self.scenario.name}", self._headline(), lead).table(self._table())

    def _report(self) -> Page:
        from experiments.output.figures import drawn

        shown = "mixes the colours of its runs' outcomes"
        if self._plane.event is None and len(self.scenario.species) == 3:
            shown = "has the colour of its commonest outcome, paler where fewer runs share it"
        caption = (
            f"Each square {shown}. "
            "Lines part the equation's regimes, from the same initial densities."
        )
        page = self._overview().figure("map", drawn(self.plot, (8, 5.4)), caption)
        add_model_section(page, self.scenario)
        return page

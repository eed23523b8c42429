"""A map in words, tables and a page."""

from typing import Any

import pandas as pd

from experiments.output.page import Page
from experiments.output.quantities import named_in_words
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport
from experiments.output.wording import worded
from experiments.thresholds.maps import plots
from experiments.thresholds.maps.mapping import OutcomeMap
from experiments.thresholds.question import Event
from experiments.thresholds.wording import CAVEATS, definition


class MapReport(ScenarioReport[OutcomeMap]):
    command = "threshold-map"
    named = "Map: {}"
    saved = ("outcomes", "boundaries")

    def headline(self) -> str:
        table = self.record.outcomes
        usual = table.drop_duplicates(["x", "y"]).dropna()
        return (
            f"At size {self.scenario.size:,.10g}, the commonest outcome of the runs is not the "
            f"equation's final outcome at {(usual['outcome'] != usual['ode']).sum()} of the map's "
            f"{len(usual)} points. Where the equation is stopped at t = {self.scenario.t_end:g} "
            f"like the runs, they differ at {(usual['outcome'] != usual['ode_at_horizon']).sum()}."
        )

    def lead(self) -> list[str]:
        event = self.record.plane.event or Event(self.scenario.species[0])
        plane = self.record.plane
        across, up = (named_in_words(self.scenario, span.name) for span in (plane.x, plane.y))
        question = f"This report varies {across} across the map, and {up} up it."
        return [f"{question} {definition(event, self.scenario)}"]

    def departures(self) -> str:
        x, y = self.record.plane.x.name, self.record.plane.y.name
        return f"These are the scenario's own values. The map varies {x} and {y}."

    def table(self) -> pd.DataFrame:
        table = self.record.regimes.rename(columns={"regime": "equation's regime"})
        table["runs with that outcome"] = table.pop("share_same").map(
            "{:.1%}".format, na_action="ignore"
        )
        return table

    def failure(self) -> str | None:
        return worded(self.record.stops, CAVEATS) if self.record.stops else None

    def document(self) -> dict[str, Any]:
        return self.document_with("failure") | self.options() | fields(self.record, "regimes")

    def options(self) -> dict[str, Any]:
        record, plane = self.record, self.record.plane
        axes = {key: [s.name, s.low, s.high] for key, s in (("x", plane.x), ("y", plane.y))}
        event = plane.event or Event(None)
        return axes | event.arguments | fields(record, "points", "replicates", "engine")

    def add_main_figure(self, page: Page) -> None:
        shown = "mixes the colours of its runs' outcomes"
        if self.record.plane.event is None and len(self.scenario.species) == 3:
            shown = "has the colour of its commonest outcome, paler where fewer runs share it"
        caption = (
            f"Each square {shown}. "
            "Lines are the borders between the equation's outcomes, from the same start."
        )
        page.plot("map", caption, plots.plot_map, self.record, size=(8, 5.4))

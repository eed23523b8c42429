"""One threshold in words, tables and a page."""

import math
from typing import Any

import pandas as pd

from experiments.output.page import Page
from experiments.output.quantities import in_words, named_in_words
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport, rounding_notes
from experiments.output.wording import listed, worded
from experiments.thresholds import plots
from experiments.thresholds.crossings import Crossing
from experiments.thresholds.locating import Thresholds
from experiments.thresholds.wording import CAVEATS, charted, definition
from sympatry.scenario.scenario import source_of

_NO_CROSSING = {
    "always": "at every value",
    "never": "at no value",
    "undecided": "no threshold found",
}

_SAMPLED = ("runs", "mean growth")


class ThresholdReport(ScenarioReport[Thresholds]):
    command = "threshold"
    named = "Threshold: {}"
    saved = (("thresholds", "agents"), "crossings", "curve")

    def headline(self) -> str:
        span, event, long_run = self.record.span, self.record.event, self.record.equation.long_run
        varied = in_words(self.scenario, span.name)
        where = f"for {varied} from {span.low:g} to {span.high:g}"
        if only := long_run.only:
            side = "above" if only.rising else "below"
            text = f"In the equation, {event} when {varied} is {side} {only.value:.5g}"
            text += ", where a stable state vanishes (a fold)." if only.method == "fold" else "."
        elif long_run.found:
            text = f"The equation has {len(long_run.found)} thresholds {where}."
        else:
            text = f"In the long run the equation shows no threshold {where}."
            if long_run.status == "undecided":
                text = f"The equation's long run is undecided {where}."
            if sooner := self.record.equation.horizon.only:
                text += f" At t = {self.scenario.t_end:g} it has one at {sooner.value:.5g}."
        smallest = min(self.record.sizes, key=lambda at: at.size, default=None)
        if smallest and (half := smallest.crossings.only):
            loss = event.species and event.below is None and long_run.only
            what = "half the runs lose it" if loss else "that happens in half the runs"
            what = what if long_run.only else f"{event} in half the runs"
            text += f" At size {smallest.size:,.10g}, {what} at {_rounded(half)[0]}."
        return text

    def lead(self) -> list[str]:
        span = self.record.span
        varied = named_in_words(self.scenario, span.name)
        question = f"This report varies {varied} from {span.low:g} to {span.high:g}."
        return [f"{question} {self._meaning()}", *filter(None, [self._approach()])]

    def _approach(self) -> str:
        """Which of the equation's two thresholds the runs tend to."""
        equation, end = self.record.equation, f"t = {self.scenario.t_end:g}"
        if not self.record.sizes or not equation.horizon.found:
            return ""
        sooner, later = (
            listed([f"{crossing.value:.4g}" for crossing in crossings.found])
            for crossings in (equation.horizon, equation.long_run)
        )
        text = (
            f"The runs are judged at {end}. So as the size grows, their threshold approaches the "
            f"equation's at {end}, which is {sooner} (the dashed line)"
        )
        if later == sooner:
            return f"{text}. The equation's long run gives the same value."
        return text + f", and not its long-run value of {later} (solid)" * bool(later) + "."

    def _meaning(self) -> str:
        text = definition(self.record.event, self.scenario)
        if self.record.span.name.endswith("length"):
            return text + " Both sides take this length." * (self.scenario.habitat.kind == "grid")
        if self.record.event.species is None:
            return text
        habitat = self.scenario.habitat
        volume = math.prod(habitat.length) if habitat.length else habitat.cell_count
        limit = self.record.event.limit(self.scenario)
        few = [at.size * limit * volume for at in self.record.sizes]
        most = [int(n + 1e-9) for n in few]
        if most and not any(most):
            return f"{text} In these runs, that means that no individual is left."
        counts = [
            f"{f'at most {count:,}' if count else 'no'} individual{'s' * (count != 1)} at size "
            f"{at.size:,.10g}"
            for at, count in zip(self.record.sizes, most, strict=True)
        ]
        return f"{text} That means {listed(counts, 6)}." if counts else text

    def departures(self) -> str:
        sizes = [f"{at.size:,.10g}" for at in self.record.sizes]
        runs = f", and runs were made at size {listed(sizes, 8)}" * bool(sizes)
        return (
            f"These are the scenario's own values. Here {self.record.span.name} was varied{runs}."
        )

    def table(self) -> pd.DataFrame:
        names = ["equation, long run", f"equation, t = {self.scenario.t_end:g}"]
        names += [f"size {at.size:,.10g}" for at in self.record.sizes]
        runs = [
            "",
            "",
            *(f"{at.replicates:,} " if at.replicates else "" for at in self.record.sizes),
        ]
        rows = []
        for name, count, (_, _, crossings) in zip(names, runs, self.record.by_source, strict=True):
            for crossing in crossings.found:
                value, low, high = _rounded(crossing)
                interval = f"{low} to {high}" if crossing.method in _SAMPLED else ""
                side = "above" if crossing.rising else "below"
                rows.append((name, f"{side} {value}", interval, count + crossing.method))
            if not crossings.found:
                rows.append((name, _NO_CROSSING[crossings.status], "", count and count + "runs"))
        return pd.DataFrame(rows, columns=["", str(self.record.event), "95% interval", "found by"])

    def notes(self) -> list[str]:
        equation = self.record.equation
        caveats = [*equation.long_run.caveats, *equation.horizon.caveats]
        notes = [*source_of(self.scenario).notes, *(worded(caveat, CAVEATS) for caveat in caveats)]
        event, start = self.record.event, self.scenario.initial.mean(axis=1)
        present = start[event.members(self.scenario)].any()
        if present and event.below is None and event.happened(self.scenario, start):
            notes.append(
                f"At the start {event.species} is already not above the cutoff, "
                f"{self.scenario.cutoff:g}. Set a lower `cutoff` if such densities are not a loss."
            )
        for at in self.record.sizes:
            own = [worded(caveat, CAVEATS) for caveat in at.crossings.caveats]
            if self.record.engine != "master" and not self.record.span.grain(at.scenario):
                own += rounding_notes(at.scenario)
            notes += [f"Size {at.size:,.10g}: {note}" for note in own]
        return notes

    def failure(self) -> str | None:
        stops = [at.stops for at in self.record.sizes if at.stops]
        return " ".join(worded(stopped, CAVEATS) for stopped in stops) or None

    def document(self) -> dict[str, Any]:
        equation = self.record.equation
        return self.document_with("notes", "failure") | {
            **self._question(),
            "engine": self.record.engine,
            "ode": equation.long_run.value,
            "ode_status": equation.long_run.status,
            "ode_crossings": equation.long_run.records(),
            "ode_at_horizon": equation.horizon.value,
            "ode_at_horizon_status": equation.horizon.status,
            "ode_at_horizon_crossings": equation.horizon.records(),
            "ode_invasion": [crossing.value for crossing in equation.invasion],
            "ode_folds": [fold.value for fold in equation.folds],
            "agents": [
                {**at.fields(), "crossings": at.crossings.records()} for at in self.record.sizes
            ],
        }

    def _question(self) -> dict[str, Any]:
        span, event = self.record.span, self.record.event
        between = [span.low, span.high]
        return {"vary": span.name, "between": between, **event.arguments}

    def options(self) -> dict[str, Any]:
        runs = fields(self.record, "engine", "precision", "replicates")
        return {**self._question(), "sizes": [at.size for at in self.record.sizes], **runs}

    def add_main_figure(self, page: Page) -> None:
        record, end = self.record, f"t = {self.scenario.t_end:g}"
        caption = (
            f"The chance that {charted(record.event)}, at each value of "
            f"{in_words(self.scenario, record.span.name)}. Black lines are the equation's answers: "
            f"in the long run (solid), and at {end} (dashed)."
        )
        if record.sizes and record.engine == "master":
            caption += " Coloured dots are exact chances among individuals."
        elif record.sizes:
            caption += (
                " Each coloured dot is the share among the runs at one value, and a larger dot "
                "stands for more runs."
            )
        if any(at.crossings.found for at in record.sizes):
            caption += " A diamond marks the threshold, where the chance is one half."
        page.plot("survival", caption, plots.plot_curves, record)

    def add_details(self, page: Page) -> None:
        if any(at.crossings.found for at in self.record.sizes):
            caption = f"The threshold among individuals at each size. {self._approach()}"
            page.heading("The threshold and the size")
            page.plot("sizes", caption.strip(), plots.plot_sizes, self.record)
        if self.record.sizes:
            chance = f"chance that {self.record.event}"
            table = self.record.curve.rename(columns={"probability": chance})
            page.table(table, folded="Every value tried")


def _rounded(crossing: Crossing) -> list[str]:
    """The value and its bounds: to two digits of a sampled interval's width, or else to five."""
    shown, width = (crossing.value, crossing.low, crossing.high), crossing.high - crossing.low
    if crossing.method != "runs" or width <= 1e-5 * abs(crossing.value):
        return [f"{number:.5g}" for number in shown]
    decimals = max(0, 1 - math.floor(math.log10(width)))
    return [f"{number:.{decimals}f}" for number in shown]

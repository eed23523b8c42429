"""An ensemble in words, tables and a page."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import Any

import pandas as pd

from experiments.comparison.verdict import NOT_APPLICABLE
from experiments.ensembles import plots
from experiments.ensembles.design import MEASURES
from experiments.ensembles.endings import Endings
from experiments.ensembles.wording import ENGINE_NAMES, MEASURE_NAMES, in_words
from experiments.output.model_section import add_model_section
from experiments.output.page import Page
from experiments.output.report import fields
from experiments.output.scenarios import ScenarioReport
from experiments.output.wording import interval, number
from experiments.runs.wording import kinds_name, rate_notes
from sympatry.scenario.scenario import is_random, problem_of

_INDICES = {
    "cr3": "CR3, the share of the three most abundant species",
    "hhi": "HHI, the sum of squared shares. CR3 is not applicable to three species or fewer",
}


class EnsembleReport(ScenarioReport[Endings]):
    command = "ensemble"
    named = "Ensemble of {}"

    def engines(self) -> list[str]:
        return list(self.record.design.engines)

    def headline(self) -> str:
        design = self.record.design
        count = f"{design.communities:,} communit{'y' if design.communities == 1 else 'ies'}"
        if len(design.values) > 1:
            first, last = number(design.values[0]), number(design.values[-1])
            sweep = f"{len(design.values)} values of {design.vary}, {first} to {last}"
            return f"{count} at each of {sweep}"
        alive = zip(self.record.means["alive"], design.engines, strict=True)
        parts = [f"{number(mean)} with {ENGINE_NAMES[name]}" for mean, name in alive if mean >= 0]
        if not parts:
            return f"None of {count} reached the horizon"
        species = len(self.record.tally.species[0])
        kinds = kinds_name(self.scenario)
        return f"Mean survivors of {species} {kinds}, over {count}: {', '.join(parts)}"

    def lead(self) -> list[str]:
        design = self.record.design
        scenario = design.draw(0)
        facts = {
            "t_end": f"to t = {scenario.t_end:g}",
            "cutoff": f"alive above {scenario.cutoff:g}",
        }
        if self.uses_events():
            facts["size"] = f"size {scenario.size:,.10g}"
        facts.pop(design.vary or "", None)
        setting = ", ".join([scenario.model.name, *facts.values(), f"seed {self.scenario.seed}"])
        lines = [f"Model {setting}. Brackets hold 95% intervals.", *self._thresholds()]
        if len(design.values) < 2 and len(gaps := self.record.differences):
            index = self.record.concentration
            lines += [
                f"On the same draws, {ENGINE_NAMES[engine]} minus "
                f"{ENGINE_NAMES[design.engines[0]]}: survivors {alive}, "
                f"{MEASURE_NAMES[index]} {gap}."
                for engine, alive, gap in zip(
                    gaps["engine"], in_words(gaps, "alive"), in_words(gaps, index), strict=True
                )
            ]
        if empty := int(self.record.means["empty"].sum()):
            lines.append(
                f"Nobody survived in {empty:,} runs. A run with no density at all has no CR3."
            )
        if design.communities > 1 and not is_random(scenario):
            example = "competition = {uniform = [0, 1]}"
            if problem_of(scenario).model.typed:
                name, values = next(
                    iter(scenario.parameters.items()), ("initial", scenario.initial)
                )
                low, high = sorted((0.5 * values.mean(), 1.5 * values.mean() or 1))
                example = f"{name} = {{uniform = [{low:.3g}, {high:.3g}]}}"
            lines.append(
                "Nothing in this scenario is drawn at random, so all communities have the same "
                f"parameters. Write, for example, {example}."
            )
        return lines

    def _thresholds(self) -> Iterator[str]:
        design = self.record.design
        if self.record.concentration != "cr3":
            return
        for engine, rows in self.record.thresholds.groupby("engine", sort=False):
            parts = [
                f"does not cross {level:g} in this range"
                if math.isnan(value)
                else f"crosses {level:g} at {design.vary} = {interval(value, low, high)}, "
                f"interpolated between {_neighbours(design.values, value)}"
                for level, value, low, high in rows[["cr3", "value", "low", "high"]].to_numpy()
            ]
            yield f"With {ENGINE_NAMES[str(engine)]}, mean CR3 {'; and '.join(parts)}."
        if self.record.thresholds["value"].notna().any():
            yield (
                "A crossing's interval covers the sampling of communities and the interpolation, "
                "so it runs from one value tried to another. Add values there to narrow it."
            )

    def failure(self) -> str | None:
        failures, design = self.record.tally.failures, self.record.design
        if not failures:
            return None
        first = min(failures)
        community = first // (design.runs // design.communities)
        return (
            f"{len(failures):,} of {design.runs:,} runs failed. They are marked in the table of "
            f"communities and left out of the means. Community {community}: {failures[first]}"
        )

    def table(self) -> pd.DataFrame:
        return self._readable(self.record.means)

    def _readable(self, table: pd.DataFrame) -> pd.DataFrame:
        kept = [name for name in ("engine", "minus", self.record.design.vary) if name in table]
        shown = table[kept].copy()
        for measure, name in MEASURE_NAMES.items():
            shown[name] = in_words(table, measure)
        if self.record.concentration != "cr3":
            shown[MEASURE_NAMES["cr3"]] = NOT_APPLICABLE
        if "failed" in table and table["failed"].any():
            shown["failed"] = table["failed"]
        return shown

    def notes(self) -> list[str]:
        resumed, runs = self.record.resumed, self.record.design.runs
        rates = [f"First community: {note}" for note in rate_notes(self.record.irregular_rates)]
        return rates + [f"Resumed: {resumed:,} of {runs:,} runs were saved."] * bool(resumed)

    def document(self) -> dict[str, Any]:
        return {
            **{name: value for name, value in self.manifest().items() if name != "scenario"},
            "failed": len(self.record.tally.failures),
            **fields(self.record, "resumed", "means", "differences", "thresholds"),
        }

    def manifest(self) -> dict[str, Any]:
        return self.record.design.record()

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.record_tables("communities", "means", "survival", "differences", "thresholds")

    def add_main_figure(self, page: Page) -> None:
        if len(self.record.design.values) > 1:
            self._add_sweep(page)
        else:
            self._add_distributions(page)

    def add_model(self, page: Page) -> None:
        design = self.record.design
        which = "These are the numbers and the seed of the first community"
        which += f", at the first value of {design.vary}." if design.vary else "."
        add_model_section(page, design.draw(0), remark=which)

    def _add_distributions(self, page: Page) -> None:
        caption = (
            "How the communities differ at the end. On the left is the number of survivors, and "
            f"on the right {_INDICES[self.record.concentration]}."
        )
        page.figure("distributions", plots.distributions(self.record), caption)

    def add_details(self, page: Page) -> None:
        if len(self.record.design.values) > 1:
            self._add_distributions(page.heading("Distributions"))
        page.heading("Survival by rank").plot(
            "survival",
            "How often each species ends alive, with 95% intervals. Rank is its position in the "
            "scenario's list, which matters where the model or the parameters treat species "
            "unequally.",
            plots.survival,
            self.record,
            size=(9, 3.8),
        )
        if len(self.record.differences):
            page.heading("Engines compared, pair by pair")
            page.text("The mean difference between two engines on the same community.")
            page.table(self._readable(self.record.differences))
        if self.record.tally.failures:
            failed = self.record.communities.dropna(subset="failure").drop(columns=list(MEASURES))
            page.heading("Failed runs").table(failed.head(20))

    def _add_sweep(self, page: Page) -> None:
        banded = self.record.concentration == "cr3"
        caption = "Means over communities, with 95% intervals." + banded * (
            " Dotted lines divide low, moderate and high concentration; circles mark where mean "
            "CR3 crosses them."
        )
        page.figure("curves", plots.curves(self.record), caption)
        if not banded:
            return
        found = self.record.thresholds
        places = found[["value", "low", "high"]].to_numpy()
        columns = {
            "engine": found["engine"],
            "concentration": found["boundary"],
            "CR3": found["cr3"],
            f"{self.record.design.vary} there": [interval(*place) for place in places],
            "survivors there": in_words(found, "alive"),
        }
        page.table(pd.DataFrame(columns))


def _neighbours(values: tuple[float, ...], crossing: float) -> str:
    above = bisect_left(values, crossing, 1, len(values) - 1)
    return f"{number(values[above - 1])} and {number(values[above])}"

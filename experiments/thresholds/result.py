"""The result of `threshold`."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from experiments.output.page import Page
from experiments.output.result import Result
from experiments.output.scenarios import add_model_section, scenario_record
from experiments.output.wording import listed
from experiments.thresholds.crossings import Crossing, Crossings
from experiments.thresholds.equation import EquationThresholds
from experiments.thresholds.individuals import AtSize
from experiments.thresholds.question import Event, Span
from sympatry.scenario.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_CROSSING = {
    "always": "none: the event happens throughout",
    "never": "none: the event happens nowhere",
    "undecided": "none found",
}


@dataclass(repr=False, eq=False)
class Threshold(Result):
    """A value is None (NaN in a table) unless the range holds exactly one crossing."""

    scenario: Scenario
    _span: Span
    _event: Event
    _equation: EquationThresholds
    _sizes: list[AtSize]
    _options: dict[str, Any]
    _command = "threshold"

    @property
    def ode(self) -> float | None:
        """The equation's threshold in the long run, from the scenario's start."""
        return self._equation.long_run.value

    @property
    def ode_at_horizon(self) -> float | None:
        """The equation's threshold at the horizon and cutoff by which runs are judged."""
        return self._equation.horizon.value

    @property
    def agents(self) -> pd.DataFrame:
        """For each size, the value at which half the runs show the event, and its 95% interval."""
        columns = ["size", "value", "low", "high", "status", "replicates"]
        table = pd.DataFrame([_agent_record(at) for at in self._sizes], columns=columns)
        return table.astype(dict.fromkeys(columns[1:4], float))

    @property
    def crossings(self) -> pd.DataFrame:
        """Every crossing. `rising` says that the event happens above the value, not below it."""
        rows = [
            {"source": source, "size": size, **record}
            for source, size, crossings in self._all()
            for record in crossings.records()
        ]
        columns = ["source", "size", "value", "low", "high", "rising", "method"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def curve(self) -> pd.DataFrame:
        """The probability of the event at each size and value tried, with exact 95% bounds."""
        columns = ["size", "value", "runs", "probability", "low", "high"]
        parts = [at.curve.assign(size=_whole(at.size))[columns] for at in self._sizes]
        return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)

    @property
    def notes(self) -> list[str]:
        notes = [
            *self.scenario._notes,
            *self._equation.long_run.notes,
            *self._equation.horizon.notes,
        ]
        for at in self._sizes:
            notes += [f"Size {at.size:,.10g}: {note}" for note in at.crossings.notes]
        return notes

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Survival (or the chance of reaching the CR3) at each size, and the equation's step."""
        from experiments.thresholds.plots import plot_curves

        return plot_curves(self, ax)

    def plot_sizes(self, ax: "Axes | None" = None) -> "Axes":
        """The threshold against size."""
        from experiments.thresholds.plots import plot_sizes

        return plot_sizes(self, ax)

    def _all(self) -> list[tuple[str, float | None, Crossings]]:
        equation = self._equation
        return [
            ("ode", None, equation.long_run),
            ("ode_at_horizon", None, equation.horizon),
            *(("agents", at.size, at.crossings) for at in self._sizes),
        ]

    def _headline(self) -> str:
        span, long_run = self._span, self._equation.long_run
        where = f"for {span.name} from {span.low:g} to {span.high:g}"
        if only := long_run.only:
            side = "above" if only.rising else "below"
            text = f"In the equation, {self._event} when {span.name} is {side} {only.value:.5g}."
        elif long_run.found:
            text = f"The equation has {len(long_run.found)} thresholds {where}."
        else:
            text = f"In the long run the equation shows no threshold {where}."
            if sooner := self._equation.horizon.only:
                text += f" At t = {self.scenario.t_end:g} it has one at {sooner.value:.5g}."
        smallest = min(self._sizes, key=lambda at: at.size, default=None)
        if smallest and (half := smallest.crossings.only):
            what = (
                "lose it" if self._event.species and long_run.only else f"show that {self._event}"
            )
            text += f" At size {smallest.size:,.10g}, half the runs {what} at {_rounded(half)[0]}."
        return text

    def _meaning(self) -> str:
        text = self._event.definition(self.scenario)
        if self._span.name.endswith("length"):
            return text + " Both sides take this length." * (self.scenario.habitat.kind == "grid")
        if self._event.species is None:
            return text
        few = [
            at.size * self.scenario.cutoff * math.prod(self.scenario.habitat.length)
            for at in self._sizes
        ]
        counts = [
            f"{f'at most {count:,}' if count else 'no'} individuals at size {at.size:,.10g}"
            for at, count in zip(self._sizes, (int(n + 1e-9) for n in few), strict=True)
        ]
        return f"{text} That means {listed(counts, 6)}." if counts else text

    def _table(self) -> pd.DataFrame:
        names = ["equation, long run", f"equation, t = {self.scenario.t_end:g}"]
        names += [f"size {at.size:,.10g}" for at in self._sizes]
        runs = ["", "", *(f"{at.replicates:,} " if at.replicates else "" for at in self._sizes)]
        rows = []
        for name, count, (_, _, crossings) in zip(names, runs, self._all(), strict=True):
            for crossing in crossings.found:
                value, low, high = _rounded(crossing)
                interval = f"{low} to {high}" if crossing.method == "runs" else ""
                side = "above" if crossing.rising else "below"
                rows.append((name, f"{side} {value}", interval, count + crossing.method))
            if not crossings.found:
                rows.append((name, _NO_CROSSING[crossings.status], "", count and count + "runs"))
        return pd.DataFrame(rows, columns=["", str(self._event), "95% interval", "from"])

    def summary(self) -> str:
        table = self._table().to_string(index=False)
        lines = [repr(self.scenario), "", self._headline(), self._meaning(), "", table, ""]
        return "\n".join([*lines, *self.notes]).rstrip()

    def to_dict(self) -> dict[str, Any]:
        equation = self._equation
        return {
            "scenario": self.scenario.name,
            **self._question(),
            "engine": self._options["engine"],
            "seed": self.scenario.seed,
            "ode": self.ode,
            "ode_status": equation.long_run.status,
            "ode_crossings": equation.long_run.records(),
            "ode_at_horizon": self.ode_at_horizon,
            "ode_at_horizon_status": equation.horizon.status,
            "ode_at_horizon_crossings": equation.horizon.records(),
            "ode_invasion": [crossing.value for crossing in equation.invasion],
            "agents": [
                {**_agent_record(at), "crossings": at.crossings.records()} for at in self._sizes
            ],
            "notes": self.notes,
            "failure": self._failure(),
        }

    def _question(self) -> dict[str, Any]:
        span, event = self._span, self._event
        between = [span.low, span.high]
        return {"vary": span.name, "between": between, "species": event.species, "cr3": event.level}

    def _record(self) -> dict[str, Any]:
        sizes = [at.size for at in self._sizes]
        return {
            **scenario_record(self.scenario),
            **self._question(),
            "sizes": sizes,
            **self._options,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "thresholds.csv": self.agents,
            "crossings.csv": self.crossings,
            "curve.csv": self.curve,
        }

    def _failure(self) -> str | None:
        return " ".join(at.failure for at in self._sizes if at.failure) or None

    def _overview(self) -> Page:
        lead = [self._meaning(), *filter(None, [self._failure()])]
        page = Page(f"Threshold: {self.scenario.name}", self._headline(), lead)
        return page.table(self._table()).bullets(self.notes)

    def _report(self) -> Page:
        from experiments.output.figures import drawn

        page = self._overview().figure(
            "survival",
            drawn(self.plot),
            "The equation changes its answer in one step, and individuals gradually. "
            "Runs gather near one half; larger dots stand for more of them.",
        )
        if any(at.crossings.found for at in self._sizes):
            caption = (
                "With more individuals, the threshold nears the equation's at the same horizon."
            )
            page.figure("sizes", drawn(self.plot_sizes), caption)
        if self._sizes:
            page.table(self.curve, folded="Every value tried")
        add_model_section(page, self.scenario)
        return page


def _agent_record(at: AtSize) -> dict[str, Any]:
    only = at.crossings.only
    return {
        "size": _whole(at.size),
        **{name: getattr(only, name, None) for name in ("value", "low", "high")},
        "status": at.crossings.status,
        "replicates": at.replicates,
    }


def _whole(size: float) -> float:
    return int(size) if size % 1 == 0 else size


def _rounded(crossing: Crossing) -> list[str]:
    """The value and its bounds: to two digits of a sampled interval's width, or else to five."""
    shown, width = (crossing.value, crossing.low, crossing.high), crossing.high - crossing.low
    if crossing.method != "runs" or width <= 1e-5 * abs(crossing.value):
        return [f"{number:.5g}" for number in shown]
    decimals = max(0, 1 - math.floor(math.log10(width)))
    return [f"{number:.{decimals}f}" for number in shown]

"""The result of `niche_gradient`."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from abm.neutral.statistics.bootstrap import LEVEL
from experiments.neutrality.figures import draw_band
from experiments.output.figures import AGENT_COLOUR, EQUATION_COLOUR, axes_or_new, drawn
from experiments.output.page import Page
from experiments.output.result import Result
from sympatry.errors import unknown_name
from sympatry.scenario.scenario import Scenario

_FIGURES = {
    "power": ("share of runs rejected", "How often the test rejects neutrality."),
    "survivors": ("surviving species", "Species alive at the census."),
    "cr3": ("CR3", "The share of the three commonest species."),
}


@dataclass(repr=False, eq=False)
class NicheGradient(Result):
    """A community at several strengths of competition between species.

    Attributes:
        table: For each γ: survivors, cr3 and power, each with _low and _high, and the
            equation's survivors_ode and cr3_ode.
        runs: For each γ and replicate: individuals, survivors, cr3 and p_value.
        scenarios: What was run at each γ.
    """

    _command = "neutral gradient"

    table: pd.DataFrame
    runs: pd.DataFrame
    scenarios: list[Scenario]
    seed: int
    _options: dict[str, Any]

    def plot(self, ax: Axes | None = None, *, kind: str = "power") -> Axes:
        """Draw "power", "survivors" or "cr3" against γ."""
        if kind not in _FIGURES:
            raise unknown_name("kind", kind, _FIGURES)
        ax, table = axes_or_new(ax), self.table
        gamma = table["competition"]
        columns = {"mean": table[kind], "low": table[f"{kind}_low"], "high": table[f"{kind}_high"]}
        name = (
            "power, with 95% interval" if kind == "power" else "individuals: mean and 95% of runs"
        )
        draw_band(ax, gamma, columns, name, AGENT_COLOUR)
        ax.plot(gamma, table[kind], "o", color=AGENT_COLOUR)
        if kind == "power":
            ax.axhline(LEVEL, ls=":", color="#555555", label="the test's level, 5%")
        else:
            ax.plot(gamma, table[f"{kind}_ode"], ".--", color=EQUATION_COLOUR, label="equation")
        top = 1.03 if kind == "power" else 1.08 * ax.dataLim.y1
        ax.set(ylabel=_FIGURES[kind][0], ylim=(0, top), xlim=sorted(ax.get_xlim(), reverse=True))
        ax.set_xlabel("competition between species, γ (1 is neutral, 0 is separate niches)")
        ax.legend(frameon=False)
        return ax

    def _headline(self) -> str:
        strong = self.table.query("power >= 0.8 and competition < 1")["competition"]
        if strong.empty:
            return "At no γ below 1 does the test reject neutrality in 80% of runs"
        return f"The test first rejects neutrality in 80% of runs at γ = {strong.max():g}"

    def _description(self) -> str:
        return (
            "{species} equal species, about {individuals:,} individuals and {immigrants:g} "
            "immigrants a generation; {replicates:,} runs of {t_end:g} generations at each γ, "
            "on the {engine} engine."
        ).format(**self._options)

    def _shown(self) -> pd.DataFrame:
        table = self.table
        ranges = zip(table["power_low"], table["power_high"], strict=True)
        return pd.DataFrame(
            {
                "γ": table["competition"],
                "survivors": table["survivors"].round(1),
                "equation's survivors": table["survivors_ode"],
                "CR3": table["cr3"].round(3),
                "equation's CR3": table["cr3_ode"].round(3),
                "rejected": table["power"].map("{:.0%}".format),
                "95% interval": [f"{low:.0%} to {high:.0%}" for low, high in ranges],
            }
        )

    def summary(self) -> str:
        table = self._shown().to_string(index=False, col_space=7)
        return f"{self._headline()}.\n{self._description()}\n\n{table}"

    def to_dict(self) -> dict[str, Any]:
        return {"gradient": self.table, "seed": self.seed}

    def _record(self) -> dict[str, Any]:
        scenarios = [scenario.to_dict() for scenario in self.scenarios]
        return {"seed": self.seed, "options": self._options, "scenarios": scenarios}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"gradient.csv": self.table, "runs.csv": self.runs}

    def _overview(self) -> Page:
        page = Page("From neutrality to niches", self._headline(), [self._description()])
        return page.table(self._shown())

    def _report(self) -> Page:
        page = self._overview().text(
            "Each individual presses on its own kind with strength 1, and on other species with "
            "strength γ. The equation keeps the species equal at every γ, so all departures "
            "from it are the work of drift. Where γ is below 1 and the test seldom rejects, "
            "niches are present but abundances do not reveal them."
        )
        for kind, (_, caption) in _FIGURES.items():
            page.figure(kind, drawn(partial(self.plot, kind=kind)), caption)
        return page

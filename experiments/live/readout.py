"""The numbers above the picture."""

from typing import NamedTuple

import numpy as np

from experiments.live.run import LiveRun
from experiments.runs.outcomes import has_cr3
from market.concentration import cr, survivors
from sympatry.scenario.scenario import problem_of


class Table(NamedTuple):
    """It is also the legend: a population's heading has its colour."""

    headings: list[str]
    colours: list[str]
    rows: list[list[str]]


def status(run: LiveRun) -> str:
    scenario = run.scenario
    clock = "Generation" if scenario.model.generations else "Time"
    now, agents = scenario.times[run.sample], run.counts[: len(scenario.species)].sum()
    return f"{clock} {now:.4g} of {scenario.t_end:g} · {agents:,} agent{'s' * int(agents != 1)}"


def table(run: LiveRun) -> Table:
    """The leading densities on both sides, and among many species the survivors and CR3."""
    scenario = run.scenario
    measures = ["Survivors", "CR3"] * has_cr3(scenario)
    rows = []
    for side, history in (("Agents", run.observed), (run.equation_name, run.predicted)):
        densities = history[run.sample]
        species = densities[: len(scenario.species)]
        alive = np.nan if np.isnan(species).any() else survivors(species, scenario.cutoff)
        cells = [_number(alive, f"{{}} of {len(species)}"), _number(cr(species), "{:.0%}")]
        rows.append([side, *cells[: len(measures)], *map(_density, densities[run.shown])])
    headings = ["", *measures, *(scenario.populations[p] for p in run.shown)]
    return Table(headings, [""] * (1 + len(measures)) + [run.colours[p] for p in run.shown], rows)


def footnote(run: LiveRun) -> str:
    scenario = run.scenario
    said = ["Thick pale lines are the equation's prediction; thin lines are the agents."]
    if has_cr3(scenario):
        said += [
            f"A survivor has a density above {scenario.cutoff:g}.",
            "CR3 is the share held by the three commonest species.",
        ]
    if others := len(scenario.populations) - len(run.shown):
        said.append(
            f"The {len(run.shown)} that the equation makes densest have colours, and the other "
            f"{others} {'is' if others == 1 else 'are'} grey."
        )
    if scenario.habitat.kind == "grid":
        said.append("Paler cells hold fewer.")
    if any("absorbing" in edges for edges in scenario.habitat.boundary):
        said.append("Whoever crosses a black edge is lost.")
    if schedule := problem_of(scenario).schedule:
        said += ["Dotted lines mark interventions."] * bool(schedule.interventions)
        said += ["Both sides meet the same changing environment."] * bool(schedule.drivers)
    if scenario.model.resources:
        said.append("The resource is counted, but has no dots.")
    return " ".join(said)


def _number(value: float | np.ndarray, form: str) -> str:
    return "–" if np.isnan(value) else form.format(value)


def _density(value: float) -> str:
    """Nothing left is told from very little, for that is where agents and equation part."""
    if value == 0:
        return "0"
    if 100 <= value < 1e7:
        return f"{value:,.0f}"
    return _number(value, "{:.3g}" if 0.001 <= value < 100 else "{:.1e}")

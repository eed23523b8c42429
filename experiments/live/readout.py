"""The numbers above the picture."""

from html import escape

import numpy as np

from experiments.live.run import LiveRun
from experiments.output.figures import species_colours
from experiments.runs.outcomes import has_cr3
from experiments.runs.plots import chosen_populations
from experiments.runs.wording import amount_name
from market.concentration import cr, survivors
from sympatry.scenario.scenario import problem_of


def status(run: LiveRun) -> str:
    scenario = run.scenario
    clock = "Generation" if scenario.model.generations else "Time"
    now, agents = scenario.times[run.sample], run.counts[: len(scenario.species)].sum()
    return f"{clock} {now:.4g} of {scenario.t_end:g} · {agents:,} agent{'s' * int(agents != 1)}"


def table(run: LiveRun) -> str:
    """Survivors, CR3 and the leading densities on both sides, as HTML. It is also the legend."""
    scenario = run.scenario
    shown = chosen_populations(run.equation, None)
    colours = species_colours(len(scenario.populations))
    headings = ["", "Survivors", "CR3"] + [
        f'<span style="color:{colours[p]}">●</span> {escape(scenario.populations[p])}'
        for p in shown
    ]
    rows = [_row("th", headings)]
    for side, history in (("Agents", run.observed), (run.equation_name, run.predicted)):
        densities = history[run.sample]
        species = densities[: len(scenario.species)]
        alive = np.nan if np.isnan(species).any() else survivors(species, scenario.cutoff)
        share = _number(cr(species), "{:.0%}") if has_cr3(scenario) else "n/a"
        cells = [side, _number(alive, f"{{}} of {len(species)}"), share]
        rows.append(_row("td", cells + [_density(value) for value in densities[shown]]))
    return f"<table>{''.join(rows)}</table>"


def footnote(run: LiveRun) -> str:
    scenario = run.scenario
    few = "" if has_cr3(scenario) else ", so it is not applicable to three or fewer"
    counted = amount_name(scenario) == "individuals"
    said = [
        "Thick pale lines are the equation's prediction; thin lines are the agents.",
        f"The table gives individuals. A survivor has more than {scenario.cutoff:g}."
        if counted
        else f"The table gives densities. A survivor has a density above {scenario.cutoff:g}.",
        f"CR3 is the share held by the three commonest species{few}.",
    ]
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


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _number(value: float | np.ndarray, form: str) -> str:
    return "–" if np.isnan(value) else form.format(value)


def _density(value: float) -> str:
    """Nothing left is told from very little, for that is where agents and equation part."""
    if value == 0:
        return "0"
    if 100 <= value < 1e7:
        return f"{value:,.0f}"
    return _number(value, "{:.3f}" if 0.001 <= value < 100 else "{:.1e}")

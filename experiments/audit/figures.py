"""The sources' figures, drawn again, with the published values marked."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from experiments.audit.claims import Claim
from experiments.audit.jobs import Job
from experiments.audit.paths import densities
from experiments.audit.returns import episodes
from experiments.audit.rule import STATUSES
from experiments.ensembles import plots
from experiments.ensembles.wording import ENGINE_NAMES
from experiments.output.figures import (
    OUTCOME_MARKS,
    log_axis,
    name_rows,
    new_figure,
    shared_legend,
    species_colours,
    top_legend,
)
from experiments.output.lazy import Axes, Figure

_PUBLISHED = "#D55E00"


def published_against_measured(claims: pd.DataFrame, ax: Axes) -> None:
    """Their ratio, in a row for each claim; or for each source, when there are many."""
    positive = (claims[["published", "measured"]] > 0).all(axis=1)
    shown = claims[(claims["relation"] == "=") & positive]
    row, names = pd.factorize(shown["id" if len(shown) <= 20 else "source"])
    # Claims that share a row are spread across it.
    groups = shown.groupby(row)["id"]
    heights = row + 0.8 * ((groups.cumcount() + 0.5) / groups.transform("size") - 0.5)
    ratios = shown["measured"] / shown["published"]
    ax.axvline(1, color="#999999", linewidth=0.8)
    for status, (marker, colour) in zip(STATUSES, OUTCOME_MARKS, strict=True):
        if (chosen := shown["status"] == status).any():
            name = status.replace("_", " ")
            ax.plot(ratios[chosen], heights[chosen], marker, color=colour, alpha=0.8, label=name)
    reach = 1.2 * max([1.0, *ratios, *(1 / ratios)])
    ax.set_xlim(1 / reach, reach)
    log_axis(ax, "x")
    ax.set(xlabel="equations at the long horizon ÷ published", ylabel="claim")
    name_rows(ax, list(names))
    top_legend(ax, 3)


def of_study(jobs: list[Job], claims: list[Claim]) -> Iterator[tuple[str, Figure, str]]:
    """A study's figures, each with its name and caption."""
    study = jobs[0].study
    if study.check == "returns":
        caption = (
            "One community: its survivors, and the longest-lived lineage among the species that "
            "return in the equations. A line of individuals ends with the last of them."
        )
        yield study.id, _seasons(jobs[1]), caption
    if study.check == "returns" or jobs[0].failed:
        return
    if not study.check:
        caption = "Means with 95% intervals; circles are the measured thresholds."
        caption = caption if study.vary else "How the communities are distributed."
        yield study.id, _ensembles(jobs, claims), caption
    elif study.setup.startswith("figure"):
        caption = "The equations (bold) and one run of individuals (pale)."
        yield study.id, _example(jobs[:2]), caption
    if study.ranks_at:
        yield f"{study.id}-ranks", _ranks(jobs), "Survival by rank."


def _ensembles(jobs: list[Job], claims: list[Claim]) -> Figure:
    """A row for each horizon: distributions, or curves if the study is a sweep."""
    study = jobs[0].study
    measures = ["cr3", "alive"] + ["mean_density"] * (study.vary == "environment")
    figure, axes = new_figure(2, len(measures), (10, 4.8))
    for horizon, row in zip(study.horizons, axes, strict=True):
        for measure, ax in zip(measures, row, strict=True):
            _draw([job for job in jobs if job.horizon == horizon], measure, ax)
            _mark_published(ax, measure, claims, bool(study.vary))
            ax.set_title(f"t = {horizon}", loc="left", fontsize="medium")
            ax.legend().remove()
    shared_legend(figure)
    return figure


def _draw(jobs: list[Job], measure: str, ax: Axes) -> None:
    if jobs[0].study.vary:
        for job in jobs:
            plots.curve(job.endings, measure, ax)
    else:
        samples = {job.engine: job.tally.measure(measure).ravel() for job in jobs}
        plots.histograms(samples, measure, ax)


def _mark_published(ax: Axes, measure: str, claims: list[Claim], sweep: bool) -> None:
    for claim in claims:
        if claim.measure == "crossing" and claim.of == measure:
            point = (claim.published, claim.level)
        elif claim.measure != measure or claim.minus:
            continue
        elif sweep:
            point = (claim.at or 0, claim.published)
        else:
            ax.axvline(claim.published, color=_PUBLISHED, linestyle="--", label="published")
            continue
        ax.plot(*point, "D", color=_PUBLISHED, markersize=5, label="published", clip_on=False)


def _ranks(jobs: list[Job]) -> Figure:
    study = jobs[0].study
    figure, axes = new_figure(2, len(study.ranks_at), (10, 4.8), sharex=True, sharey=True)
    for job in jobs:
        table, row = job.endings.survival, axes[study.horizons.index(job.horizon)]
        style = {"color": plots.ENGINE_COLOURS[job.engine], "label": ENGINE_NAMES[job.engine]}
        for value, ax in zip(study.ranks_at, row, strict=True):
            rows = table[table[study.vary] == value]
            ax.step(rows["rank"], rows["survival"], where="mid", **style)
            ax.set_title(f"ε = {value:g}, t = {job.horizon}", loc="left", fontsize="medium")
            ax.set(xlabel="rank", ylabel="share alive")
            ax.label_outer()
    shared_legend(figure)
    return figure


def _example(jobs: list[Job]) -> Figure:
    """The first run of a worked example with both engines, to the horizon of each job."""
    figure, axes = new_figure(1, len(jobs), (10, 3))
    for job, ax in zip(jobs, axes, strict=True):
        scenario = job.design.draw(0)
        colours = species_colours(len(scenario.populations))
        equations, agents = densities(scenario, "ode", 500), densities(scenario, "fast", 500)
        times = np.linspace(0, scenario.t_end, 500)
        for i, name in enumerate(scenario.populations):
            ax.plot(times, agents[:, i], color=colours[i], alpha=0.4, linewidth=1)
            ax.plot(times, equations[:, i], color=colours[i], label=name)
        ax.set(xlabel="time", ylabel="density")
    shared_legend(figure)
    return figure


def _seasons(job: Job) -> Figure:
    """Survivors over time in the first community, and one species that returns."""
    figure, (left, right) = new_figure(1, 2, (10, 3.4))
    scenario = job.design.draw(0)
    paths = {engine: densities(scenario, engine) for engine in ("ode", "fast")}
    alive = paths["ode"] > scenario.cutoff
    returns = np.array([len(list(episodes(column))) for column in alive.T])
    with_individuals = (paths["fast"] > 0).sum(axis=0)
    returning = int(np.argmax((returns > 0) * with_individuals))
    for engine, path in paths.items():
        style = {"color": plots.ENGINE_COLOURS[engine], "label": ENGINE_NAMES[engine]}
        left.plot((path > scenario.cutoff).sum(axis=1), **style)
        right.plot(np.where(path[:, returning] > 0, path[:, returning], np.nan), **style)
    right.axhline(scenario.cutoff, color="#999999", linestyle=":", label="cutoff")
    left.set(xlabel="time", ylabel="survivors", ylim=(0, None))
    right.set(xlabel="time", ylabel=f"density of {scenario.species[returning]}", yscale="log")
    right.set_ylim(1e-12, 5)
    shared_legend(figure)
    return figure

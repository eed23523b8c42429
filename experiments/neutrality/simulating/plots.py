"""The figures of a simulated community, and when each applies."""

from functools import partial

import numpy as np
import pandas as pd

from abm.neutral.statistics.replicates import Replicates
from abm.neutral.statistics.summaries import band
from experiments.inference.kaplan_meier import kaplan_meier
from experiments.neutrality import figures
from experiments.output.charts import Chart, Charts
from experiments.output.figures import (
    AGENT_COLOUR,
    EQUATION_COLOUR,
    colours_of,
    inner_legend,
    log_axis,
    side_legend,
    species_colours,
)
from experiments.output.lazy import Axes, mpl

_RUNS = "mean and 95% of runs"
_TIME = "time (generations)"
_SHOWN_RUNS = 5
_SHOWN_SPECIES = 8
_SHOWN_INDIVIDUALS = 300


def _ranks(runs: Replicates, ax: Axes) -> None:
    figures.draw_mean(ax, runs.ranks["rank"], runs.ranks, _RUNS)
    figures.draw_ranks(ax, runs.runs[0].counts, "first run")


def _over_time(name: str, title: str, runs: Replicates, ax: Axes) -> None:
    figures.draw_mean(ax, runs.times, band(runs.over_time[name]), _RUNS)
    if name in runs.expected:
        ax.plot(runs.times, runs.expected[name], "--", color=EQUATION_COLOUR, label="theory")
    ax.set(xlabel=_TIME, ylabel=title, ylim=(0, 1.05 * ax.dataLim.y1 or 1))
    inner_legend(ax)


def _shares(runs: Replicates, ax: Axes) -> None:
    shown = np.sort(np.argsort(-runs.counts.sum(axis=(0, 1)), kind="stable")[:_SHOWN_SPECIES])
    for species, colour in colours_of(list(shown)).items():
        shares = runs.counts[:, :, species] / runs.community.individuals
        ax.plot(runs.times, shares[:_SHOWN_RUNS].T, color=colour, linewidth=0.8, alpha=0.6)
        ax.plot(runs.times, shares.mean(axis=0), color=colour, lw=2.2, label=f"species {species}")
    ax.set(xlabel=_TIME, ylabel="share of individuals", ylim=(0, None))
    ax.plot([], [], color="0.25", linewidth=2.2, label="mean of runs")
    ax.plot([], [], color="0.25", linewidth=0.8, label="one run")
    side_legend(ax)


def _lifetimes(runs: Replicates, ax: Axes) -> None:
    table = runs.lifetimes
    ages = table["lifetime"].to_numpy()
    shown = np.geomspace(min(0.05, ages.max() / 10), ages.max(), 400)
    curve = kaplan_meier(np.where(table["ended"], ages, np.inf), ages)
    # Just before each age, since a logarithmic axis cannot show the last step to zero.
    steps = 1 - curve.at(np.nextafter(shown, 0)).probability
    ax.plot(shown, steps, drawstyle="steps-post", color=AGENT_COLOUR)
    ax.set(xlabel="generations since arrival", ylabel="share of species still present")
    log_axis(ax, "xy")


def _fixation(runs: Replicates, ax: Axes) -> None:
    times = np.sort(runs.fixations["time"].dropna())
    share = np.arange(len(times) + 1) / len(runs.fixations)
    end = times[-1] if share[-1] == 1 else runs.times[-1]
    ax.step([0, *times, end], [*share, share[-1]], where="post", color=AGENT_COLOUR, label="runs")
    if np.isfinite(expected := runs.expected_fixation_time()):
        ax.axvline(expected, ls="--", color=EQUATION_COLOUR, label="mean time in theory")
    ax.set(xlabel=_TIME, ylabel="share of runs down to one species", ylim=(0, 1.02))
    inner_legend(ax, loc="lower right")


def _tints(species: np.ndarray) -> np.ndarray:
    """A colour for each entry. The commonest species get the palette; the rest, scattered hues."""
    _, places, counts = np.unique(species, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-counts, kind="stable"))
    palette = mpl.colors.to_rgba_array(species_colours(_SHOWN_SPECIES))
    colours = figures.scattered_colours(ranks)
    colours[ranks < len(palette)] = palette[ranks[ranks < len(palette)]]
    return (255 * colours).astype(np.uint8)[places.reshape(species.shape)]


def _landscape(runs: Replicates, ax: Axes) -> None:
    assert runs.landscape is not None
    picture = _tints(np.atleast_2d(runs.landscape))
    rows, columns = picture.shape[:2]
    aspect = 1 if 1 / 8 < rows / columns < 8 else columns / rows / 8
    ax.imshow(picture, origin="lower", interpolation="nearest", aspect=aspect)
    ax.set(
        **({"xlabel": "column", "ylabel": "row"} if rows > 1 else {"xlabel": "site", "yticks": []})
    )


def _species_area(runs: Replicates, ax: Axes) -> None:
    figures.draw_mean(ax, runs.species_area["area"], runs.species_area, _RUNS)
    ax.set(xlabel="area (sites)", ylabel="species")
    log_axis(ax, "xy")
    inner_legend(ax)


def _tracks(ancestors: pd.DataFrame) -> list[tuple[int, float, int]]:
    """For each line of descent that reaches the present: species, start, and the line it left."""
    parent = dict(zip(ancestors["id"], ancestors["parent"].fillna(-1), strict=True))
    born, species = (
        dict(zip(ancestors["id"], ancestors[c], strict=True)) for c in ("born", "species")
    )
    living = ancestors["id"][ancestors["died"].isna()].to_numpy()
    shown = set(living[:: -(-len(living) // _SHOWN_INDIVIDUALS)].tolist())
    traced = set(shown)
    offspring: dict[int, list[int]] = {}
    for child in reversed(parent):
        if child in traced:
            traced.add(parent[child])
            offspring.setdefault(parent[child], []).insert(0, child)
    tracks: list[tuple[int, float, int]] = []
    waiting = [(founder, -1) for founder in sorted(offspring[-1], key=species.__getitem__)]
    while waiting:
        head, source = waiting.pop()
        row = len(tracks)
        tracks.append((species[head], born[head], row if source < 0 else source))
        while head not in shown:
            *elder, head = offspring[head]
            waiting += [(child, row) for child in elder]
        waiting += [(child, row) for child in offspring.get(head, [])]
    return tracks


def _genealogy(runs: Replicates, ax: Axes) -> None:
    species, starts, sources = map(np.array, zip(*_tracks(runs.genealogy), strict=True))
    rows = np.arange(len(species))
    style = {"colors": _tints(species) / 255, "linewidths": min(1.4, 130 / len(rows))}
    ax.hlines(rows, starts, runs.times[-1], **style)
    ax.vlines(starts, sources, rows, **style)
    ax.set(xlabel=_TIME, ylabel=f"{len(rows)} living individuals", yticks=[])


def _in_space(runs: Replicates) -> bool:
    return bool(runs.community.shape)


CHARTS = Charts(
    landscape=Chart(
        _landscape, "The first run's final state, coloured by species.", "a shape", _in_space
    ),
    ranks=Chart(_ranks, "Rank and abundance at the end."),
    octaves=Chart(
        lambda runs, ax: figures.draw_octaves(ax, runs.octaves, _RUNS),
        "Preston's octaves at the end: how many species are rare, and how many common.",
    ),
    species_area=Chart(
        _species_area, "Species in a quadrat, by its area, at the end.", "a shape", _in_space
    ),
    richness=Chart(
        partial(_over_time, "richness", "species"),
        "Richness over time.",
        "t_end above 0",
        lambda runs: runs.moves,
    ),
    simpson=Chart(
        partial(_over_time, "simpson", "Simpson diversity"),
        "The chance that two individuals belong to different species (heterozygosity).",
        "t_end above 0",
        lambda runs: runs.moves,
    ),
    shares=Chart(
        _shares,
        "The commonest of the listed species: mean shares, and a few runs in thin lines.",
        "t_end above 0, and species listed in initial or metacommunity",
        lambda runs: runs.moves and runs.community.listed_species > 0,
    ),
    lifetimes=Chart(
        _lifetimes,
        "How long a newly arrived species stays, allowing for those still present at the end.",
        "species that arrive during the run",
        lambda runs: len(runs.lifetimes) > 0,
    ),
    fixation=Chart(
        _fixation,
        "Fixation times: when one species takes every site.",
        "t_end above 0, and neither speciation nor immigration",
        lambda runs: runs.can_fix,
    ),
    genealogy=Chart(
        _genealogy,
        "The ancestry of those alive at the end of the first run, coloured by species. "
        "A tree that starts late was founded by a newcomer.",
        "the mesa engine and t_end above 0",
        lambda runs: runs.moves and runs.genealogy is not None,
    ),
)

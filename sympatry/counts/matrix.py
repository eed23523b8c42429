"""Tables of plots and species, either way round, among covariates, labels and totals."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from sympatry.counts.counted import counted_columns, margins
from sympatry.counts.request import Request, listed
from sympatry.counts.samples import samples_across, samples_down
from sympatry.counts.species import species_names
from sympatry.counts.table import Column
from sympatry.counts.totals import Counts, by_species, by_species_and_sample, whole_counts
from sympatry.counts.vocabulary import (
    Kind,
    are_abbreviations,
    are_plots,
    are_taxa,
    kind_of,
    names_a_total,
)
from sympatry.tables.choices import flag

_SUMS = (Kind.TOTAL, Kind.COUNT, Kind.MAYBE_COUNT)
_ABOUT_PLOTS = (Kind.SUMMARY, Kind.TIME, Kind.COVARIATE)
# From this many cells on, the lack of any large count is evidence.
_MANY_CELLS = 40
_GROUND = re.compile(
    r"(?i)bare[ ._]?(ground|soil|rock|sand)?|(leaf[ ._]?)?litter|rocks?|rubble|sand"
)


def row_labels(request: Request) -> Column | None:
    """The first column that could name the rows."""
    kinds = (Kind.LABEL, Kind.PLOT)
    found = (c for c in request.columns if c.is_text or (c.kind in kinds and not c.is_empty))
    return next(found, None)


def orientation(request: Request, counted: list[Column]) -> str | None:
    """Whether the species are in "rows" or "columns", if the names say so and agree."""
    label = row_labels(request)
    across, down = [column.heading for column in counted], label.distinct if label else []
    about_plots = request.of_kind(Kind.PLOT) or request.of_kind(Kind.TIME, Kind.COVARIATE)
    in_columns = are_taxa(across) or are_plots(down) or bool(about_plots)
    in_rows = (
        are_taxa(down) or are_plots(across) or bool(request.of_kind(Kind.TAXONOMY, Kind.GENUS))
    )
    if in_columns != in_rows:
        return "columns" if in_columns else "rows"
    if not in_rows and are_abbreviations(across) != are_abbreviations(down):
        return "columns" if are_abbreviations(across) else "rows"
    # As R's vegan has it: many names across, and the rows merely numbered.
    numbered = all(re.search(r"\d", name) for name in down)
    named = sum(bool(re.fullmatch(r"\D{2,}", name)) for name in across) > 0.7 * len(across)
    height, width = len(request.rows), len(across)
    shaped = height <= 5 * width if width >= 10 else height < width
    return "columns" if numbered and named and shaped and not in_rows else None


def read_matrix(request: Request, species_in: str) -> tuple[Counts, str]:
    """Counts by species, and the layout in words."""
    table, across = request.table, species_in == "columns"
    label = request.roles.get("species") or row_labels(request)
    if not across and label and request.roles.get("species", label):
        request.roles["species"] = label
        names = species_names(request, label)
        _drop_rows_about_plots(request, label)
    else:
        names = label.names if label else np.full(len(request.rows), "", object)
        request.drop_excluded(names)
        _drop_named_totals(request)
        names = np.full(len(names), "", object)
    counted = counted_columns(request, are_species=across)
    _drop_unnamed_totals(request, counted)
    rows = table.row_numbers[request.rows]
    values = table.numbers(request.rows, counted)
    missing = request.choices.missing or 0
    counts = whole_counts(
        values, missing, lambda i, j: f"{table.name}, row {rows[i]}: column {counted[j].title!r}"
    )
    if gaps := np.isnan(values).sum():
        request.notes.append(f"Empty or missing cells were taken as {missing}: {gaps:,} of them.")
    species = [column.heading for column in counted] if across else names[request.rows]
    _check_scale(request, counts, species, species_in)
    species = _told_apart(request, list(species), across)
    used = {*counted, *request.roles.values(), request.sample}
    for column in request.columns:
        if column not in used:
            request.left_out.setdefault(f"column {column.title}", "not counts")
    height, width = counts.shape
    if across:
        layout = f"{height:,} plots (rows) by {width:,} species (columns)"
        counts, samples = counts.T, samples_down(request, label)
    else:
        layout = f"{height:,} species (rows) by {width:,} plots (columns)"
        samples = samples_across(request, counted)
    request.samples = len(set(samples))
    if request.choices.apart:
        return by_species_and_sample(table.name, counts, species, samples), layout
    totals = by_species(table.name, counts.sum(axis=1), species)
    return totals, "a row of counts" if across and height == 1 else f"{layout}, pooled"


def _told_apart(request: Request, names: list[str], across: bool) -> list[str]:
    """A name that repeats is one species, unless it is only the lineage of several OTUs."""
    times = Counter(filter(None, names))
    repeated = [name for name in times if times[name] > 1]
    label = request.roles.get("species")
    if not repeated or "species" in request.choices.columns:
        return names
    if 2 * sum(";" in name for name in repeated) > len(repeated):
        request.notes.append(f"{len(repeated):,} lineages repeat. Each time counts as another OTU.")
        return [f"{name} ({at})" if times[name] > 1 else name for at, name in enumerate(names, 1)]
    if not across and label and len(times) < 0.8 * len(names):
        raise request.ask(
            f"{listed(repeated)} each name several rows. To add those rows up, give "
            f"{flag('column', 'species', label.title)}. If each is another species, give "
            "--column species= --species-in rows."
        )
    request.notes.append(f"Names that repeat were added up: {listed(repeated)}.")
    return names


def _drop_named_totals(request: Request) -> None:
    for column in request.columns:
        if column.is_text or column.kind not in (Kind.UNKNOWN, *_SUMS):
            words = [name for name in column.distinct if not name[0].isdigit()]
            sums = [
                n for n in words if names_a_total(n) or kind_of(n) in (Kind.SUMMARY, Kind.COUNT)
            ]
            if len(sums) < len(column.distinct):
                marked = pd.Series(column.names).isin(sums).to_numpy()
                request.drop(marked, f"named {listed(sums)}", "a total or a summary")


def _drop_rows_about_plots(request: Request, label: Column) -> None:
    """Above or below the species may stand rows such as Year, Depth or Richness."""
    kinds = (*_ABOUT_PLOTS, Kind.PLOT, Kind.COUNT, Kind.MAYBE_COUNT)
    for names in (label.distinct, label.distinct[::-1]):
        for name in names:
            if (
                not (
                    names_a_total(name)
                    or (kind_of(name) in kinds and len(name) > 2 + name.isupper())
                )
                and name != "pH"
            ):
                break
            request.drop(label.names == name, f"named {name!r}", "about the plots, and no species")


def _drop_unnamed_totals(request: Request, counted: list[Column]) -> None:
    rows = np.flatnonzero(request.rows)
    for at, why in margins(np.array([column.rough[rows] for column in counted])).items():
        number = request.table.row_numbers[rows[at]]
        request.drop(request.table.row_numbers == number, f"(row {number})", why)


def _check_scale(
    request: Request, counts: np.ndarray, species: Iterable[str], species_in: str
) -> None:
    """Whole numbers may still be cover, classes or mere presence."""
    ground = [name for name in species if _GROUND.fullmatch(name)]
    if ground and not request.choices.species_in:
        raise request.ask(
            f"it lists {listed(ground)}, so its numbers may be cover and not individuals. If they "
            f"are counts, give --species-in {species_in}, and --exclude what is no species."
        )
    if np.count_nonzero(counts) < _MANY_CELLS or min(counts.shape) == 1:
        return
    if counts.max() == 1 and not request.choices.species_in:
        raise request.ask(
            "every cell is 0 or 1, which marks presence rather than counting individuals. "
            f"If they are counts all the same, give --species-in {species_in}."
        )
    large = counts[counts > 10]
    rounded = len(large) >= _MANY_CELLS and large.max() <= 100 and np.mean(large % 5 == 0) > 0.6
    if rounded and not request.choices.species_in:
        raise request.ask(
            "its larger numbers are mostly multiples of 5, and none is above 100, as in estimates "
            f"of cover. If they are counts all the same, give --species-in {species_in}."
        )
    plots = counts.sum(axis=1 if species_in == "columns" else 0)
    if counts.max() < 10:
        request.notes.append(
            f"No cell is above {counts.max()}. If these are classes of cover or abundance, "
            "and not individuals, the fit means nothing."
        )
    elif (plots == 100).all():
        request.notes.append(
            "Every plot adds up to 100. If these are percentages, the fit means nothing."
        )

"""Whether a table holds records or a matrix: from evidence, or else a question."""

import re

import numpy as np
import pandas as pd

from sympatry.counts.counted import possible_counts
from sympatry.counts.matrix import orientation, read_matrix, row_labels
from sympatry.counts.records import read_records
from sympatry.counts.request import Request, listed
from sympatry.counts.species import find_species
from sympatry.counts.table import Column
from sympatry.counts.totals import Counts
from sympatry.counts.vocabulary import Kind, are_plots, are_taxa, spaced
from sympatry.errors import InputError
from sympatry.tables.cells import is_total
from sympatry.tables.choices import flag

_EACH_ROW = "--column count= if each row is one individual"
_EITHER_WAY = "--species-in rows or --species-in columns"


def read_table(request: Request, usual: str | None) -> tuple[Counts, str]:
    """Counts by species, and the layout in words. Species are in the `usual` place, if any."""
    roles = request.roles
    if request.species_in == "columns":
        if roles.get("species") or roles.get("count"):
            raise request.ask("with species in columns, no one column is the species or count.")
        return read_matrix(request, "columns")
    if "species" not in roles and (found := find_species(request)):
        roles["species"] = found
    species = roles.get("species")
    if species and not species.repeats:
        _take_for_plots(request)
    spanned = "first" in roles or "last" in roles
    if "count" not in roles and not spanned and (count := _find_count(request, species)):
        roles["count"] = count
    if "count" in roles:
        if "species" not in roles:
            roles["species"] = _other_names(request)
        if not roles["species"] and not roles["count"]:
            raise request.ask("individuals need their species. Give --column species=HEADING.")
        _refuse_tally(request)
        return read_records(request)
    if request.species_in:
        return read_matrix(request, "rows")
    if species:
        if spanned or _has_plots_across(request, species):
            return read_matrix(request, "rows")
        _check_individuals(request, species)
        roles["count"] = None
        return read_records(request)
    return read_matrix(request, _species_in(request, usual))


def _take_for_plots(request: Request) -> None:
    """Beside one row for each species, "North site" and "Dry season" head counts, not labels."""
    named = [
        column
        for column in request.of_kind(Kind.PLOT, Kind.TIME)
        if column.is_whole
        and re.fullmatch(".+ (site|plot|station|transect|season)", spaced(column.heading))
    ]
    for column in named if len(named) > 1 else ():
        column.kind = Kind.UNKNOWN


def _find_count(request: Request, species: Column | None) -> Column | None:
    """The one column of counts, or None where there are none or many."""
    others = [column for column in possible_counts(request) if not column.is_empty]
    sure, maybe = request.of_kind(Kind.COUNT), request.of_kind(Kind.MAYBE_COUNT, Kind.TOTAL)
    maybe = [c for c in maybe if c.kind != Kind.TOTAL or is_total(c.heading)]
    found = sure + [column for column in maybe if column.is_whole and not column.is_serial]
    if not found:
        return _only_numbers(request, species)
    whole = [column for column in others if column.is_whole and not column.is_serial]
    beside_parts = len(whole) > 1 and (not sure or any(_is_sum(c, whole) for c in found))
    if species and beside_parts and not species.repeats:
        return None
    if (
        not species
        and others
        and (beside_parts or not sure or are_taxa([c.heading for c in others]))
    ):
        return None
    summing = [column for column in found if len(found) > 2 and _is_sum(column, found)]
    if summing or all(np.array_equal(found[0].rough, column.rough) for column in found[1:]):
        best = (summing or found)[0]
        # Beside a tree's tag, "stems" or "n" may describe the one individual.
        tagged = (
            request.of_kind(Kind.INDIVIDUAL)
            and request.of_kind(Kind.TRAIT)
            and best.rough.min() > 0
        )
        rivals = [] if _is_sum(best, whole) else [c for c in whole if c.rough.min() == 0]
        if best in sure or not (tagged or rivals):
            return best
        found += rivals
    if len(request.columns) == 2 == len(found) and not species:
        raise request.ask(
            f"{listed(found)} may say how many species have each abundance. Give one row for each "
            "species; or, if they do have one each, name the counts with --column count=HEADING."
        )
    doubt = f"{listed(found)} may {'each ' * (len(found) > 1)}hold the counts"
    raise _which_count(request, doubt, found)


def _only_numbers(request: Request, species: Column | None) -> Column | None:
    """In a plain list, the only numbers are the counts, whatever their heading."""
    texts = [column for column in request.columns if column.is_text]
    numbers = [c for c in request.columns if not (c.is_text or c.is_empty or c is species)]
    names = species or next(iter(texts), None)
    if len(numbers) > 1:
        numbers = [c for c in numbers if c.kind != Kind.LABEL or not (c.rough.all() or c.is_serial)]
    if len(numbers) != 1 or request.of_kind(Kind.PLOT, Kind.TIME, Kind.INDIVIDUAL):
        return None
    if names and names.repeats and (request.table.has_header or len(texts) > 1):
        return None
    only = numbers[0]
    if names and only.is_serial and only.place < names.place:
        return None
    return only if only.kind == Kind.UNKNOWN or only.heading in ("", "x", "No", "No.") else None


def _is_sum(column: Column, parts: list[Column]) -> bool:
    return np.array_equal(column.rough, sum(part.rough for part in parts if part is not column))


def _which_count(request: Request, doubt: str, columns: list[Column]) -> InputError:
    named = flag("column", "count", columns[0].title if len(columns) == 1 else "HEADING")
    many = " If each of several columns is a plot, give --species-in rows." * (len(columns) > 1)
    return request.ask(f"{doubt}. Give {named} for a column of counts, or {_EACH_ROW}.{many}")


def _other_names(request: Request) -> Column | None:
    """Beside a column of counts, with no heading for species: a plain list, or a question."""
    count = request.roles["count"]
    others = [c for c in request.columns if c is not count and not c.is_empty]
    names = [c for c in others if c.is_text and c.kind not in (Kind.PLOT, Kind.TIME)]
    names = names or [column for column in others if column.kind == Kind.LABEL]
    if tally := [c for c in request.of_kind(Kind.SUMMARY) if c.is_whole and len(others) == 1]:
        raise request.ask(
            f"column {tally[0].title!r} may say how many species have each abundance. "
            "Give one row for each species."
        )
    placed = request.of_kind(Kind.PLOT, Kind.TIME, Kind.COVARIATE)
    unexplained = [c for c in others if c.kind == Kind.UNKNOWN and c.is_whole]
    if not placed and not unexplained:
        if not names:
            return None
        single = [c for c in names if not c.repeats or not request.table.has_header]
        if single and not are_plots(single[0].distinct):
            return single[0]
    raise request.ask(
        f"no heading says which of {listed(others)} may name the species. Give --column "
        "species=HEADING, or --column species= if each row is another species, or --species-in "
        "columns if each column is one."
    )


def _refuse_tally(request: Request) -> None:
    """Abundances that rise from 1, beside numbers that do not, are a table of frequencies."""
    species, count = request.roles["species"], request.roles["count"]
    if not species or not count or not species.is_whole or "species" in request.choices.columns:
        return
    rising = len(count.rough) > 1 and count.rough[0] == 1 and (np.diff(count.rough) > 0).all()
    if rising and (np.diff(species.rough) <= 0).any():
        raise request.ask(
            f"column {species.title!r} may say how many species have each abundance. Give one row "
            "for each species; if these are their codes, give "
            f"{flag('column', 'species', species.title)}."
        )


def _has_plots_across(request: Request, species: Column) -> bool:
    counted = possible_counts(request)
    if (
        not counted
        or not request.table.has_header
        or (request.layout and request.layout.occurrences)
    ):
        return False
    if are_plots([column.heading for column in counted]):
        return True
    hardly_repeats = len(species.distinct) >= 0.8 * int(np.count_nonzero(species.names != ""))
    beside = request.of_kind(Kind.COVARIATE, Kind.LABEL, Kind.TIME)
    return (
        len(counted + beside) > 1
        and hardly_repeats
        and not request.of_kind(Kind.INDIVIDUAL, Kind.PLOT)
    )


def _check_individuals(request: Request, species: Column) -> None:
    """Ask, unless there is evidence that each row is one individual."""
    numbers = [c for c in possible_counts(request) if not c.is_empty and not c.is_serial]
    measured = request.of_kind(Kind.TRAIT, Kind.INDIVIDUAL)
    whole = [column for column in numbers if column.is_whole]
    # Counts are most often 0 or 1, and sometimes more.
    suspects = [c for c in whole if not measured or (c.rough.min() <= 1 < c.rough.max())]
    occurrences = request.layout and request.layout.occurrences
    if suspects and not occurrences:
        doubt = f"no heading says whether {listed(suspects)} may hold counts"
        raise _which_count(request, doubt, suspects)
    if occurrences:
        doubt = "it has no individualCount, and an occurrence may be any number of individuals"
    elif amounts := request.of_kind(Kind.AMOUNT) or ([] if measured else numbers):
        doubt = f"it has no column of counts, and {listed(amounts)} cannot stand for one"
    elif not species.repeats and not request.of_kind(Kind.INDIVIDUAL):
        doubt = "it has no column of counts, and names each species once, as a checklist does"
    elif not measured and not _repeats_within_plots(request, species):
        doubt = "it has no column of counts, and its rows may only mark presence in a plot"
    else:
        return
    raise request.ask(f"{doubt}. Give --column count=HEADING if it has one, or {_EACH_ROW}.")


def _repeats_within_plots(request: Request, species: Column) -> bool:
    context = [c.codes for c in request.columns if c is species or c.kind != Kind.LABEL]
    return bool(pd.DataFrame(np.column_stack(context)).duplicated().mean() > 0.2)


def _species_in(request: Request, usual: str | None) -> str:
    counted, label = possible_counts(request), row_labels(request)
    height, width = len(request.rows), len(counted)
    if height == 1 and counted:
        return "columns"
    if not request.table.has_header:
        raise request.ask(
            "it has no header, so its columns may be species, plots or anything else. Name them "
            "by number, as in --column species=3 --column count=4; or, if all the numbers are "
            f"counts, give {_EITHER_WAY}."
        )
    if not counted:
        raise request.ask(
            f"no column of species or counts was found among {listed(request.columns)}. Give "
            f"--column species=HEADING, with --column count=HEADING or with {_EACH_ROW}."
        )
    texts = [
        c
        for c in request.of_kind(Kind.UNKNOWN, Kind.GENUS, Kind.TAXONOMY, Kind.LABEL)
        if c.is_text and c.repeats
    ]
    taxa = are_taxa([column.heading for column in counted])
    individuals = request.of_kind(Kind.INDIVIDUAL, Kind.TRAIT)
    if not taxa and (width == 1 or (width < 5 and (individuals or (texts and height > 2 * width)))):
        raise request.ask(
            f"no heading says whether {listed(counted)} may be species. If so, give --species-in "
            "columns. Otherwise give --column species=HEADING, with --column count=HEADING or "
            f"with {_EACH_ROW}."
        )
    if found := orientation(request, counted) or (None if width <= 3 < height else usual):
        return found
    down = f" ({listed(label.distinct, 2)})" if label else ""
    raise request.ask(
        f"the species may be its {height:,} rows{down} or its {width:,} columns "
        f"({listed(counted, 2)}). If all those columns hold counts, give {_EITHER_WAY}. If each "
        "row is a record, give --column species=HEADING --column count=HEADING."
    )

"""Tables of records: each row is a count of one species, or one individual."""

import re

import numpy as np
import pandas as pd

from sympatry.counts.request import Request, listed
from sympatry.counts.samples import records_apart, samples_of_records
from sympatry.counts.species import species_names
from sympatry.counts.table import Column
from sympatry.counts.totals import Counts, by_species, whole_counts
from sympatry.counts.vocabulary import Kind, compact, names_a_total, spaced
from sympatry.tables.choices import flag
from sympatry.tables.text import folded

_LIVING = re.compile(r"alive.*|live|living|present|detected")
_GONE = re.compile(r"(.* )?(dead|gone)( .*)?|missing|prior|absent|not detected|snag|removed")
# ForestGEO's codes: alive; dead, prior, missing, gone.
_LIVING_CODES, _GONE_CODES = {"a", "l"}, {"d", "p", "m", "g"}
_YES, _NO = ("y", "yes", "true", "t", "1"), ("n", "no", "false", "f", "0")
_ANSWERS = {
    "alive": dict.fromkeys(_YES, "alive") | dict.fromkeys(_NO, "dead"),
    "dead": dict.fromkeys(_YES, "dead") | dict.fromkeys(_NO, "alive"),
}
_COUNTED = re.compile(r"individ|count|abund|number|reads")
_MEASURED = re.compile(r"biomass|cover|densit|percent|%|weight|biovol|per |/|m2|presence|relative")
_EVERYTHING = re.compile(r"all( \w+)?|both|combined|overall|pooled")


def read_records(request: Request) -> tuple[Counts, str]:
    """Counts by species, and the layout in words. The roles `species` and `count` are settled."""
    table, species, count = request.table, request.roles["species"], request.roles["count"]
    if species:
        names = species_names(request, species)
    else:
        names = np.full(len(request.rows), "", object)
        request.drop_excluded(names)
    _drop_the_dead(request)
    if not request.rows.any():
        gone = "; ".join(f"{what} ({why})" for what, why in request.left_out.items())
        raise request.ask(f"nothing is left to count after leaving out {gone}.")
    if count is None:
        _count_each_once(request, names)
        ones = np.ones(np.count_nonzero(request.rows), np.int64)
        return _summed(request, ones, names[request.rows]), "one row for each individual"
    _check_units(request)
    _check_richness(request, count)
    _drop_subtotals(request, count)
    rows, kept = table.row_numbers[request.rows], names[request.rows]

    def where(at: int) -> str:
        return f"{table.name}, row {rows[at]}, column {count.title}" + f": {kept[at]!r}" * bool(
            kept[at]
        )

    values, missing = table.numbers(request.rows, [count])[:, 0], request.choices.missing
    counts = whole_counts(values, missing, where)
    if gaps := np.isnan(values).sum():
        request.notes.append(f"Missing counts were taken as {missing}: {gaps:,} of them.")
    totals = _summed(request, counts, kept)
    summed = len(totals) < len(counts)
    return totals, "counts summed by species" if summed else "a list of counts"


def _summed(request: Request, counts: np.ndarray, names: np.ndarray) -> Counts:
    columns = samples_of_records(request)
    totals = by_species(request.table.name, counts, names)
    if not (request.choices.apart and columns):
        return totals
    return records_apart(request, columns, counts, names)


def _drop_the_dead(request: Request) -> None:
    named = "status" in request.roles
    found = [request.roles["status"]] if named else request.of_kind(Kind.STATUS)
    if any(column and request.is_chosen(column) for column in found):
        return
    forest = any(re.match("dbh|gx|tree|stem", compact(c.heading)) for c in request.columns)
    for column in filter(None, found):
        answers = _ANSWERS.get(compact(column.heading), {})
        words = {name: answers.get(name.lower(), spaced(name)) for name in column.distinct}
        living = [
            n for n, w in words.items() if _LIVING.fullmatch(w) or (forest and w in _LIVING_CODES)
        ]
        gone = [n for n, w in words.items() if _GONE.fullmatch(w) or (forest and w in _GONE_CODES)]
        unclear = [name for name in words if name not in living + gone]
        suspect = named or bool(answers) or "d" in words.values()
        suspect |= forest and "status" in compact(column.heading) and len(words) > 1
        if unclear and (living or gone or suspect):
            raise request.ask(
                f"column {column.title!r} may mark the dead or absent, but the meaning of "
                f"{listed(unclear)} is not known. Give "
                f"{flag('where', column.title, (living or unclear)[0])} for each value that "
                "counts, or --column status= to count every row."
            )
        if living or gone:
            request.roles["status"] = column
            marked = pd.Series(column.names).isin(gone).to_numpy()
            request.drop(marked, f"whose {column.title} is {listed(gone)}", "dead or absent")
            if blank := np.count_nonzero((column.names == "") & request.rows):
                request.notes.append(f"Rows with no {column.title} were counted: {blank:,}.")
            return


def _count_each_once(request: Request, names: np.ndarray) -> None:
    """A tree may have a row for each stem or census, and an animal for each capture."""
    named = "individual" in request.roles
    found = [request.roles["individual"]] if named else request.of_kind(Kind.INDIVIDUAL)
    for column in filter(None, found):
        tagged = request.rows & (column.codes != 0)
        pairs = pd.DataFrame({"tag": column.codes, "name": names})[tagged]
        again = pairs.index[pairs.duplicated()]
        if not len(again):
            return
        again = again[column.names[again] != ""]
        distinct = pairs.drop_duplicates()
        if distinct["tag"].duplicated().mean() > 0.1:
            if named:
                raise request.ask(
                    f"one value of {column.title!r} stands for several species, so it does not "
                    "tell individuals apart. Name another column, or choose one plot with --where."
                )
        elif named:
            repeated = np.isin(np.arange(len(names)), again)
            request.drop(repeated, f"with a {column.title} met before", "the same individual")
        elif len(again):
            times = [c for c in request.of_kind(Kind.TIME) if 1 < len(c.distinct) < 50]
            census = (
                f" To fit one census, add {flag('where', times[0].title, times[0].distinct[-1])}."
                if times
                else ""
            )
            raise request.ask(
                f"{len(again):,} rows repeat a {column.title}, as further stems or later sightings "
                f"of one individual do. Give {flag('column', 'individual', column.title)} to count "
                f"each individual once, or --column individual= to count every row.{census}"
            )


def _check_units(request: Request) -> None:
    """A column of values may mix counts with biomass or cover, told apart by another column."""
    count = request.roles["count"]
    for column in request.of_kind(Kind.UNIT):
        if (
            "quantitytype" in compact(column.heading)
            and count
            and "quantity" not in compact(count.heading)
        ):
            continue
        measured = [name for name in column.distinct if _MEASURED.search(name.lower())]
        counted = [n for n in column.distinct if _COUNTED.search(n.lower()) and n not in measured]
        if counted and len(counted) < len(column.distinct) and not request.is_chosen(column):
            raise request.ask(
                f"column {column.title!r} mixes {listed(column.distinct)}. Keep the counts, "
                f"as with {flag('where', column.title, counted[0])}."
            )
        if measured and not counted and "count" not in request.choices.columns and count:
            raise request.ask(
                f"column {column.title!r} says that the values are {listed(measured)}. If they "
                f"count individuals all the same, give {flag('column', 'count', count.title)}."
            )


def _check_richness(request: Request, count: Column) -> None:
    """A row with a number of species is about a plot, even if it names a host or a dominant."""
    for column in request.of_kind(Kind.SUMMARY):
        several = "richness" in compact(column.heading) and column.rough.max() > 1
        if several and "count" not in request.choices.columns:
            raise request.ask(
                f"beside {column.title!r}, {count.title!r} may count several species together. If "
                f"each row counts one species, give {flag('column', 'count', count.title)}."
            )


def _drop_subtotals(request: Request, count: Column) -> None:
    """Rows for "Total" or "all sites" go only where they equal the other rows' sum."""
    for column in request.columns:
        if not column.is_text and column.kind not in (Kind.PLOT, Kind.TIME):
            continue
        if column in request.roles.values() or request.is_chosen(column):
            continue
        cells = request.table.cells[pd.unique(column.codes)[:1000]]
        if not any(names_a_total(str(c)) or _EVERYTHING.fullmatch(folded(c)) for c in cells):
            continue
        for name in column.distinct:
            if not (names_a_total(name) or _EVERYTHING.fullmatch(name.lower())):
                continue
            marked = column.names == name
            whole, parts = (count.rough[request.rows & rows].sum() for rows in (marked, ~marked))
            if whole == parts or not request.roles["species"]:
                request.drop(marked, f"whose {column.title} is {name!r}", "a total")
            elif whole and parts and not _EVERYTHING.fullmatch(name.lower()):
                raise request.ask(
                    f"the rows whose {column.title} is {name!r} may include the others, but add up "
                    f"to {whole:,.0f} against {parts:,.0f}. Give "
                    f"{flag('where', column.title, name)}, or --where for each other value."
                )

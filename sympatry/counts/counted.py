"""Which columns of a table of plots and species hold counts, and which leave a doubt."""

import heapq
import re
from collections import Counter
from itertools import groupby

import numpy as np

from sympatry.counts.request import Request, exclusions, listed
from sympatry.counts.table import Column
from sympatry.counts.vocabulary import Kind, are_plots, are_taxa, is_taxon, may_be_taxon, style
from sympatry.tables.choices import flag

# Styles that any word has, and that therefore show no kinship among headings.
_PLAIN = ("a", "Aa", "Aa a", "Aa Aa", "a a", "")


def possible_counts(request: Request) -> list[Column]:
    """The columns of numbers whose headings do not say that they are something else."""
    first, last = request.roles.get("first"), request.roles.get("last")
    labels = (request.roles.get("species"), request.roles.get("genus"))
    low, high = first.place if first else 0, last.place if last else np.inf
    free = [c for c in request.columns if c not in labels and low <= c.place <= high]
    if first and last:
        return [column for column in free if column.kind != Kind.TOTAL]
    kinds = (Kind.UNKNOWN,) if labels[0] else (Kind.UNKNOWN, Kind.SPECIES)
    return [c for c in free if (c.kind in kinds and not c.is_text) or c in (first, last)]


def counted_columns(request: Request, *, are_species: bool) -> list[Column]:
    """The columns to count, or a question about those that may or may not belong."""
    counted = possible_counts(request)
    if not counted:
        raise request.ask(
            "no column of counts was found. Name it with --column count=HEADING, or give the "
            "span of several with --column first=HEADING --column last=HEADING."
        )
    sums = _take_out_sums(request, counted)
    spanned = request.roles.get("first") and request.roles.get("last")
    if spanned or (request.layout and request.layout.samples_across and not are_species):
        return counted
    block = _Block(request, counted, are_species)
    what = "a species" if are_species else "a plot"
    settled = {*counted, *sums, *request.roles.values()}
    if near := [c for c in request.columns if c not in settled and block.may_include(c)]:
        raise request.ask(
            f"{listed(near)} may or may not be counts of {what}. If so, give "
            f"{_span(counted + near)}. If not, give {exclusions(near)}."
        )
    if odd := [column for column in counted if block.is_odd(column)]:
        raise request.ask(
            f"{listed(odd)} may not be counts of {what}, being unlike the other columns. "
            f"Leave out those that are not, as in {exclusions(odd)}; or give the span of "
            "the counts with --column first=HEADING --column last=HEADING."
        )
    return counted


def _span(columns: list[Column]) -> str:
    ordered = sorted(columns, key=lambda column: column.place)
    return (
        f"{flag('column', 'first', ordered[0].title)} {flag('column', 'last', ordered[-1].title)}"
    )


def _take_out_sums(request: Request, counted: list[Column]) -> list[Column]:
    values = np.column_stack([column.rough for column in counted])[request.rows]
    found = {counted[at]: why for at, why in margins(values).items()}
    sums = [c for c in found if not is_taxon(c.heading) and c not in request.roles.values()]
    for column in sums:
        counted.remove(column)
        request.left_out[f"column {column.title}"] = found[column]
    return sums


def margins(values: np.ndarray) -> dict[int, str]:
    """The first or last columns, one or two, that the others add up to; each with how."""
    for ends in ([-2, -1], [0, 1], [-1], [0]) if values.shape[1] > 2 else ():
        others = np.delete(values, ends, axis=1)
        richness = np.count_nonzero(others, axis=1)
        made = {
            "the sum of the others": others.sum(axis=1),
            "how many others are above 0": richness,
        }
        found = {at: why for at in ends for why in made if np.array_equal(values[:, at], made[why])}
        # Fewer sums than this could match by chance.
        if len(found) == len(ends) and np.count_nonzero(richness > 1) > 1 + (others.max() < 10):
            return found
    return {}


class _Block:
    """What the columns of counts have in common. `main` is their longest unbroken run."""

    def __init__(self, request: Request, counted: list[Column], are_species: bool) -> None:
        self.request, self.counted, self.are_species = request, counted, are_species
        runs = groupby(request.columns, set(counted).__contains__)
        self.main = max((list(run) for inside, run in runs if inside), key=len)
        usual, times = Counter(style(column.heading) for column in counted).most_common(1)[0]
        self.style = usual if times >= max(2, 0.7 * len(counted)) else None
        self.taxa = are_species and are_taxa([column.heading for column in counted])
        self.whole = 2 * sum(column.is_whole for column in counted) > len(counted)
        self.sparse = np.mean([np.mean(column.rough == 0) for column in counted]) > 0.2
        tops = ((column.rough[request.rows].max(initial=0), column) for column in counted)
        self._largest = heapq.nlargest(2, tops, key=lambda top: top[0])
        self.covariates = request.of_kind(Kind.COVARIATE, Kind.TRAIT, Kind.AMOUNT)

    def _is_kin(self, column: Column) -> bool:
        if is_taxon(column.heading) if self.are_species else are_plots([column.heading]):
            return True
        return not self.taxa and style(column.heading) == self.style and self.style not in _PLAIN

    def is_odd(self, column: Column) -> bool:
        """Whether a column with no known heading looks like a label or a covariate."""
        if column.is_empty or self._is_kin(column) or column in self.request.roles.values():
            return False
        apart = not self.main[0].place <= column.place <= self.main[-1].place
        if apart or (self.whole and not column.is_whole):
            return True
        values = column.rough[self.request.rows]
        unlike = self.taxa or self.style not in (None, style(column.heading))
        # Few species are in every plot, while a covariate is seldom 0.
        everywhere = len(values) > 2 and bool(values.all())
        if not self.are_species and len(values) > 2 and values.min() > self._most_without(column):
            return True
        if column not in (self.main[0], self.main[-1]):
            return everywhere and unlike and self.sparse and not self.taxa
        if self.taxa and not may_be_taxon(column.heading):
            return True
        if self.covariates and (unlike or everywhere):
            return True
        years = len(values) > 1 and values.min() >= 1900 and values.max() <= 2100
        ordered = column.place == 0 and (np.diff(values) >= 0).all()
        steady = self.sparse and len(values) > 4 and values.var() < values.mean()
        stands_out = unlike if self.are_species else self.sparse and (unlike or len(values) > 9)
        return bool(column.is_serial or years or (everywhere and (ordered or steady or stands_out)))

    def _most_without(self, column: Column) -> float:
        """The largest count in any other column."""
        return next((most for most, other in self._largest if other is not column), np.inf)

    def may_include(self, column: Column) -> bool:
        """Whether a column that was passed over looks like counts: PH may be a species' code."""
        first, last = self.request.roles.get("first"), self.request.roles.get("last")
        if (first and column.place < first.place) or (last and column.place > last.place):
            return False
        if column.is_empty or column.place == 0 or column.kind in (Kind.TOTAL, Kind.COUNT):
            return False
        among = self.counted[0].place < column.place < self.counted[-1].place
        if column.is_text:
            # Marks such as + or "many" in place of counts.
            marked = "0" in column.distinct and (among or self._is_kin(column))
            return marked or (self.are_species and is_taxon(column.heading))
        if not column.is_whole or column.is_serial:
            return False
        zeros = not column.rough.all()
        if self.are_species:
            coded = style(column.heading) == self.style and re.fullmatch(r"A\d+", self.style)
            return zeros and bool(coded or among or column.kind == Kind.SPECIES)
        # "Lake" or "Dry season" may well name a plot.
        plot = column.kind in (Kind.PLOT, Kind.TIME, Kind.COVARIATE) or self._is_kin(column)
        return plot or among or (zeros and column.kind not in (Kind.SUMMARY, Kind.AMOUNT))

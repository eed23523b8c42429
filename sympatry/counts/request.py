"""One reading of a table: what the user said, what the layout adds, and what was left out."""

import re
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sympatry.counts.layouts import Layout, known_layout
from sympatry.counts.table import Column, Table
from sympatry.counts.vocabulary import Kind, compact, spaced
from sympatry.errors import InputError, some, unknown_name
from sympatry.tables.choices import ReadAs, flag
from sympatry.tables.text import folded

ROLES = ("species", "genus", "count", "individual", "status", "sample", "first", "last")
_SHOWN = 6
_YEARS = re.compile(r"year|yr|census(id|no|number)?|год")


@dataclass(frozen=True)
class Choices:
    """The user's answers, checked. See `experiments.fit_neutral`."""

    columns: dict[str, str] = field(default_factory=dict)
    species_in: str | None = None
    exclude: tuple[str, ...] = ()
    missing: int | None = None
    #: Whether samples are kept apart, and not pooled.
    apart: bool = False


@dataclass(frozen=True)
class CountsReadAs(ReadAs):
    #: How many plots or samples the table holds.
    samples: int = 1


def listed(names: Iterable[object], most: int = _SHOWN) -> str:
    return some((repr(name.title if isinstance(name, Column) else name) for name in names), most)


def exclusions(columns: list[Column]) -> str:
    return " ".join(f"--exclude {shlex.quote(column.title)}" for column in columns[:_SHOWN])


class Request:
    """`rows` marks the rows still counted. `roles` holds None where no column has the role."""

    def __init__(self, table: Table, choices: Choices) -> None:
        self.table, self.choices = table, choices
        self.rows = np.ones(len(table.codes), bool)
        self.left_out: dict[str, str] = {}
        self.notes: list[str] = []
        self._unmet = {folded(name): name for name in choices.exclude}
        self._excluded = set(self._unmet)
        self.roles = {
            role: table.column(heading) if heading else None
            for role, heading in choices.columns.items()
        }
        #: What names each row's sample. It has no role, since it is still evidence of a layout.
        self.sample = self.roles.pop("sample", None)
        if self.sample:
            self.sample.kind = Kind.PLOT
        self.samples = 1
        self.columns = [column for column in table.columns if not self._is_excluded(column)]
        self.layout = known_layout(column.heading for column in table.columns)
        self.species_in = choices.species_in
        if self.layout:
            self._follow(self.layout)

    def _is_excluded(self, column: Column) -> bool:
        if found := folded(column.title) in self._excluded:
            self._unmet.pop(folded(column.title), None)
            self.left_out[f"column {column.title}"] = "excluded on request"
        return found

    def _follow(self, layout: Layout) -> None:
        headed = {compact(column.heading): column for column in reversed(self.table.columns)}
        self.species_in = self.species_in or layout.species_in
        counted = any(column.kind == Kind.COUNT for column in self.columns)
        for role, heading in layout.columns.items():
            if heading in headed and not headed[heading].is_empty:
                self.roles.setdefault(role, headed[heading])
            elif not heading and not (role == "count" and counted):
                self.roles.setdefault(role, None)
        if layout.samples_across and not counted and not self.roles.get("count"):
            # Samples may be called Lake, Day or X, but a length or an identifier is none.
            for column in self.of_kind(Kind.PLOT, Kind.TIME, Kind.COVARIATE, Kind.LABEL):
                if column.place and not column.is_text and len(spaced(column.heading).split()) < 2:
                    column.kind = Kind.UNKNOWN
        for heading in layout.passed_over.split():
            headed[heading].kind = Kind.LABEL
        if layout.one_of:
            self.insist_on_one(headed[layout.one_of], "each of which holds the whole sample")
        for heading, value in layout.where.items():
            if not self.is_chosen(column := headed[heading]):
                self.drop(
                    column.names != value, f"whose {column.title} is not {value}", "not living"
                )

    def of_kind(self, *kinds: Kind) -> list[Column]:
        """The columns of these kinds that hold something, and have no role yet."""
        taken = set(self.roles.values())
        return [c for c in self.columns if c.kind in kinds and c not in taken and not c.is_empty]

    def is_chosen(self, column: Column) -> bool:
        return column.place in self.table.filter.places

    def ask(self, doubt: str) -> InputError:
        return InputError(f"{self.table.name}: {doubt}")

    def insist_on_one(self, column: Column, why: str) -> None:
        if len(column.distinct) > 1:
            raise self.ask(
                f"column {column.title!r} has the values {listed(column.distinct)}, {why}. "
                f"Choose one, as in {flag('where', column.title, column.distinct[0])}."
            )

    def drop(self, rows: np.ndarray, which: str, why: str) -> None:
        if found := int(np.count_nonzero(rows & self.rows)):
            self.left_out[f"{found:,} row{'s' * (found > 1)} {which}"] = why
            self.rows &= ~rows

    def drop_excluded(self, names: np.ndarray) -> None:
        """Leave out the rows that the user named, and refuse a name that is nowhere."""
        for name in dict.fromkeys(names) if self._excluded else ():
            if folded(name) in self._excluded:
                self._unmet.pop(folded(name), None)
                self.drop(names == name, f"of {name}", "excluded on request")
        for name in self._unmet.values():
            known = [column.title for column in self.table.columns] + list(dict.fromkeys(names))
            raise unknown_name("name to exclude", name, filter(None, known))

    def record(self, layout: str, sheet: str | None) -> CountsReadAs:
        for column in self.of_kind(Kind.TIME):
            if _YEARS.fullmatch(compact(column.heading)) and len(column.distinct) > 1:
                self.notes.append(
                    f"The {len(column.distinct):,} values of {column.title} are pooled, so an "
                    "individual that was seen again counts again. To fit one, give "
                    f"{flag('where', column.title, column.distinct[-1])}."
                )
        if dropped := self.table.filter.dropped:
            self.left_out[f"{dropped:,} other row{'s' * (dropped > 1)}"] = "not chosen by where"
        roles = self.roles | {"sample": self.sample}
        return CountsReadAs(
            f"{self.layout.name}: {layout}" if self.layout else layout,
            {role: column.title for role, column in roles.items() if column},
            self.table.filter.where,
            sheet,
            self.left_out,
            self.table.notes + self.notes,
            self.samples,
        )

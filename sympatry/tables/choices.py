"""What a user says about how to read a table, and the record of how it was read."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from sympatry.arguments import as_list
from sympatry.errors import InputError, brief, check_name, unknown_name
from sympatry.tables.text import folded, tidy

#: By heading, the value that a row must have, or several of which it must have one.
Where = Mapping[str, Any]
_SHOWN = 12


@dataclass(frozen=True)
class ReadAs:
    """How a table was understood.

    `layout` names its kind, and `columns` gives the heading read for each role. `left_out` gives
    the reason for each name, column or set of rows that was not counted.
    """

    layout: str
    columns: dict[str, str] = field(default_factory=dict)
    where: dict[str, list[str]] = field(default_factory=dict)
    sheet: str | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The JSON field `read_as`."""
        left_out = [{"what": what, "why": why} for what, why in self.left_out.items()]
        return asdict(self) | {"left_out": left_out}

    def sentence(self) -> str:
        """The layout, the columns and the rows chosen, for a summary or a page."""
        roles = ", ".join(f"{role}: {heading}" for role, heading in self.columns.items())
        chosen = " and ".join(
            f"{heading} is {' or '.join(value or 'empty' for value in values)}"
            for heading, values in self.where.items()
        )
        return (
            f"Read as {self.layout}"
            + (f", from {self.sheet!r}" if self.sheet else "")
            + (f" ({roles})" if roles else "")
            + (f", keeping the rows where {chosen}." if chosen else ".")
        )


def parse_columns(settings: Iterable[str] | None, keep_case: bool = False) -> dict[str, str]:
    """`--column ROLE=HEADING`, as the argument `columns`."""
    pairs = (_pair("--column", "ROLE=HEADING", setting) for setting in settings or ())
    return {role if keep_case else role.lower(): heading for role, heading in pairs}


def parse_where(settings: Iterable[str] | None) -> dict[str, list[str]]:
    """`--where COLUMN=VALUE`, as the argument `where`. A column named again gains a value."""
    where: dict[str, list[str]] = {}
    for heading, value in (_pair("--where", "COLUMN=VALUE", text) for text in settings or ()):
        where.setdefault(heading, []).append(value)
    return where


def _pair(option: str, form: str, setting: str) -> tuple[str, str]:
    left, equals, right = setting.partition("=")
    if not equals or not left.strip():
        raise InputError(f"{option} {brief(setting)}: write it as {form}.")
    return left.strip(), right.strip()


def flag(option: str, left: object, right: object) -> str:
    """Advice that can be pasted into a shell, such as --where 'Trade Flow=Export'."""
    return f"--{option} {shlex.quote(f'{left}={right}')}"


def counted(rows: int) -> str:
    return f"{rows:,} row{'' if rows == 1 else 's'}"


def checked_columns(columns: Mapping[str, str] | None, roles: Sequence[str]) -> dict[str, str]:
    """Headings by role. An empty heading says that no column has the role."""
    for role in checked_mapping("columns", columns):
        check_name("column role", role, roles)
    return {role: tidy(heading or "") for role, heading in (columns or {}).items()}


def checked_mapping(argument: str, given: Any) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{argument}: give a dictionary, not {brief(given)}.")
    return {} if given is None else dict(given.items())


def find_column(header: Sequence[object], heading: object, name: str) -> int:
    """The place of the column headed so, in any letter case; or else of the one numbered so."""
    places = [at for at, cell in enumerate(header) if folded(cell) == folded(heading)]
    if len(places) > 1:
        places = [at for at in places if tidy(header[at]) == tidy(heading)] or places
    if len(places) > 1:
        raise InputError(
            f"{name} has several columns headed {brief(heading)}. Give the number of the one "
            f"that you mean: {' or '.join(str(at + 1) for at in places[:_SHOWN])}."
        )
    number = tidy(heading)
    if not places and number.isdecimal() and len(number) < 4 and 1 <= int(number) <= len(header):
        return int(number) - 1
    if not places:
        raise unknown_name("column", heading, filter(None, map(tidy, header)))
    return places[0]


class RowFilter:
    """Applies `where`. Call `keeps` on each row or `mask` on each block, and then `check`."""

    def __init__(self, where: Where | None, header: Sequence[object], name: str) -> None:
        self.name = name
        #: The choice, under the table's own headings, for `ReadAs`.
        self.where: dict[str, list[str]] = {}
        self.kept = self.dropped = 0
        self._tests: dict[int, _Test] = {}
        for heading, given in checked_mapping("where", where).items():
            place = find_column(header, heading, name)
            values = self.where.setdefault(tidy(header[place]) or str(place + 1), [])
            values += ["" if value is None else tidy(value) for value in as_list(given)]
            self._tests[place] = _Test(values)
        #: The columns that `mask` needs.
        self.places = list(self._tests)

    def keeps(self, row: Sequence[object]) -> bool:
        passed = [test[row[at] if at < len(row) else ""] for at, test in self._tests.items()]
        self.kept, self.dropped = self.kept + all(passed), self.dropped + (not all(passed))
        return all(passed)

    def mask(self, cells: Mapping[int, Iterable[object]], rows: int) -> list[bool]:
        """Which of a block's `rows` stay, from its cells by column."""
        passed = [map(test.__getitem__, cells[at]) for at, test in self._tests.items()]
        mask = list(map(all, zip(*passed, strict=True))) if passed else [True] * rows
        self.kept, self.dropped = self.kept + sum(mask), self.dropped + rows - sum(mask)
        return mask

    def check(self) -> None:
        """Refuses a value that no row has, and a choice that leaves nothing."""
        for (heading, values), test in zip(self.where.items(), self._tests.values(), strict=True):
            seen = {_key(cell): tidy(cell) for cell in reversed(test)}
            for value in values:
                if _key(value) not in seen:
                    raise unknown_name(f"value of {heading}", value, filter(None, seen.values()))
        if self.dropped and not self.kept:
            raise InputError(
                f"where: no row of {self.name} meets all the conditions at once. Give fewer."
            )


class _Test(dict[object, bool]):
    """Whether each cell met so far is among the wanted values."""

    def __init__(self, values: list[str]) -> None:
        self.wanted = set(map(_key, values))

    def __missing__(self, cell: object) -> bool:
        passed = _key(cell) in self.wanted
        self[cell if cell == cell else ""] = passed  # Each NaN would be a key of its own.
        return passed


def _key(cell: object) -> str:
    """Spreadsheets drop a code's leading zeros, and pandas writes 2020 as 2020.0."""
    text = folded(cell)
    digits = text.removeprefix("'").removesuffix(".0")
    return (digits.lstrip("0") or "0") if digits.isdecimal() else text

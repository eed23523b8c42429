"""Cells to numbers, with the decimal mark worked out from all of them together."""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from enum import IntEnum
from numbers import Real

import numpy as np

from sympatry.errors import InputError, brief
from sympatry.tables.text import folded, tidy

#: Text as it was written, or a number that a spreadsheet or DataFrame held as one.
Cell = str | float

_MISSING = {"", "-", "--", ".", "..", "...", ":", "na", "n/a", "n.a", "#n/a", "nan", "null", "none"}
_MISSING |= {"<na>", "н/д", "#н/д", "нет данных", "(na)", "(x)", "---", "xxx", ". "}
# Too small to show, or withheld.
_BOUND = re.compile(r"< ?\d[\d.,]*|[♦^]|\([dsz]\)|(\.\.\.|-) ?\d\)")
_FLAGGED = re.compile(r"\s*(:|-?[\d.]+(?:[eE][+-]?\d+)?) *@?[a-zA-Z]{0,4}\s*")
_SIGNED = re.compile(r"\s*(?:([$€£₽¥]) ?([\d.,\s]+)|([\d.,\s]+?) ?([$€£₽¥%]))\s*")
_TOTAL = re.compile(r"(grand |sub)?totals?|sum|итого|всего|сумма|общий итог")
_FOOTNOTE = re.compile(
    # A spreadsheet's error, or a label such as #12, is no comment.
    r"```|#(?!\d|n/a|name\?|[a-z/0]+!)"
    r"|(sources?|notes?|источник|примечание)\s*:|data from database|last updated"
)
_PLAIN_CHARACTERS = b"0123456789.eE+-\n"
_DECISIVE_POINT = re.compile(r"\.(?!\d{3}$)|(?:\d{4}|^0)\.", re.MULTILINE)
_GROUPS = r"[1-9]\d{0,2}(?:%s\d{3})+"
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = re.compile(rf"[+-]?(?:\d+(?:e[+-]?\d+)?|{_GROUPS % '[ _]'})")
_WITH_POINT, _WITH_COMMA = (
    re.compile(
        rf"[+-]?(?:\d+|{_GROUPS % f'[ _{group}]'}|(?=[{mark}]\d))(?:[{mark}]\d*)?(?:e[+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
)
_SIGNS = str.maketrans("−–'’", "--__")


def as_cell(value: object) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)


class Form(IntEnum):
    """What a cell's spelling shows."""

    PLAIN = 0
    POINT = 1
    COMMA = 2
    POINT_OR_THOUSANDS = 3
    COMMA_OR_THOUSANDS = 4
    MISSING = 5
    BOUND = 6
    TEXT = 7


def read_cell(cell: Cell) -> tuple[float, Form]:
    """A cell's value, with an ambiguous mark taken as decimal, and its form."""
    if not isinstance(cell, str):
        return cell, Form.MISSING if cell != cell else Form.TEXT if math.isinf(cell) else Form.PLAIN
    text = cell.strip()
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFKC", tidy(text))
    text = text.lower().translate(_SIGNS)
    if _EITHER.fullmatch(text):
        form = Form.COMMA_OR_THOUSANDS if "," in text else Form.POINT_OR_THOUSANDS
        return float(text.replace(",", ".")), form
    if _WHOLE.fullmatch(text):
        form = Form.PLAIN
    elif _WITH_POINT.fullmatch(text):
        form, text = Form.POINT, text.replace(",", "")
    elif _WITH_COMMA.fullmatch(text):
        form, text = Form.COMMA, text.replace(".", "").replace(",", ".")
    elif _BOUND.fullmatch(text):
        return math.nan, Form.BOUND
    else:
        return math.nan, Form.MISSING if folded(cell) in _MISSING else Form.TEXT
    value = float(text.replace(" ", "").replace("_", ""))
    return (value, form) if math.isfinite(value) else (math.nan, Form.TEXT)


def unmarked(cell: Cell, flagged: bool) -> tuple[Cell, str]:
    """A value without its sign of currency or per cent, and that sign; or without its flags."""
    if isinstance(cell, str):
        if flagged and (found := _FLAGGED.fullmatch(cell)):
            return found[1], ""
        if len(cell) < 40 and (found := _SIGNED.fullmatch(cell)):
            return found[2] or found[3], found[1] or found[4]
    return cell, ""


def is_number(cell: Cell) -> bool:
    return read_cell(cell)[1] < Form.MISSING


def is_text(cell: Cell) -> bool:
    return read_cell(cell)[1] == Form.TEXT


def is_missing(cell: Cell) -> bool:
    return read_cell(cell)[1] == Form.MISSING


def is_total(cell: Cell) -> bool:
    return bool(_TOTAL.fullmatch(folded(cell)))


def is_footnote(cell: Cell) -> bool:
    return bool(_FOOTNOTE.match(tidy(cell).lower()))


class NumberReader:
    """Takes cells block by block with `add`; `finish` settles what 1,234 and 1.234 mean."""

    def __init__(self, separator: str | None, decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal: give '.' or ',', not {brief(decimal)}.")
        self.separator, self.decimal = separator, decimal
        self.notes: list[str] = []
        #: For each form met, where it was first met and what stood there.
        self.examples: dict[Form, str] = {}
        self._values: list[np.ndarray] = [np.empty(0)]
        self._forms: list[np.ndarray] = [np.empty(0, np.int8)]

    def add(self, cells: np.ndarray, place: Callable[[int], str]) -> None:
        """`place(i)` says where cell i is, for messages."""
        values, forms = _read_plain(cells) or _read_each(self._bare(cells))
        for form in map(Form, np.flatnonzero(np.bincount(forms)).tolist()):
            first = int(np.argmax(forms == form))
            self.examples.setdefault(form, f"{place(first)} holds {brief(cells.item(first))}")
        if Form.TEXT in self.examples:
            raise InputError(
                f"{self.examples[Form.TEXT]}, which is not a finite number. "
                "Correct it, or empty the cell if the value is missing."
            )
        self._values.append(values)
        self._forms.append(forms)

    def _bare(self, cells: np.ndarray) -> np.ndarray:
        return cells

    def finish(self, remedy: str) -> np.ndarray:
        """All the values, NaN where missing. `remedy` says how to settle an ambiguous mark."""
        values, forms = np.concatenate(self._values), np.concatenate(self._forms)
        decimal = self._marked_decimal() or self._likely_decimal(values, forms, remedy)
        grouped = forms == (Form.COMMA_OR_THOUSANDS if decimal == "." else Form.POINT_OR_THOUSANDS)
        values[grouped] = np.round(values[grouped] * 1000)
        if bounds := np.count_nonzero(forms == Form.BOUND):
            self.notes.append(
                f"Values withheld or given only as a bound count as missing: {bounds:,} of them "
                f"({self.examples[Form.BOUND]})."
            )
        return values

    def _marked_decimal(self) -> str | None:
        point, comma = self.examples.get(Form.POINT), self.examples.get(Form.COMMA)
        if point and comma:
            raise InputError(
                f"Decimal points and decimal commas are mixed: {point}, but {comma}. "
                "Write all the numbers one way."
            )
        if against := {".": comma, ",": point, None: None}[self.decimal]:
            raise InputError(f"decimal: {self.decimal!r} does not fit, as {against}. Leave it out.")
        return "." if point else "," if comma else self.decimal

    def _likely_decimal(self, values: np.ndarray, forms: np.ndarray, remedy: str) -> str:
        point = self.examples.get(Form.POINT_OR_THOUSANDS)
        comma = self.examples.get(Form.COMMA_OR_THOUSANDS)
        whole = np.abs(values[(forms == Form.PLAIN) & (values != 0)])
        if not comma:
            # Numbers grouped by points would have smaller ones, without a point, among them.
            if not point or self.separator in (",", " ") or (whole >= 1000).any():
                return "."
            if self.separator != ";" and not whole.size:
                return "."
        elif self.separator == "," and not point and not (whole >= 1000).any():
            self.notes.append(f"Commas in numbers were read as thousands separators ({comma}).")
            return "."
        raise InputError(
            f"{comma or point}, and no other number shows whether that mark is decimal "
            f"or separates thousands. {remedy}"
        )


class MarkedNumberReader(NumberReader):
    """Also takes one sign of currency or per cent throughout, or a publisher's flags."""

    def __init__(self, separator: str | None, decimal: str | None, flagged: bool) -> None:
        super().__init__(separator, decimal)
        self.flagged, self.sign = flagged, ""

    def _bare(self, cells: np.ndarray) -> np.ndarray:
        bare = {}
        for cell in dict.fromkeys(cells):
            value, sign = unmarked(cell, self.flagged)
            self.sign = self.sign or sign
            bare[cell] = value if sign in ("", self.sign) else cell
        return np.array([bare[cell] for cell in cells], object)


def _read_plain(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The quick way, for cells that are all written as programs write numbers."""
    if cells.dtype == float:
        return cells, np.where(np.isinf(cells), Form.TEXT, Form.PLAIN).astype(np.int8)
    with suppress(TypeError, ValueError):
        joined = "\n".join(cells)
        if joined.encode("ascii").translate(None, _PLAIN_CHARACTERS):
            return None
        forms = np.zeros(len(cells), np.int8)
        if "." in joined:
            decisive = _DECISIVE_POINT.search(joined)
            if not decisive or joined.count("\n") >= len(cells):
                return None
            forms[joined.count("\n", 0, decisive.end())] = Form.POINT
        values = np.where(cells == "", math.nan, cells).astype(float)
        if not np.isinf(values).any():
            return values, forms
    return None


def _read_each(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = {cell: read_cell(cell) for cell in set(cells)}
    read = np.array([known[cell] for cell in cells], float).reshape(-1, 2)
    return read[:, 0].copy(), read[:, 1].astype(np.int8)

"""How years, quarters, months and days are written."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from sympatry.tables.cells import Cell, is_number, read_cell
from sympatry.tables.text import folded


class Period(NamedTuple):
    """It starts in `month` and lasts `span` months. A single `day` has a span of 0."""

    year: float
    month: int = 1
    span: int = 12
    day: int = 0


_MONTHS = (
    r"jan(uary)?|январ[ья]|янв",
    r"feb(ruary)?|феврал[ья]|февр?",
    r"mar(ch)?|марта?|мар",
    r"apr(il)?|апрел[ья]|апр",
    r"may|ма[йя]",
    r"june?|июн[ья]?",
    r"july?|июл[ья]?",
    r"aug(ust)?|августа?|авг",
    r"sep(t|tember)?|сентябр[ья]|сент?",
    r"oct(ober)?|октябр[ья]|окт",
    r"nov(ember)?|ноябр[ья]|нояб?",
    r"dec(ember)?|декабр[ья]|дек",
)
# By the span in months: how the number of such a part of a year is written.
_PARTS = {
    1: r"m ?(\d\d?)",
    3: r"(?:q|qtr|quarter) ?(\d)|(\d|i+|iv)(?:st|nd|rd|th)? ?(?:q|qtr|quarter|кв|квартал)",
    6: r"[hs](\d)|(\d|i+) ?(?:h|полугодие)",
}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_WHOLE_YEAR = re.compile(r"52|annual|year|all|total|год|всего|итого")
_YEAR = r"([12]\d{3})"
# After a year: a unit, a footnote's mark, or the sign of an estimate.
_AFTER = (
    r"(?:[.,]0+| \[yr\d{4}\]| ?гг?\.?| год)?"
    r"(?: ?\d\))*(?: ?\*+| ?\[\w\]| ?\((?:[pefr]|est\.?|estimate|forecast)\)| ?[pe]| est| f)?"
)
_ONE_YEAR = re.compile(rf"(?:y|x|yr|[fc]y ?)?{_YEAR}{_AFTER}")
_TWO_YEARS = re.compile(rf"(?:y|fy ?|my ?)?{_YEAR} ?[-/] ?(\d\d|\d{{4}}){_AFTER}")
_TIME = r"(?:[ t][\d:.]+(?:z|[+-][\d:]+| [ap]m)?)?"
_YEAR_FIRST = re.compile(rf"{_YEAR}[-/.](\d\d?)[-/.](\d\d?){_TIME}|{_YEAR}(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)([-./])(\d\d?)\2(\d\d|[12]\d{{3}}){_TIME}")
_NAMED_DAY = re.compile(r"(?:(\d\d?)[- ](\w+)\.?|(\w+)\.? (\d\d?),?)[- ](\d\d|[12]\d{3})")
_PART_FIRST = re.compile(rf"(.+?)[-_/. ]*(?:fy ?)?{_YEAR}{_AFTER}")
_PART_LAST = re.compile(rf"(?:fy ?)?{_YEAR}[-_/: ]*(.+)")
_SHORT_YEAR = re.compile(r"(\D+|q\d|\dq)(?:[-']| '?|(?<=q))(\d\d)")
_STEM = re.compile(r"(\D*?)[ _(,]*(?<!\d)([12]\d{3}(?:[-/]\d\d(?:\d\d)?)?)(?!\d)[ _)]*(\D*)")


def read_part(cell: Cell, span: int = 0) -> tuple[int, int] | None:
    """The first month and the span of "Mar" or "Q1"; or of a bare number, given its `span`."""
    text = folded(cell).removesuffix(".0")
    for month, name in enumerate(_MONTHS, 1):
        if re.fullmatch(name, text):
            return month, 1
    for length, pattern in (*_PARTS.items(), (span, r"(\d\d?|i+|iv)")):
        if length and (found := re.fullmatch(pattern, text)):
            written = next(filter(None, found.groups()))
            number = int(_ROMAN.get(written, written if written.isdecimal() else 0))
            if 1 <= number <= 12 // length:
                return 1 + (number - 1) * length, length
    return (1, 12) if span and (not text or _WHOLE_YEAR.fullmatch(text)) else None


@lru_cache(4096)
def read_period(cell: Cell) -> Period | None:
    """The period that a heading or a cell names. Several years count as the middle one."""
    text = folded(cell)
    if one := _ONE_YEAR.fullmatch(text):
        return Period(int(one[1]))
    if years := year_range(text):
        return Period(sum(years) // 2)
    return _day(text) or _part_of_year(text)


def year_range(cell: Cell) -> tuple[int, int] | None:
    """The ends of 2010-2012 or 2019/20. Where it could be a month, as 2001/02, it is none."""
    found = _TWO_YEARS.fullmatch(folded(cell))
    if not found or (len(found[2]) == 2 and 1 <= int(found[2]) <= 12):
        return None
    first = int(found[1])
    return first, int(found[2]) if len(found[2]) == 4 else first + (int(found[2]) - first) % 100


def _full_year(digits: str) -> int:
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 60 else 1900)


def _day(text: str, month_first: bool = False) -> Period | None:
    if found := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, filter(None, found.groups()))
    elif found := _YEAR_LAST.fullmatch(text):
        day, month, year = int(found[1]), int(found[3]), _full_year(found[4])
        if month > 12 or (month_first and day <= 12):
            day, month = month, day
    elif (found := _NAMED_DAY.fullmatch(text)) and (part := read_part(found[2] or found[3])):
        day, month, year = int(found[1] or found[4]), part[0], _full_year(found[5])
    else:
        return None
    return Period(year, month, 0, day) if 1 <= month <= 12 and 1 <= day <= 31 else None


def _part_of_year(text: str) -> Period | None:
    for pattern, year, rest in ((_PART_LAST, 1, 2), (_PART_FIRST, 2, 1), (_SHORT_YEAR, 2, 1)):
        if found := pattern.fullmatch(text):
            # A month's bare number needs a separator, or else its two digits after the year.
            spaced = not text.isdecimal() or (pattern is _PART_LAST and len(text) == 6)
            part = read_part(found[rest], 1 if spaced and found[rest].isdecimal() else 0)
            if part:
                return Period(_full_year(found[year]), *part)
    return None


def heading_period(cell: Cell) -> Period | None:
    """As `read_period`, but the only bare number that counts is a year: others may be volumes."""
    period = read_period(cell)
    return None if period and period.span != 12 and is_number(cell) else period


def split_heading(cell: Cell) -> tuple[str, str] | None:
    """What a heading such as "Sales 2019" measures, and when. The first is empty for "2019"."""
    if heading_period(cell):
        return "", str(cell)
    found = _STEM.fullmatch(str(cell))
    if found and read_period(found[2]):
        return f"{found[1]} {found[3]}".strip(), found[2]
    return None


def cell_period(cell: Cell, *, calendar: bool = True) -> Period | None:
    """A cell of the year column. Unless it is a `calendar`, any time from 0 will do."""
    time = read_cell(cell)[0]
    if not calendar and is_number(cell):
        return Period(time) if 0 <= time < 1e12 else None
    grouped = re.fullmatch(r"([12])[,. ](\d{3})", folded(cell))
    period = read_period("".join(grouped.groups()) if grouped else cell)
    return period or (Period(time) if 0 <= time < 3000 and time == int(time) else None)


def read_periods(keys: Sequence[str], *, calendar: bool = True) -> list[Period | None]:
    """A whole column, whose cells together show what 2001/02 and 01/02/2001 mean."""
    pairs = {key: found for key in keys if (found := _TWO_YEARS.fullmatch(key))}
    short = {key: int(found[1]) for key, found in pairs.items() if len(found[2]) == 2}
    seasons = all(int(pairs[key][2]) == (year + 1) % 100 for key, year in short.items())
    dates = [found for key in keys if (found := _YEAR_LAST.fullmatch(key))]
    firsts, seconds = ({int(found[place]) for found in dates} for place in (1, 3))
    month_first = max(firsts, default=0) <= 12 and (max(seconds, default=0) > 12 or seconds == {1})
    return [
        Period(short[key])
        if seasons and key in short
        else (month_first and _day(key, True)) or cell_period(key, calendar=calendar)
        for key in keys
    ]

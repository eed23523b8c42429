"""What a column's heading says of its role, in English or Russian; and how years are written."""

import re

from sympatry.tables.cells import Cell, is_number, read_cell
from sympatry.tables.text import folded

# For each role, tiers of headings: a later tier counts only when no earlier one is found.
_HEADINGS = {
    "entity": (
        r"(reporter|reporting|exporter|exporting|origin)( ?(countr(y|ies)|name|desc|economy))?"
        r"|o name|(страна )?экспортер|страны представившие отчет",
        r"(firm|company|brand|seller|supplier|producer)( name)?|компания|фирма|производитель",
        r"(area|countr(y|ies)|entity|economy)( name)?|country or area|страна|страны|государство",
        r"region|territory|location|name|species|область|регион|территория|название|вид",
    ),
    "partner": (
        r"(partner|importer|importing|destination)( ?(countr(y|ies)|name|desc|economy))?"
        r"|d name|(страна |страны )?(импортер|партнер|партнеры)",
    ),
    "item": (
        r"(items?|products?|commodity|crop|goods?)( name)?|cmddesc"
        r"|товар|продукт|продукция|культура|товарная позиция",
        r"(indicator|series) name|market|replicate|рынок",
    ),
    "element": (r"element|(trade )?flow(desc)?|measure|variable|indicator|элемент|показатель",),
    "unit": (r"units?( of measure)?|единиц[аы]( измерения)?|ед изм",),
    "category": (r"(item |product )?(category|group)|категория|группа|группа товаров",),
    "year": (r"(ref ?)?years?|yr|годы?", r"time( period)?|period|date|период|дата|время"),
    "value": (
        r"((export|trade|obs|net) )?(value|volume|quantity|weight)|qty|tonnes|tons|amount|exports?"
        r"|imports?|production|sales|revenue|density|значение|объем( экспорта)?|количество"
        r"|тонны?|вес|экспорт|импорт|стоимость|производство|продажи",
    ),
}
ROLES = (*_HEADINGS, "code")
_BRACKETS = re.compile(r"\s*[(\[].*[)\]]|,.*")
_BESIDE = re.compile(r"\b(codes?|id|iso\d?|m49|flags?|notes?|index|rank|unnamed|код|флаг)\b|^$")
_YEAR = r"([12]\d{3})"
_ONE_YEAR = re.compile(rf"(?:y|x|yr|fy ?)?{_YEAR}(?:[.,]0+| \[yr\d{{4}}\]| ?г| год|\*)?")
_SPAN = re.compile(rf"{_YEAR} ?[-/] ?{_YEAR}")
_DATE = re.compile(
    rf"{_YEAR}[-/]\d\d(?:[-/]\d\d(?:[ t][\d:]+)?)?|\d\d?[./]\d\d?[./]{_YEAR}(?: [\d:]+)?"
)


def words(heading: Cell) -> str:
    return " ".join(re.sub(r"[-_.]", " ", folded(heading)).split())


def candidates(role: str, header: list[Cell]) -> list[int]:
    """The columns whose headings best suit `role`."""
    bare = [_BRACKETS.sub("", words(heading)) for heading in header]
    for tier in _HEADINGS.get(role, ()):
        if found := [place for place, name in enumerate(bare) if re.fullmatch(tier, name)]:
            return found
    return []


def is_side_column(heading: Cell) -> bool:
    """Codes, flags and row numbers, which are never volumes or names."""
    return bool(_BESIDE.search(words(heading)))


def code_column(header: list[Cell], names: int, *, main: bool) -> int | None:
    """The column of codes for the column `names`. A bare "Code" belongs to the `main` one."""
    stem = re.sub(r" ?(name|desc)$", "", words(header[names])).replace("countries", "country")
    patterns = [rf"{re.escape(stem)} ?(code|iso ?3?)( ?\(.*\))?"]
    if main:
        patterns.append(r"code|iso ?[23]?( code)?|m49( code)?|код( страны| области)?( \(.*\))?")
    for pattern in patterns:
        for place, heading in enumerate(header):
            if place != names and re.fullmatch(pattern, words(heading)):
                return place
    return None


def heading_year(cell: Cell) -> int | None:
    """The year that a heading such as Y1961 or 2010-2012 (its middle) stands for."""
    text = folded(cell)
    if one := _ONE_YEAR.fullmatch(text):
        return int(one[1])
    if span := _SPAN.fullmatch(text.removeprefix("y")):
        return (int(span[1]) + int(span[2])) // 2
    if date := _DATE.fullmatch(text):
        return int(date[1] or date[2])
    return None


def cell_year(cell: Cell, *, calendar: bool) -> float | None:
    """A cell of the year column. Unless it is a `calendar`, any time from 0 will do."""
    if not calendar and is_number(cell):
        time = read_cell(cell)[0]
        return time if 0 <= time < 1e12 else None
    grouped = re.fullmatch(r"([12])[,. ](\d{3})", folded(cell))
    if year := heading_year("".join(grouped.groups()) if grouped else cell):
        return year
    value = read_cell(cell)[0]
    return value if 0 <= value < 3000 and value == int(value) else None

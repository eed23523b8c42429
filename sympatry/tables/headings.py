"""What a column's heading says of its role, in English or Russian."""

import re

from sympatry.tables.cells import Cell
from sympatry.tables.text import folded

_NAMED = r"( ?(countr(y|ies)|name|desc|economy))?"
_CODED = r" ?(country )?(code|iso ?[23]?)"
# For each role, tiers of headings: a later tier counts only when no earlier one is found.
_HEADINGS = {
    "entity": (
        rf"(reporter|reporting|exporter|exporting|origin){_NAMED}"
        r"|o name|(страна )?экспортер|страны представившие отчет",
        r"(firm|company|brand|seller|supplier|producer|manufacturer|maker?|vendor|publisher)"
        r"( name)?|компания|фирма|производитель",
        r"(area|countr(y|ies)|entity|economy)( name)?|country or area|geo|страна|страны"
        r"|государство",
        r"region|territory|location|name|species|область|регион|территория|название|вид|субъект.*",
        r"state|province",
    ),
    "partner": (
        rf"(partner|importer|importing|destination){_NAMED}"
        r"|d name|(страна |страны )?(импортер|партнер|партнеры)",
        rf"(partner|importer){_CODED}",
    ),
    "item": (
        r"(items?|products?|commodity|crop|goods?)( name| description)?|cmddesc"
        r"|товар|продукт|продукция|культура|товарная позиция",
        r"(indicator|series) name|market|replicate|рынок",
    ),
    "element": (
        r"element|(trade ?)?flow ?(desc|name)?|attribute|элемент",
        r"measure|variable|indicator|показатель",
    ),
    "unit": (
        r"units?( of measure| description| name)?|(qty|quantity) ?unit|единиц[аы]( измерения)?"
        r"|ед изм",
        r"currency|валюта",
    ),
    "category": (r"(item |product )?(category|group)|категория|группа|группа товаров",),
    "year": (
        r"(ref|fiscal|market|crop)? ?years?|yr|годы?|jahr|a[nñ]o|ann[eé]e",
        r"time( period)?|period|date|период|дата|время",
        r"(year ?)?(month|quarter)( ?year)?|месяц|квартал",
    ),
    "month": (r"(ref ?)?months?|месяц|monat|mes|mois", r"quarter|qtr|квартал"),
    "value": (
        r"((export|trade|obs|net) )?(value|volume|quantity|weight)|qty|tonnes|tons|amount|exports?"
        r"|imports?|production|sales|revenue|density|значение|объем( экспорта)?|количество"
        r"|тонны?|вес|экспорт|импорт|стоимость|производство|продажи",
    ),
    "code": (rf"(reporter|exporter|country|area){_CODED}|iso ?[23]?( code)?|m49( code)?",),
}
ROLES = tuple(_HEADINGS)
_BRACKETS = re.compile(r"\s*[(\[].*[)\]]|,.*")
_BESIDE = re.compile(
    r"\b(codes?|id|iso\d?|m49|flags?|(foot)?notes?|index|rank|unnamed|код|флаг)\b|^(№.*|#|no|)$"
)
_RATIO = re.compile(
    r"\b(yields?|per capita|percent\w*|pct|shares?|growth|change|ratio|rank|yoy|y/y|cagr"
    r"|урожайность|цена|доля|темп\w*|прирост|индекс\w*|на душу)\b|%|\w/(ha|an|cap|t|kg)\b"
    r"|(?<!market )(?<!current )(?<!constant )(?<!basic )(?<!\d )\bprices?\b"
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


def is_ratio(heading: Cell) -> bool:
    """Shares, prices, yields and rates of growth, which do not add up to a market."""
    return bool(_RATIO.search(words(heading)))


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

"""The layouts of well-known publishers, one entry each.

Headings are written in lower case, with letters, digits and backslashes only. `|` parts
alternatives, and in `roles` the earlier is preferred.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from sympatry.tables.text import folded


@dataclass(frozen=True)
class Known:
    """A table is of this kind when each pattern of `signature` matches one of its headings.

    A role given as "" has no column. `measures` are rival columns of values, the preferred first.
    `coded` says that entities may be countries' codes, and `flagged` that letters follow values.
    """

    name: str
    signature: tuple[str, ...]
    roles: dict[str, str] = field(default_factory=dict)
    measures: dict[str, str] = field(default_factory=dict)
    coded: bool = False
    flagged: bool = False


KNOWN = (
    Known(
        "UN Comtrade",
        (
            "reporter(desc|code|iso)?|rttitle",
            "tradevalue(us|usd)?|primaryvalue|netwgt|netweight(kg)?|cmdcode|cmddesc|qtyunit.*",
        ),
        {
            "entity": "reporterdesc|reporter|rttitle|reporteriso|reportercode",
            "code": "reportercode|rtcode",
            "partner": "partnerdesc|partner|pttitle|partneriso|partnercode",
            "partner_code": "partnercode|ptcode",
            "item": "cmddesc|commodity|cmddesce|cmdcode|commoditycode",
            "item_code": "cmdcode|commoditycode",
            "element": "flowdesc|tradeflow|rgdesc|flowcode|tradeflowcode",
            "unit": "qtyunitabbr|qtyunit|qtdesc|qtyunitcode",
            "year": "period|refyear|year|yr",
        },
        {
            "quantity": "qty|tradequantity",
            "weight": "netwgt|netweightkg|netweight",
            "money": "primaryvalue|tradevalueus|tradevalueusd|tradevalue",
        },
        coded=True,
    ),
    Known(
        "BACI",
        ("t", "i", "j", "k", "v"),
        {"year": "t", "entity": "i", "partner": "j", "item": "k", "value": "v"},
        coded=True,
    ),
    Known(
        "Eurostat SDMX-CSV",
        ("geo|reporter|decl", "timeperiod", "obsvalue"),
        {"entity": "geo|reporter|decl", "year": "timeperiod", "value": "obsvalue", "unit": "unit"},
        coded=True,
    ),
    Known(
        "Eurostat TSV",
        (r"(geo|reporter)\\time(period)?|time\\geo|\w+\\timeperiod",),
        {
            "entity": r"geo|geo\time|geo\timeperiod|reporter|reporter\timeperiod",
            "year": r"time\geo",
        },
        coded=True,
        flagged=True,
    ),
    Known(
        "OECD or other SDMX-CSV",
        ("refarea", "timeperiod", "obsvalue"),
        {"entity": "refarea", "year": "timeperiod", "value": "obsvalue", "unit": "unitmeasure"},
        coded=True,
    ),
    Known(
        "USDA PSD",
        ("marketyear", "attributedescription"),
        {
            "entity": "countryname",
            "code": "",  # They are not ISO's.
            "item": "commoditydescription",
            "element": "attributedescription",
            "unit": "unitdescription",
            "year": "marketyear",
            "month": "",  # It dates the estimate.
        },
    ),
    Known(
        "USDA Quick Stats",
        ("dataitem", "geolevel", "value"),
        {"entity": "state", "item": "dataitem", "year": "year", "month": "", "value": "value"},
    ),
    Known("FAOSTAT", ("(area|reportercountry)code.*", "element|elementcode")),
    Known("World Bank", ("countryname", "countrycode", "(indicator|series)(name|code)")),
    Known("Our World in Data", ("entity", "code", "year")),
)


def _squeezed(header: Sequence[object]) -> list[str]:
    return [re.sub(r"[^\w\\]|_", "", folded(heading)) for heading in header]


def recognise(header: Sequence[object]) -> Known | None:
    headings = _squeezed(header)
    for known in KNOWN:
        if all(any(re.fullmatch(sign, each) for each in headings) for sign in known.signature):
            return known
    return None


def places(wanted: dict[str, str], header: Sequence[object]) -> dict[str, int]:
    """For each entry of `roles` or `measures` that the header has, the place of its column."""
    headings, found = _squeezed(header), {}
    for role, choices in wanted.items():
        if present := [choice for choice in choices.split("|") if choice and choice in headings]:
            found[role] = headings.index(present[0])
    return found

"""Countries by their codes and names, from the Unicode locale data that Babel carries."""

import re
import unicodedata
from collections.abc import Collection
from functools import cache

from babel import Locale
from babel.core import get_global

from sympatry.tables.text import folded

_LANGUAGES = ("en", "ru", "de", "fr", "es")
_NO_COUNTRY = {"EU", "EZ", "UN", "QO", "XA", "XB", "ZZ"}
# Comtrade's, Eurostat's and the World Bank's departures from ISO 3166.
_OTHER_CODES = {"842": "US", "841": "US", "251": "FR", "381": "IT", "579": "NO", "699": "IN"}
_OTHER_CODES |= {"757": "CH", "EL": "GR", "XKX": "XK", "KSV": "XK", "ROM": "RO", "ADO": "AD"}
_OTHER_CODES |= {"IMY": "IM", "WBG": "PS", "CN_X_HK": "CN"}
_OTHER_NAMES = {
    "World": "000 W00 WLD WORLD",
    "Other Asia, nes": "490 S19",
    "Other Europe, nes": "568 E19",
    "Other Africa, nes": "577 F19",
    "Areas, nes": "899 _X",
    "Bunkers": "837",
    "Free zones": "838",
    "Special categories": "839",
    "European Union": "097 EUR EU EUU",
    "Euro area": "EA",
    "Southern African Customs Union": "711",
    "Belgium-Luxembourg": "058",
    "Channel Islands": "CHI",
    "Czechoslovakia": "200 CSK",
    "East Germany": "278 DDR",
    "West Germany": "280",
    "Netherlands Antilles": "530 532 ANT",
    "Serbia and Montenegro": "891 SCG",
    "Sudan (former)": "736",
    "USSR": "810 SUN",
    "Yugoslavia": "890 YUG",
    "Metropolitan France": "FX",
    "Germany, with the former GDR": "DE_TOT",
}
_NAMES = {code: name for name, codes in _OTHER_NAMES.items() for code in codes.split()}
# Spellings that the locale data lacks. A former state goes under a successor.
_SPELLINGS = {
    "US": "us|usa|united states.*|сша",
    "GB": "uk|great britain.*|united kingdom.*",
    "RU": "russian|ussr|soviet union|росси.ская федерация|рф|ссср",
    "KR": ".*korea.*",
    "CD": ".*congo.*|drc|zaire",
    "CN": ".*china|кита.( .*)?|кнр",
    "HK": "hong kong.*",
    "MO": "maca[ou].*",
    "TW": ".*taipei|taiwan.*",
    "CZ": "czech.*",
    "SK": "slovak",
    "RS": ".*yugoslav.*|serbia.*",
    "BE": "belgium luxembourg",
    "DE": "(east|west) germany",
    "FR": "metropolitan france",
    "NL": "holland",
    "TR": "turkey",
    "VN": "viet nam",
    "LA": "lao",
    "MM": "burma",
    "SY": "syrian arab",
    "EG": "egypt arab",
    "KG": "kyrgyz",
    "CI": "ivory coast",
    "CV": "cabo verde",
    "SZ": "swaziland",
    "MK": "macedonia",
    "BN": "brunei darussalam",
    "AE": "uae|оаэ",
    "TL": "east timor|timor",
    "PS": "palestine|west bank.*",
}
_SPELLED = re.compile("|".join(f"(?P<{code}>{text})" for code, text in _SPELLINGS.items()))
_TITLES = re.compile(
    r"\b(the|of|republic|rep|islamic|federal|fed|federation|people'?s|democratic|dem|pdr"
    r"|plurinational state|bolivarian|united republic|former|fmr|республика)\b"
)


@cache
def _territories(language: str) -> dict[str, str]:
    names = Locale(language).territories.items()
    return {code: name for code, name in names if code.isalpha() and code not in _NO_COUNTRY}


def _plain(name: str) -> str:
    text = unicodedata.normalize("NFKD", folded(name)).replace("&", " and ")
    text = re.sub(r"\bst\b", "saint", re.sub(r"[\u0300-\u036f.]|\(.*", "", text))
    return " ".join(re.sub(r"[\W\d]", " ", _TITLES.sub("", text)).split())


@cache
def _by_name() -> dict[str, str]:
    return {
        _plain(name): code
        for language in reversed(_LANGUAGES)
        for code, name in _territories(language).items()
    }


def _padded(code: str) -> str:
    digits = re.fullmatch(r"'?(\d{1,3})(\.0+)?", code)
    return digits[1].zfill(3) if digits else code.upper()


def by_code(code: str) -> str | None:
    """The two-letter code for one of ISO's, M49's, Comtrade's or Eurostat's."""
    code = _padded(code)
    code = _OTHER_CODES.get(code, code)
    if code in _territories("en"):
        return code
    successors = get_global("territory_aliases").get(code, ())
    return successors[0] if successors and successors[0] in _territories("en") else None


def by_name(name: str) -> str | None:
    """The two-letter code of the country, or of one close enough to tell its region."""
    for text in map(_plain, dict.fromkeys([name, name.partition(",")[0]])):
        if text in _by_name():
            return _by_name()[text]
        if found := _SPELLED.fullmatch(text):
            return found.lastgroup
    return None


def code_names(labels: Collection[str], *, known: bool, numbers: bool) -> dict[str, str]:
    """Names for the labels, if most are countries' codes or the publisher is `known` to use them.

    A label may also be Eurostat's "DE:Germany". Other schemes share the `numbers` of M49.
    """
    found = {}
    for label in labels:
        code, _, text = label.partition(":") if known else (label, "", "")
        padded = _padded(code)
        if text and re.fullmatch(r"[A-Z]{2}|[A-Z0-9_-]{5,}", code) and not code[2:].isalnum():
            found[label] = text.strip()
        elif padded.isdecimal() and not numbers:
            continue
        elif padded in _NAMES:
            found[label] = _NAMES[padded]
        elif (code.isupper() or code.islower() or padded.isdecimal()) and (two := by_code(code)):
            found[label] = _territories("en")[two]
    return found if known or 4 * len(found) >= 3 * len(labels) else {}

"""Which names and codes stand for groups of countries rather than for one."""

import re

from sympatry.tables.cells import is_total
from sympatry.tables.text import folded

_WORLD = re.compile(
    r"(the )?world( total)?|total,? (of )?(world|all.*)|all( countries| areas| partners)?|global"
    r"|worldwide|all countries of the world|(весь )?мир( в целом)?|все страны"
)
_TOTAL = re.compile(r"\b((sub|grand )?totals?|всего|итого)\b|^all\b|^все ")
_FIRM = re.compile(r"\b(s\.?a|se|plc|inc|ltd|llc|gmbh|co|corp|energies)$")
_CONTINENTS = r"africa|americas?|asia|europe|oceania|caribbean|pacific|middle east|sub saharan"
_QUARTERS = r"(north|south|east|west)(ern)?|(north|south)(east|west)(ern)?|central|middle|latin"
_REGION = re.compile(rf"(({_CONTINENTS}|{_QUARTERS}|s|cent|caucasus|and|the) )+")
_GROUP = re.compile(
    r".*\b(income( countries| economies|: ?(non ?)?oecd)?|countries|economies|regions|small states"
    r"|developing states|demographic dividend|member states)"
    r"|(non |ext(ra)? |int(ra)? )?"
    r"(european union|eu|oecd|ida|ibrd|asean|opec|cis|efta|eea|ea(?= ?\d))"
    r"(\+| ?\d+.*| members| only| blend| and ibrd| americas| europe| asia oceania)?"
    r"|euro ?(area|zone).*"
    r"|european (economic area|free trade association).*|commonwealth of independent states"
    r"|arab world|brics|g ?(7|20)|mercosur|nafta|usmca|eaeu|eurasian economic union"
    r"|southern african customs union|melanesia|polynesia|australia and new zealand"
    r"|antarctic region|not classified|central europe and the baltics"
    r"|fragile and conflict affected situations|least developed countries.*"
    r"|middle east north africa.*|.* federal district"
    r"|.*федеральный округ.*|.* фо|[цюпусд]фо|с[зк]фо"
    r"|((северн|южн|восточн|западн|центральн|средн|латинск)ая |юго восточная )?"
    r"(азия|европа|америка|океания)|((северн|восточн|западн|центральн)ая )?африка"
    r"|европейский союз|ес( ?\d+)?|снг|еаэс|оэср|опек|страны .*|.* страны|меланезия|полинезия"
)
_REMAINDER = re.compile(
    r"(?:(?:all )?others?|rest of(?: the)?|прочие|другие|остальные)\b ?(?!small states)(.*)"
    r"|(.*)\b(?:n\.?e\.?s|unspecified(?: area)?|not specified|unknown|n/a)"
)
_OF_WHICH = re.compile(r"(of which|в том числе|в т\. ?ч\.?|из них)\b\W*")
_RUSSIAN_REGION = re.compile(r"\b(област[ьи]|обл|край|республика|округ|oblast|krai)\b")
_FORMER_STATE = re.compile(
    r".*\(former\).*|(ussr|czechoslovakia|yugoslav|serbia and montenegro|belgium-luxembourg"
    r"|netherlands antilles|ethiopia pdr|pacific islands trust|kosovo|(east|west) germany).*"
)
#: Russian regions whose figures usually include the autonomous areas after them.
RUSSIAN_HOLDERS = {
    r"тюменская|tyumen": r"ханты|ямало|хмао|янао|khanty|yamal",
    r"архангельская|arkhangelsk": r"(?<!-)(?<!ямало )\bненецкий(?!\))|(?<!-)\bnenets",
}
WITHOUT = re.compile(r"\b(без|кроме|without|ex|excl\w*|except)\b")
#: By name: a row that is another one, in whole or in part, under a second definition.
SECOND_DEFINITIONS = {
    r"(metropolitan france|france \W?metropolitan\W?)": r"france",
    r"germany(,? with the| including) former gdr": r"germany( \(until 1990.*)?",
}
_WORLD_BANK = re.compile(
    "AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|LCN"
    "|LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN"
    "|TSA|TSS|UMC|WLD|OEC|NOC"
)
_M49_GROUPS = {1, 2, 5, 9, 11, 13, 14, 15, 17, 18, 19, 21, 29, 30, 34, 35, 39, 53, 54, 57, 61, 97}
_M49_GROUPS |= {142, 143, 145, 150, 151, 154, 155, 199, 202, 419, 432, 722, 901, 902}
_CHINA_CODES = {
    "fao": {351: "whole", 41: "mainland", 96: "part", 128: "part", 214: "part"},
    "m49": {159: "whole", 156: "mainland", 344: "part", 446: "part", 158: "part"},
}
_MAINLAND = re.compile(r"china\W+mainland\W?|mainland china|китай\W+(материк|континент).*")
_CHINA_PART = re.compile(r"(china\W+|китай\W+)?(hong kong|maca[ou]|taiwan|гонконг|макао|тайвань).*")


def code_scheme(heading: str, *, faostat: bool) -> str:
    """Whose codes a column holds. Plain numbers mean nothing outside FAOSTAT's layouts."""
    name = folded(heading)
    if "m49" in name:
        return "m49"
    return "fao" if "iso" not in name and (faostat or "fao" in name) else name


def bare(name: str) -> str:
    """A name in plain words, without brackets, footnotes' marks, "total" and "of which"."""
    text = re.sub(r"\(.*\)|\d\)|[#*†‡.,]|\+ ", " ", _OF_WHICH.sub("", folded(name)))
    text = re.sub(rf" {WITHOUT.pattern}.*", "", text)
    text = re.sub(r"\btotal\b|\b(всего|итого)( по)?\b", "", text.replace("&", " and "))
    return " ".join(re.sub(r"[-_]", " ", text).split())


def is_world(name: str) -> bool:
    return bool(_WORLD.fullmatch(re.sub(r"\s*\(.*\)| \+| ?[#*]+| ?\d\)", "", folded(name))))


def says_total(name: str) -> bool:
    """Only the figures can confirm it: Total is also a firm."""
    text = folded(name)
    return is_total(text) or bool(_TOTAL.search(text) and not _FIRM.search(text))


def may_be_a_firm(name: str) -> bool:
    """As All Nippon Airways is, though it starts like a total."""
    return bool(re.match(r"(total|all|все) \w", folded(name)))


def excepts(group: str, name: str) -> bool:
    """Whether the group is said to be without that entity, as "Asia (excluding China)" is."""
    found = WITHOUT.search(folded(group))
    return bool(found and folded(name) in folded(group)[found.end() :])


def says_of_which(name: str) -> bool:
    return bool(_OF_WHICH.match(folded(name)))


def remainder_of(name: str) -> str | None:
    """For many small entities under one name, such as "Other Asia", their region or else ""."""
    found = _REMAINDER.fullmatch(folded(name))
    return bare(found[1] or found[2] or "") if found else None


def is_russian_region(name: str) -> bool:
    return bool(_RUSSIAN_REGION.search(folded(name)))


def why_aggregate(name: str, code: str, scheme: str) -> str | None:
    """The reason to take an entity for a group of countries or regions, or None."""
    number = _number(code)
    if is_world(name):
        return "a total"
    if (
        (scheme == "fao" and number >= 5000)
        or (scheme == "m49" and number in _M49_GROUPS)
        or (scheme == "country code" and _WORLD_BANK.fullmatch(code or name))
    ):
        return "a region or group" if _is_group(name) else f"code {code or name} is a group's"
    # Our World in Data sets one source's remainder beside the same countries from another.
    sourced = scheme == "owid" and not code and name.endswith(")")
    if _FORMER_STATE.fullmatch(folded(name)) or (remainder_of(name) is not None and not sourced):
        return None
    if _is_group(name):
        return "a region or group"
    return "no country code" if scheme == "owid" and not code else None


def _is_group(name: str) -> bool:
    if folded(name).endswith(("(fao)", "+ (total)", "intra-trade)")):
        return True
    text = bare(name)
    if _REGION.fullmatch(text + " ") and re.search(_CONTINENTS, text):
        return text not in ("south africa", "america", "pacific")
    return bool(_GROUP.fullmatch(text)) and (text != "ida" or name.isupper() or "total" in name)


def place_in_china(name: str, code: str, scheme: str) -> str | None:
    """FAO lists "China" (the `whole`) beside its `mainland` and each other `part`."""
    if coded := _CHINA_CODES.get(scheme, {}).get(_number(code)):
        plain = coded == "mainland" and folded(name) == "china"
        return None if plain else coded
    text = folded(name)
    if text in ("china", "китай"):
        return "whole or mainland"
    return "mainland" if _MAINLAND.fullmatch(text) else "part" if _CHINA_PART.match(text) else None


def _number(code: str) -> int:
    digits = re.fullmatch(r"'?(\d{1,9})(\.0+)?", code)
    return int(digits[1]) if digits else -1

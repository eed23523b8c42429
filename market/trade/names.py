"""Which names and codes stand for groups of countries rather than for one."""

import re

from sympatry.tables.cells import is_total
from sympatry.tables.text import folded

_WORLD = re.compile(
    r"(the )?world( total)?|total,? (of )?(world|all.*)|all( countries| areas| partners)?|global"
    r"|(весь )?мир( в целом)?|(всего|итого) (по|в) .*|все страны"
)
_CONTINENTS = r"africa|americas?|asia|europe|oceania|caribbean|pacific|middle east|sub saharan"
_QUARTERS = r"(north|south|east|west)(ern)?|(north|south)(east|west)(ern)?|central|middle|latin"
_REGION = re.compile(rf"(({_CONTINENTS}|{_QUARTERS}|caucasus|and|the|other) )+")
_GROUP = re.compile(
    r".*\b(income( countries| economies)?|countries|economies|regions|small states"
    r"|developing states|demographic dividend)|(european union|eu|oecd|ida|ibrd|asean)"
    r"( ?\d+| members| only| total| blend| & ibrd total)?|euro (area|zone)|arab world"
    r"|brics|g ?(7|20)|melanesia|polynesia|australia (and|&) new zealand|antarctic region"
    r"|not classified|central europe and the baltics|fragile and conflict affected situations"
    r"|least developed countries.*|middle east, north africa.*"
    r"|((северн|южн|восточн|западн|центральн|средн|латинск)ая |юго восточная )?"
    r"(азия|европа|америка|океания)|((северн|восточн|западн|центральн)ая )?африка"
    r"|европейский союз|ес( ?\d+)?|снг|еаэс|оэср|страны .*|.* страны|меланезия|полинезия"
)
_REMAINDER = re.compile(
    r"(all )?others?( countries)?|rest of (the )?world|unspecified( area)?|.*\bn\.?e\.?s"
    r"|(прочие|другие|остальные)( страны)?"
)
_FORMER_STATE = re.compile(
    r".*\(former\).*|(ussr|czechoslovakia|yugoslav|serbia and montenegro|belgium-luxembourg"
    r"|netherlands antilles|ethiopia pdr|pacific islands trust|kosovo|(east|west) germany).*"
)
_WORLD_BANK = re.compile(
    "AFE|AFW|ARB|CEB|CSS|EAP|EAR|EAS|ECA|ECS|EMU|EUU|FCS|HIC|HPC|IBD|IBT|IDA|IDB|IDX|INX|LAC|LCN"
    "|LDC|LIC|LMC|LMY|LTE|MEA|MIC|MNA|NAC|OED|OSS|PRE|PSS|PST|SAS|SSA|SSF|SST|TEA|TEC|TLA|TMN"
    "|TSA|TSS|UMC|WLD"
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


def is_world(name: str) -> bool:
    text = re.sub(r"\s*\(.*\)| \+", "", folded(name))
    return is_total(text) or bool(_WORLD.fullmatch(text))


def is_remainder(name: str) -> bool:
    """Many small entities under one name. They overlap with nothing, so they stay."""
    return bool(_REMAINDER.fullmatch(folded(name)))


def why_aggregate(name: str, code: str, scheme: str) -> str | None:
    """The reason to take an entity for a group, or None."""
    number = _number(code)
    if is_world(name):
        return "a total"
    if is_remainder(name) or _FORMER_STATE.fullmatch(folded(name)):
        return None
    if _is_group(folded(name)):
        return "a region or group"
    if (
        (scheme == "fao" and number >= 5000)
        or (scheme == "m49" and number in _M49_GROUPS)
        or (scheme == "country code" and _WORLD_BANK.fullmatch(code))
    ):
        return f"code {code} is a group's"
    return "no country code" if scheme == "owid" and not code else None


def _is_group(name: str) -> bool:
    if name.endswith(("(fao)", "+ (total)", "intra-trade)")):
        return True
    bare = " ".join(re.sub(r"\(.*\)", "", name).replace("-", " ").split())
    spelled = bare.replace("&", "and").replace(",", "") + " "
    if _REGION.fullmatch(spelled) and re.search(_CONTINENTS, spelled):
        return bare not in ("south africa", "america", "pacific")
    return bool(_GROUP.fullmatch(bare))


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

"""Which countries a region or a union holds, so that it is left out only where they are listed."""

import re
from functools import cache
from typing import NamedTuple

# The United Nations' regions, in ISO's codes. Publishers differ on Mexico, so it counts as north.
_REGIONS = {
    "north africa": "DZ EG LY MA SD TN EH",
    "east africa": "BI KM DJ ER ET KE MG MW MU YT MZ RE RW SC SO SS UG TZ ZM ZW",
    "middle africa": "AO CM CF TD CG CD GQ GA ST",
    "southern africa": "BW SZ LS NA ZA",
    "west africa": "BJ BF CV CI GM GH GN GW LR ML MR NE NG SH SN SL TG",
    "north america": "BM CA GL MX PM US",
    "central america": "BZ CR SV GT HN NI PA",
    "caribbean": "AI AG AW BS BB BQ VG KY CU CW DM DO GD GP HT JM MQ MS PR KN LC VC SX TT TC VI",
    "south america": "AR BO BR CL CO EC FK GF GY PY PE SR UY VE",
    "central asia": "KZ KG TJ TM UZ",
    "east asia": "CN HK MO KP JP MN KR TW",
    "southeast asia": "BN KH ID LA MY MM PH SG TH TL VN",
    "south asia": "AF BD BT IN IR MV NP PK LK",
    "west asia": "AM AZ BH CY GE IQ IL JO KW LB OM QA SA PS SY TR AE YE",
    "middle east": "BH IR IQ IL JO KW LB OM QA SA PS SY AE YE",
    "east europe": "BY BG CZ HU PL MD RO RU SK UA",
    "north europe": "DK EE FO FI IS IE LV LT NO SE GB",
    "south europe": "AL AD BA HR GI GR IT MT ME MK PT SM RS SI ES XK",
    "west europe": "AT BE FR DE LI LU MC NL CH",
    "australia and new zealand": "AU NZ",
    "melanesia": "FJ NC PG SB VU",
    "micronesia": "GU KI MH FM NR MP PW",
    "polynesia": "AS CK PF NU WS TK TO TV WF",
}
_WIDER = {
    "sub saharan": ("east africa", "middle africa", "southern africa", "west africa"),
    "africa": ("north africa", "sub saharan"),
    "latin america": ("central america", "caribbean", "south america"),
    "america": ("north america", "latin america"),
    "asia": ("central asia", "east asia", "southeast asia", "south asia", "west asia"),
    "europe": ("east europe", "north europe", "south europe", "west europe"),
    "oceania": ("australia and new zealand", "melanesia", "micronesia", "polynesia"),
}
# Members by the year in which they joined. The United Kingdom is often listed apart from the EU.
_EU = {
    0: "BE FR DE IT LU NL",
    1973: "DK IE",
    1981: "GR",
    1986: "PT ES",
    1995: "AT FI SE",
    2004: "CY CZ EE HU LV LT MT PL SK SI",
    2007: "BG RO",
    2013: "HR",
}
_EU_BY_SIZE = {"12": 1986, "15": 1995, "25": 2004, "27": 2007, "28": 2013}
_UNIONS = {
    r"euro ?(area|zone).*|ea ?\d*": "AT BE CY DE EE ES FI FR GR IE IT LT LU LV MT NL PT SI SK",
    r"efta": "CH IS LI NO",
    r"cis|commonwealth of independent states|снг": "AM AZ BY KZ KG MD RU TJ TM UZ",
    r"eaeu|eurasian economic union|еаэс": "AM BY KZ KG RU",
    r"asean": _REGIONS["southeast asia"],
    r"brics": "BR RU IN CN ZA",
    r"mercosur": "AR BR PY UY",
    r"nafta|usmca": "CA MX US",
    r"southern african customs union": _REGIONS["southern africa"],
}
_SPELLED = {
    r"\b(north|east|west|south(?!ern africa))ern\b": r"\1",
    r"south ?east(ern)?": "southeast",
    r"americas": "america",
    r"central africa": "middle africa",
    r"(s|south) and (cent|central) america|latin america and (the )?caribbean": "latin america",
    r"sub saharan africa": "sub saharan",
    r"pacific|океания": "oceania",
    r"европа": "europe",
    r"азия": "asia",
    r"африка": "africa",
    r"америка": "america",
}


class Members(NamedTuple):
    """The year from which each country belongs. Unless `exact`, they are all who might."""

    since: dict[str, int]
    exact: bool = True


def _region(name: str) -> dict[str, int]:
    if name in _WIDER:
        return {code: 0 for part in _WIDER[name] for code in _region(part)}
    return dict.fromkeys(_REGIONS[name].split(), 0)


@cache
def members(bare: str) -> Members | None:
    """For a name as `names.bare` gives it; None where the members are not known."""
    if union := re.fullmatch(r"(?:european union|eu|европейский союз|ес)\W?(\d\d)?\b.*", bare):
        until = _EU_BY_SIZE.get(union[1] or "")
        joined = {code: year for year, codes in _EU.items() for code in codes.split()}
        fixed = {code: 0 for code, year in joined.items() if until and year <= until}
        return Members(fixed or joined)
    for pattern, codes in _UNIONS.items():
        if re.fullmatch(pattern, bare):
            return Members(dict.fromkeys(codes.split(), 0))
    for pattern, spelling in _SPELLED.items():
        bare = re.sub(pattern, spelling, bare)
    if bare in _REGIONS or bare in _WIDER:
        return Members(_region(bare))
    named = [
        name for name in (*_WIDER, "middle east", "caribbean") if re.search(rf"\b{name}\b", bare)
    ]
    if not named or re.search(r"\b(non|extra|outside)\b", bare):
        return None
    return Members({code: 0 for name in named for code in _region(name)}, exact=False)

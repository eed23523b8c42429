"""Places that are known to hold others: China, Europe's NUTS regions and two Russian ones."""

import re
from collections import defaultdict

import numpy as np

from market.trade import countries, names
from market.trade.overlaps import Side
from sympatry.errors import some
from sympatry.tables.text import folded

PARTS = "the sum of its parts, wherever they are listed"
_NUTS = re.compile(r"([A-Z]{2})([0-9A-Z]{1,3})(:.*)?")


def strike_nested(side: Side, totals: list[str]) -> None:
    _china(side)
    _russia(side, totals)
    if side.scheme.startswith(("geo", "nuts")):
        _nuts(side)
    for second, first in names.SECOND_DEFINITIONS.items():
        for name in side.matching(f"^{second}$"):
            main = side.matching(f"^{first}$")
            side.strike(name, f"it overlaps {some(main)}", side.held(main) > 0)


def _china(side: Side) -> None:
    """The whole goes only from those markets in which its parts stand for it."""
    places = {
        name: names.place_in_china(name, code, side.scheme) for name, code in side.codes.items()
    }
    mainland = [name for name in places if places[name] == "mainland"]
    whole = ("whole", "whole or mainland") if mainland else ("whole",)
    for name in [name for name in places if places[name] in whole and name not in side.kept]:
        own = side.held([name])
        parts = side.held(other for other in places if places[other] in ("mainland", "part"))
        covered = (side.held(mainland) > 0) | ((parts > 0) & (parts >= 0.995 * own))
        side.strike(name, PARTS, covered)
        if ((own > 0) & (parts > 0) & ~covered).any():
            side.findings.warnings.append(
                f"{name} includes Hong Kong, Macao and Taiwan, and some of them are listed "
                "beside it without the mainland, so they count twice. Add the mainland's "
                "rows, or leave those parts out with --exclude."
            )


def _russia(side: Side, totals: list[str]) -> None:
    """With no row for a region without its autonomous areas, the total shows if it holds them."""
    doubtful = []
    for holder, held in names.RUSSIAN_HOLDERS.items():
        rows = side.matching(holder)
        without = [name for name in rows if names.WITHOUT.search(folded(name))]
        wholes = [name for name in rows if name not in without]
        areas = [name for name in side.matching(held) if name not in rows]
        for name in wholes:
            split = side.held(without) > 0
            side.strike(name, PARTS, split)
            doubtful += [(name, areas, np.where(split, 0, side.held(areas)))] if areas else []
    if not doubtful:
        return
    twice = sum(volumes for *_, volumes in doubtful)
    total = side.largest(totals)
    counted = side.held(name for name in side.codes if not side.is_struck(name))
    counted += sum(
        side.held([name]) * (held > 0) for name, _, held in doubtful if side.is_struck(name)
    )
    checked = (total > 0) & (np.abs(counted - total - twice / 2) < 0.75 * twice)
    fit = np.all([side.held([name]) >= volumes for name, _, volumes in doubtful], axis=0)
    inside = np.where(checked, counted - total > twice / 2, fit) & fit
    for name, areas, volumes in doubtful:
        for area in areas:
            side.strike(area, f"a part of {name}", inside & (volumes > 0))
        if (inside & ~checked & (volumes > 0)).any() and not side.is_struck(name):
            side.findings.warnings.append(
                f"{name} was taken to include {some(areas)}, as it does in Rosstat's tables. "
                "If it does not, name them with --keep."
            )


def _nuts(side: Side) -> None:
    """DE holds DE1, which holds DE11. The finest level that makes up the whole is used."""
    by_code = {code: name for name, code in side.countries.items() if not _NUTS.fullmatch(name)}
    by_code |= {"EL": by_code.get("GR", ""), "UK": by_code.get("GB", "")}
    for name in side.codes:
        if (
            (found := _NUTS.fullmatch(name))
            and countries.by_code(found[1])
            and not side.is_struck(name)
        ):
            by_code[found[1] + found[2]] = name
    children = defaultdict(list)
    for code in filter(by_code.get, by_code):
        above = [
            code[:length] for length in range(len(code) - 1, 1, -1) if by_code.get(code[:length])
        ]
        if above:
            children[above[0]].append(code)
    # What stands for each region: its own value, or else that of the regions within it.
    volume: dict[str, np.ndarray] = {}
    within: dict[str, list[str]] = defaultdict(list)
    for code in sorted(children, key=len, reverse=True):
        own = side.held([by_code[code]])
        parts = sum(volume.get(part, side.held([by_code[part]])) for part in children[code])
        within[code] = [each for part in children[code] for each in (part, *within[part])]
        made_up = parts >= 0.9 * own
        side.strike(by_code[code], PARTS, made_up)
        for part in within[code] if not np.all(made_up) else ():
            side.strike(
                by_code[part], f"a part of {by_code[code]}, whose other parts are missing", ~made_up
            )
        volume[code] = np.where(made_up, parts, own)

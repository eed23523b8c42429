"""A market's place among simulated communities, in words."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from experiments.output.page import Tone
from experiments.output.wording import listed

if TYPE_CHECKING:
    from experiments.markets.comparison import Comparison

CAVEAT = (
    "A fit shows compatibility, not cause. Many other mechanisms give the same concentration, so a "
    "fit is no evidence that this one is at work."
)
_FITS, _IN_PART, _NO_FIT = "fits", "fits in part", "does not fit"
_TONES: dict[str, Tone] = {_FITS: "good", _IN_PART: "open", _NO_FIT: "bad"}
_Row = dict[str, Any]
_Period = Callable[[float], str]


def verdicts(found: "Comparison") -> dict[str, str]:
    """By item. A model fits if one setting passes every test, and in part if it gives CR3."""
    return {row["item"]: _verdict(found, row) for row in _chosen(found)}


def tone(found: "Comparison") -> Tone:
    distinct = set(verdicts(found).values())
    return _TONES[distinct.pop()] if len(distinct) == 1 else "open"


def headline(found: "Comparison", period: _Period) -> str:
    """Whether the model fits, and what ε is, in one sentence."""
    rows = _chosen(found)
    model = f"The {found.model} model" if found.scenario else "The neutral model (pure chance)"
    answer = _one_item(found, rows[0], period) if len(rows) == 1 else _several_items(found)
    if found.setting != "environment":
        return f"{model} {answer}."
    if not found.bundled:
        return f"{model} {answer} (ε is its parameter 'environment')."
    return (
        f"{model} {answer} (ε is the strength of competition: how much each seller's sales hold "
        "back its rivals' growth)."
    )


def explanation(found: "Comparison") -> str:
    """What it takes to fit, and how to read ε."""
    if not found.scenario:
        return (
            "In the neutral model no seller is better than another, and shares differ by luck "
            "alone. It fits if the market's CR3 lies within the middle 95% of simulated markets."
        )
    rule = (
        "The model fits if both the market's CR3 and its number of survivors (entities still "
        "trading) lie within the middle 95% of simulated markets"
    )
    if not found.setting:
        return f"{rule}. This model has no ε, or strength of competition, to vary."
    meaning = (
        " At ε = 0 sellers do not affect one another, and doubling ε doubles the harm that they do "
        "each other. It is a setting of the model, and is not measured from prices or conduct."
    )
    return f"{rule} at the same ε." + meaning * found.bundled


def sentences(found: "Comparison", period: _Period) -> list[str]:
    describe = _modelled if found.scenario else _neutral
    return [
        f"{_named(row, period)}: the model {_verdict(found, row)}. {describe(found, row)}"
        for row in _chosen(found)
    ]


def method(found: "Comparison") -> str:
    if scenario := found.scenario:
        return (
            "Each simulated market is a random community with one species for every entity that "
            "had traded the item by that year. Its equations are solved to time "
            f"{scenario.t_end:g}. A species survives if its density is above {scenario.cutoff:g}, "
            "and an entity if its volume is above --cutoff (0 by default). These two thresholds "
            "differ, so CR3 is a better test than the number of survivors."
        )
    return (
        "The neutral model counts individuals, so volumes are cut into lots of equal size, and "
        "each lot counts as one. --per-individual sets the size (by default "
        f"1/{found.individuals:,} of the year's total), and entities with under half a lot are "
        "left out. The simulated markets are Ewens samples with as many lots and entities as the "
        "real one, so the number of survivors is not tested."
    )


def _chosen(found: "Comparison") -> list[_Row]:
    return found.table[found.table["chosen"]].to_dict("records")


def _named(row: _Row, period: _Period) -> str:
    return " in ".join(filter(None, [row["item"], period(row["year"])]))


def _verdict(found: "Comparison", row: _Row) -> str:
    if found.setting == "environment":
        cr3, both = (bool(_range(found, row["item"], matched)) for matched in ("cr3", "both"))
    elif found.scenario:
        cr3, both = row["cr3_inside"], row["cr3_inside"] and row["survivors_inside"]
    else:
        # No size of lot is the true one, so a fit must hold at all that were tried.
        inside = found.table["cr3_inside"][found.table["item"] == row["item"]]
        cr3, both = inside.any(), inside.all()
    return _FITS if both else _IN_PART if cr3 else _NO_FIT


def _one_item(found: "Comparison", row: _Row, period: _Period) -> str:
    verdict, name = _verdict(found, row), _named(row, period)
    varied = found.setting == "environment"
    if verdict == _FITS:
        return f"fits {name}" + f" for ε {_range(found, row['item'], 'both')}" * varied
    if verdict == _NO_FIT and varied:
        return f"does not fit {name} at any ε {_tried(found)}"
    if verdict == _NO_FIT:
        side = "more" if row["cr3"] > row["cr3_high"] else "less"
        return f"does not fit {name}: the market is {side} concentrated than the model allows"
    if not found.scenario:
        return f"fits {name} only in part: the answer depends on the volume that counts as one lot"
    where = f" for ε {_range(found, row['item'], 'cr3')}" * varied
    return f"fits {name} only in part: it gives the right CR3{where}, but not the right survivors"


def _several_items(found: "Comparison") -> str:
    by_item, varied = verdicts(found), found.setting == "environment"
    fits, in_part, no_fit = (
        listed([item for item in by_item if by_item[item] == verdict]) for verdict in _TONES
    )
    clauses = [
        fits and f"fits {fits}" + " at some ε" * varied,
        in_part and f"fits {in_part} only in part",
        no_fit and f"does not fit {no_fit}" + " at any ε tried" * varied,
    ]
    return "; it ".join(filter(None, clauses))


def _modelled(found: "Comparison", row: _Row) -> str:
    among = (
        f"{row['communities']} simulated markets of {row['entities']} entities, the real CR3 of "
        f"{_placed(row, 'cr3')}, and the real number of survivors, {_placed(row, 'survivors')}."
    )
    if not found.setting:
        return f"Among {among}"
    cr3, both = (_range(found, row["item"], matched) for matched in ("cr3", "both"))
    own = f"At the model's own ε of {row['environment']:g}, among {among}"
    if not cr3:
        return f"No ε {_tried(found)} gives the market's CR3. {own}"
    together = (
        f"and its number of survivors too for ε {both}"
        if both
        else "but then not its number of survivors"
    )
    return f"It gives the market's CR3 for ε {cr3}, {together}. {own}"


def _tried(found: "Comparison") -> str:
    return f"from {found.table['environment'].min():g} to {found.table['environment'].max():g}"


def _range(found: "Comparison", item: str, matched: str) -> str:
    rows = found.ranges[(found.ranges["item"] == item) & (found.ranges["matched"] == matched)]
    ends = [(_rough(row.low), _rough(row.high)) for row in rows.itertuples()]
    return " or ".join(
        f"near {low}" if low == high else f"from {low} to {high}" for low, high in ends
    )


def _neutral(found: "Comparison", row: _Row) -> str:
    others = found.table[found.table["item"] == row["item"]]
    steady = others["cr3_inside"].nunique() == 1
    return (
        f"With a volume of {row['per_individual']:,.6g} as one lot, {row['entities']} entities "
        f"hold {row['individuals']:,} lots. Among {row['communities']:,} simulated markets of that "
        f"size, the real CR3 of {_placed(row, 'cr3')}. The answer "
        f"{'is the same' if steady else 'changes'} with lots ten times larger or smaller."
    )


def _rough(value: float) -> str:
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def _placed(row: _Row, what: str) -> str:
    value, low, high = row[what], row[f"{what}_low"], row[f"{what}_high"]
    side = "inside" if row[f"{what}_inside"] else "above" if value > high else "below"
    return (
        f"{value:.3g}{',' if what == 'survivors' else ''} lies {side} the middle 95% "
        f"({low:.3g} to {high:.3g})"
    )

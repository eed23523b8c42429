"""Lists and numbers, as sentences and tables show them."""

import math
from collections.abc import Mapping

from experiments.inference.findings import Finding


def listed(names: list[str], most: int = 3) -> str:
    """Names as a phrase: "a", "a and b", or "a, b, c and 4 more"."""
    words = names if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def several(count: float, one: str, many: str = "") -> str:
    """A number with its noun: "1 run", "2,000 runs"."""
    return f"{count:,.10g} {one if count == 1 else many or one + 's'}"


def worded(finding: Finding, sentences: Mapping[str, str]) -> str:
    """The sentence for this kind of finding, filled with its facts. A list becomes a phrase."""
    facts = {k: listed(v) if isinstance(v, list) else v for k, v in finding.facts.items()}
    return sentences[finding.kind].format(**facts)


def number(value: float) -> str:
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.3g}"


def interval(value: float, low: float, high: float) -> str:
    if not low < high:
        return number(value)
    return f"{number(value)} ({number(low)} to {number(high)})"

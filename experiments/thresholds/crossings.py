"""The places along a span where an outcome changes."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from experiments.inference.findings import Finding
from experiments.thresholds.question import Span


@dataclass(frozen=True)
class Crossing:
    value: float
    #: Whether the event happens above the value, and not below it.
    rising: bool
    method: str
    low: float
    high: float


@dataclass
class Crossings:
    found: list[Crossing] = field(default_factory=list)
    #: With none found: whether the event happens throughout. None if that is unknown.
    throughout: bool | None = None
    caveats: list[Finding] = field(default_factory=list)

    @property
    def only(self) -> Crossing | None:
        return self.found[0] if len(self.found) == 1 else None

    @property
    def value(self) -> float | None:
        return self.only.value if self.only else None

    @property
    def status(self) -> str:
        """ "one" or "several"; with no crossing, "always", "never" or "undecided"."""
        if self.found:
            return "one" if self.only else "several"
        return {True: "always", False: "never", None: "undecided"}[self.throughout]

    def records(self) -> list[dict[str, Any]]:
        return [
            {"value": c.value, "low": c.low, "high": c.high, "rising": c.rising, "method": c.method}
            for c in self.found
        ]


def bisect(
    outcome: Callable[[float], Hashable], low: float, high: float, tolerance: float
) -> tuple[float, float]:
    """Narrow down a place where `outcome` stops being what it is at `low`."""
    first = outcome(low)
    while high - low > tolerance:
        middle = (low + high) / 2
        low, high = (middle, high) if outcome(middle) == first else (low, middle)
    return low, high


def widened(
    middle: float, reach: float, ends: tuple[float, float], sure: Callable[[float, int], bool]
) -> tuple[float, float]:
    """The nearest places below (side −1) and above (+1) `middle` of which one can be `sure`."""
    found = []
    for side, end in zip((-1, 1), ends, strict=True):
        gap, most = reach, abs(end - middle)
        while gap < most and not sure(middle + side * gap, side):
            gap *= 4
        found.append(middle + side * gap if gap < most else end)
    return found[0], found[1]


def bracketed(span: Span, ends: tuple[float, float], rising: bool, method: str) -> Crossing:
    # A bracket that never left an end of the span is closing in on that end.
    position = next((end for end in ends if end in (0, 1)), sum(ends) / 2)
    return Crossing(span.value(position), rising, method, *map(span.value, ends))

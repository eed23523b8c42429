"""What an ensemble is made of: numbered runs, each fixed by the seed and its number alone."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abm.engines import ENGINES, check_engine
from experiments.runs.choice import chosen_engine, highest_peak
from sympatry import limits
from sympatry.arguments import finite_numbers, whole_number
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario
from sympatry.seeds import child_seed

MEASURES = ("alive", "cr3", "hhi", "mean_density")
_COLUMNS = ("community", "engine", *MEASURES, "seed", "failure")


@dataclass(frozen=True)
class Design:
    """Runs are numbered by community, then value, then engine.

    A community keeps its draws at every value and on every engine, so all comparisons are paired.
    """

    scenario: Scenario
    communities: int
    engines: tuple[str, ...] = ("ode",)
    vary: str | None = None
    values: tuple[float, ...] = ()
    #: A number of individuals that is expected, and so is no sign of an explosion.
    peak: float = 0.0

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.communities, len(self.values) or 1, len(self.engines)

    @property
    def runs(self) -> int:
        return math.prod(self.shape)

    def seed_of(self, community: int) -> int:
        # Fifteen digits, which a spreadsheet keeps whole.
        return child_seed(self.scenario.seed, "community", community) >> 15

    def draw(self, community: int, position: int = 0, **changes: Any) -> Scenario:
        """One community's scenario, at the value in this `position` of the sweep."""
        if self.vary:
            value = self.values[position]
            changes[self.vary] = int(value) if value == int(value) else value
        return self.scenario.replace({**changes, "seed": self.seed_of(community)})

    def record(self) -> dict[str, Any]:
        """All that decides the results."""
        return {
            "name": self.scenario.name,
            "scenario": self.scenario.to_dict(),
            "seed": self.scenario.seed,
            "communities": self.communities,
            "engines": list(self.engines),
            "vary": self.vary,
            "values": list(self.values),
        }


def checked_design(
    scenario: Scenario,
    communities: int,
    engine: str | Sequence[str],
    vary: str | None,
    values: Iterable[float] | None,
) -> Design:
    communities = whole_number("communities", communities, 1, limits.COMMUNITIES)
    design = Design(scenario, communities, _engines(engine), *_sweep(vary, values))
    limits.check_limit(
        "runs (communities × values × engines)",
        design.runs,
        limits.COMMUNITIES,
        "Lower communities, or give fewer values.",
    )
    names = {chosen_engine(name, _first(design), design.runs) for name in design.engines}
    return replace(design, engines=tuple(name for name in ("ode", *ENGINES) if name in names))


def rehearsed(design: Design) -> Design:
    """Refuses now what would fail in every community, judging by the first."""
    peaks = (highest_peak(_first(design), name) for name in design.engines if name != "ode")
    return replace(design, peak=max(peaks, default=0.0))


def _first(design: Design) -> Iterator[Scenario]:
    """The first community, at each value."""
    return (design.draw(0, position, samples=21) for position in range(design.shape[1]))


def _engines(engine: str | Sequence[str]) -> tuple[str, ...]:
    given = engine if isinstance(engine, list | tuple) else [engine]
    names = [part.strip() for name in given for part in str(name).split(",")] or [""]
    for name in names:
        try:
            check_engine(name, "ode", "auto")
        except InputError as error:
            raise InputError(f"{error} For several, list them, as in ode,fast.") from None
    return tuple(dict.fromkeys(names))


def _sweep(vary: str | None, values: Any) -> tuple[str | None, tuple[float, ...]]:
    if vary is None and values is None:
        return None, ()
    if not isinstance(vary, str) or not vary.strip():
        raise InputError("vary: name what the values are of, as in environment or species.")
    if vary.strip() in (*_COLUMNS, "name", "samples"):
        raise InputError(f"vary: {vary} cannot be varied. Name a parameter, size or species.")
    listed = list(values) if np.iterable(values) and not isinstance(values, str) else []
    if not listed:
        raise InputError(f"values: list the values of {vary} to try, as in 0.1,1,10.")
    finite_numbers("values", listed, "0.1,1,10")
    return vary.strip(), tuple(sorted(set(np.array(listed).tolist())))

"""Returns from below the cutoff: which of the equations' also happen with individuals."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from experiments.audit.paths import stopped_at
from sympatry.scenario.scenario import Scenario


class Returns(NamedTuple):
    """The equations' returns in one community, by what the same species did in another run."""

    #: It too fell to the cutoff, and was back while the equations had it back.
    happened: int
    #: It was there without having fallen.
    never_fell: int
    #: It was not back.
    missed: int
    #: Of all the returns, those in which the equations fell below one individual.
    below_one: int


def episodes(alive: np.ndarray) -> Iterator[tuple[int, int, int]]:
    """For each return of one species: the samples at which it falls, is back, and falls again."""
    changes = np.diff(alive.astype(int), append=0)
    falls, rises = np.flatnonzero(changes < 0) + 1, np.flatnonzero(changes > 0) + 1
    for fall, next_fall in pairwise(falls):
        yield int(fall), int(rises[rises > fall][0]), int(next_fall)


def compare(equations: np.ndarray, other: np.ndarray, cutoff: float, size: float) -> Returns:
    """Both runs are densities, as times × species."""
    happened = never_fell = missed = below_one = 0
    returning = (np.diff(equations > cutoff, axis=0).sum(axis=0)) > 1
    for expected, alive in zip(equations.T[returning], cutoff < other.T[returning], strict=True):
        for fall, back, end in episodes(expected > cutoff):
            below_one += bool(expected[fall:back].min() * size < 1)
            seen = np.flatnonzero(alive[back:end])
            if not len(seen):
                missed += 1
            elif alive[fall : back + seen[-1]].all():
                never_fell += 1
            else:
                happened += 1
    return Returns(happened, never_fell, missed, below_one)


def count_returns(scenario: Scenario, engine: str, horizons: Sequence[float]) -> list[Returns]:
    equations = stopped_at(scenario, "ode", horizons)
    other = equations if engine == "ode" else stopped_at(scenario, engine, horizons)
    pairs = zip(equations, other, strict=True)
    return [compare(*pair, scenario.cutoff, scenario.size) for pair in pairs]

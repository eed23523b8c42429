"""The horizons at which the equations match each claim, and a model's claims together.

This reading was chosen after the results were known, so it decides no status.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from experiments.audit import rule
from experiments.audit.claims import Claim, studies
from experiments.inference.tables import stretches

# Between the horizons that were read, values are interpolated at this many points to a decade.
_PER_DECADE = 200

Span = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Course:
    """A claim's measured value against the horizon; NaN where a threshold is not crossed."""

    claim: Claim
    horizons: np.ndarray
    values: np.ndarray

    @property
    def matched(self) -> np.ndarray:
        return np.array([rule.matches(self.claim, value) for value in self.values.tolist()])

    @property
    def spans(self) -> list[Span]:
        return spans(self.horizons, self.matched)


@dataclass(frozen=True, eq=False)
class Together:
    """How many of one model's published quantities a single horizon matches.

    Where a source prints two values for a quantity, either counts.
    """

    model: str
    courses: list[Course]
    quantities: int
    #: Those that match at some horizon, each at its own.
    ever: int
    most: int
    #: Where `most` match.
    spans: list[Span]

    @property
    def explained(self) -> bool:
        return self.most == self.quantities


def interpolated(claim: Claim, horizons: Sequence[float], values: np.ndarray) -> Course:
    """A match can be narrower than the gap between two horizons, so the gaps are filled in.

    Measures change as powers of the horizon, and are interpolated so where both ends are positive.
    """
    read = np.array(horizons, float)
    fine = 10 ** (np.arange(_PER_DECADE * np.log10(read[-1])) / _PER_DECADE)
    fine = np.union1d([float(f"{horizon:.3g}") for horizon in fine[fine >= read[0]]], read)
    place = np.interp(np.log(fine), np.log(read), np.arange(len(read)))
    before, after, share = values[place.astype(int)], values[np.ceil(place).astype(int)], place % 1
    with np.errstate(all="ignore"):
        power = before * (after / before) ** share
    linear = before + (after - before) * share
    return Course(claim, fine, np.where((before > 0) & (after > 0), power, linear))


def spans(horizons: np.ndarray, marked: np.ndarray) -> list[Span]:
    """The first and last horizon of each marked stretch."""
    return [(horizons[a].item(), horizons[b - 1].item()) for a, b in stretches(marked)]


def by_model(courses: list[Course]) -> list[Together]:
    """For the models of random communities. Examples and theorems each stand alone."""
    models = defaultdict(list)
    for course in courses:
        if not (study := studies()[course.claim.study]).check:
            models[study.setup].append(course)
    return [together(model, found) for model, found in models.items()]


def together(model: str, courses: list[Course]) -> Together:
    """The courses share their horizons."""
    quantities = defaultdict(list)
    for course in courses:
        claim = course.claim
        quantities[claim.study, claim.measure, claim.of, claim.level, claim.at].append(course)
    matched = np.array(
        [np.any([each.matched for each in values], axis=0) for values in quantities.values()]
    )
    counts = matched.sum(axis=0)
    best = spans(courses[0].horizons, (counts == counts.max()) & (counts > 0))
    ever = int(matched.any(axis=1).sum())
    return Together(model, courses, len(matched), ever, int(counts.max()), best)

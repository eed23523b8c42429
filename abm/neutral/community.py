"""The description of a zero-sum community, which every engine and sampler reads."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.arguments import number_between, whole_number
from sympatry.errors import InputError, brief, check_name, unknown_name
from sympatry.scenario.documents import pandas_labels

_BOUNDARIES = ("periodic", "reflecting")
_STARTS = ("stationary", "monodominant", "distinct")


@dataclass(frozen=True)
class NeutralCommunity:
    """Hubbell's (2001) community: each death is made good at once, so its size never changes.

    Each individual dies at rate 1, so time is in generations. Its place goes to a new species
    with probability `speciation`; failing that, to an immigrant with probability `immigration`;
    failing that, to the offspring of another individual.

    Args:
        individuals: How many there are, well mixed. Give this or `shape`.
        shape: One individual on each site of a segment, `(length,)`, or a grid, `(rows, columns)`.
        speciation: The probability that a vacancy goes to a new species.
        immigration: The probability that it goes to an immigrant, if not to a new species.
        metacommunity: The immigrants' species, as counts or shares. They are species 0, 1, ...
        theta: In place of `metacommunity`: each run draws its own, with this biodiversity number.
        initial: Counts of species 0, 1, ..., placed at random; or "stationary" (a draw from the
            neutral stationary state), "monodominant" (one species) or "distinct" (all differ).
        fitness: For species 0, 1, ...: parents are chosen in proportion to it.
        fitness_spread: Every other species draws its fitness evenly from 1 ± this.
        dispersal: In space, a parent lies at most this many sites away along each axis.
        boundary: In space, "periodic", or "reflecting" for edges with nothing beyond them.

    Examples:
        >>> island = sy.NeutralCommunity(500, immigration=0.1, theta=20)
    """

    individuals: int = 0
    _: KW_ONLY
    shape: Sequence[int] = ()
    speciation: float = 0.0
    immigration: float = 0.0
    metacommunity: Sequence[float] = ()
    theta: float | None = None
    initial: str | Sequence[int] = "stationary"
    fitness: Sequence[float] = ()
    fitness_spread: float = 0.0
    dispersal: int = 1
    boundary: str = "periodic"

    def __post_init__(self) -> None:
        for name in ("speciation", "immigration", "fitness_spread"):
            self._set(name, number_between(name, getattr(self, name), 0, 1))
        self._match_labels()
        self._check_start()
        self._check_space()
        self._check_immigrants()
        self._check_fitness()

    @property
    def newcomer_chance(self) -> float:
        """The probability that a vacancy is not filled by a local parent."""
        return self.speciation + (1 - self.speciation) * self.immigration

    @property
    def is_neutral(self) -> bool:
        """Whether every species, present or to come, has the same fitness."""
        return self.fitness_spread == 0 and all(value == 1 for value in self.fitness)

    @property
    def listed_species(self) -> int:
        """How many species the description names, in `initial`, `metacommunity` or `fitness`."""
        counts = () if isinstance(self.initial, str) else self.initial
        return max(len(counts), len(self.metacommunity), len(self.fitness))

    def to_dict(self) -> dict[str, Any]:
        """The arguments that build this community again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _match_labels(self) -> None:
        """Series that name their species are matched by name, and not by position."""
        absent = {"initial": 0, "metacommunity": 0, "fitness": 1}
        given = {name: getattr(self, name) for name in absent}
        series = {name: each for name, each in given.items() if _is_named(each)}
        if len(series) < 2 or not all(each.index.is_unique for each in series.values()):
            return
        labels = list(dict.fromkeys(label for each in series.values() for label in each.index))
        if len(labels) < sum(map(len, series.values())):
            for name, each in series.items():
                self._set(name, each.reindex(labels, fill_value=absent[name]))

    def _check_start(self) -> None:
        if not isinstance(self.initial, str):
            counts = _amounts("initial", self.initial)
            if not sum(counts) or any(count % 1 for count in counts):
                raise InputError("initial: give whole numbers of individuals, such as 30,70.")
            self._set("initial", tuple(map(int, counts)))
        elif self.initial not in _STARTS:
            raise unknown_name("initial state", self.initial, _STARTS)

    def _check_space(self) -> None:
        most = limits.NEUTRAL_COMMUNITY
        sides = self.shape if isinstance(self.shape, Sequence | np.ndarray) else (self.shape,)
        self._set("shape", tuple(whole_number("shape", side, 2, most) for side in sides))
        if len(self.shape) > 2:
            raise InputError("shape: give one length for a segment, or two for a grid.")
        counted = 0 if isinstance(self.initial, str) else sum(self.initial)
        sizes = {
            "individuals": whole_number("individuals", self.individuals or 0, 0, most),
            "shape": math.prod(self.shape) if self.shape else 0,
            "initial": counted,
        }
        given = {name: size for name, size in sizes.items() if size}
        if len(set(given.values())) > 1:
            listed = ", ".join(f"{name} gives {size:,}" for name, size in given.items())
            raise InputError(f"individuals: {listed}. Make them equal, or leave one out.")
        self._set("individuals", whole_number("individuals", max(sizes.values()), 2, most))
        self._set("dispersal", whole_number("dispersal", self.dispersal, 1, most))
        check_name("boundary", self.boundary, _BOUNDARIES)
        if not self.shape and self.dispersal != 1:
            raise InputError("dispersal: a well-mixed community has none. Give a shape too.")
        if self.shape and self.boundary == "periodic" and 2 * self.dispersal >= min(self.shape):
            raise InputError(
                f"dispersal: {self.dispersal} each way reaches right round a periodic side of "
                f"{min(self.shape)}. Lower it, enlarge the shape, or use a reflecting boundary."
            )

    def _check_immigrants(self) -> None:
        self._set("metacommunity", _amounts("metacommunity", self.metacommunity))
        if self.metacommunity and not 0 < sum(self.metacommunity) < math.inf:
            raise InputError("metacommunity: give at least one species a share above 0.")
        if self.theta is not None:
            self._set("theta", number_between("theta", self.theta, 0, limits.NEUTRAL_THETA))
        sources = bool(self.metacommunity) + (self.theta is not None)
        if sources == 2 or (self.immigration and not sources):
            raise InputError(
                "immigration: say where immigrants come from, with either theta or metacommunity."
            )
        if sources and not self.immigration:
            raise InputError(
                "immigration: it is 0, so the metacommunity (or theta) would have no effect. "
                "Give a probability, such as 0.1; or, for a closed community, give speciation."
            )

    def _check_fitness(self) -> None:
        self._set("fitness", _amounts("fitness", self.fitness))
        if self.fitness_spread > 0.9:
            raise InputError("fitness_spread: give at most 0.9, so that all can reproduce.")
        if not self.fitness:
            return
        counts = () if isinstance(self.initial, str) else self.initial
        named = max(len(counts), len(self.metacommunity))
        if len(self.fitness) != named:
            raise InputError(
                f"fitness: {len(self.fitness)} values, but initial and metacommunity list "
                f"{named} species. Give one value for each, or use fitness_spread."
            )
        if max(*self.fitness, 1) > limits.NEUTRAL_FITNESS_RATIO * min(*self.fitness, 1):
            raise InputError(
                f"fitness: give values near 1, within a factor of {limits.NEUTRAL_FITNESS_RATIO} "
                "of 1 and of each other."
            )


def _is_named(values: Any) -> bool:
    labels = pandas_labels(values)
    return len(labels) == 1 and labels[0] is not None


def _amounts(field: str, values: Any) -> tuple[float, ...]:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.array(math.nan)
    if array.ndim != 1 or not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{field}: give a list of numbers, none negative, not {brief(values)}.")
    return tuple(array.tolist())

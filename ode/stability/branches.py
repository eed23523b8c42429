"""Follows stationary points as a parameter changes, by pseudo-arclength continuation.

A place on a branch is the logarithms of the populations present, and last the parameter's position
in cells. Steps land on every whole position, so a branch can tell where another has already been.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ode.stability.balance import by_difference, states_of
from ode.stability.points import Equilibrium, classify
from ode.stability.search import stays_empty
from ode.stability.systems import System
from sympatry.runner import checkpoint

_MOST_STEPS, _SHORTEST_STEP = 3000, 1e-6
#: A branch ends once a logarithm has run this far within one cell: to zero, or to infinity.
_RUN_AWAY = 16.0


class Axis:
    """Values from `low` to `high`. Cells are even, but shrink geometrically towards a zero."""

    def __init__(self, low: float, high: float, cells: int) -> None:
        self.width = (high - low) / cells
        self.bent = 0 <= low < self.width
        # The ends are often special, as a rate of 0 is. So are round numbers, which no line meets.
        margin = 1e-9 * (high - low)
        self._start, end = self._unbent(low + margin), self._unbent(high - margin)
        self.cells = math.ceil(end - self._start)
        self._stride = (end - self._start) / self.cells

    def _unbent(self, value: float) -> float:
        share = value / self.width
        return share + math.log(-math.expm1(-share)) if self.bent else share

    def value(self, position: float) -> float:
        skew = 1e-3 * math.sin(math.pi * position / self.cells)
        share = self._start + (position + skew) * self._stride
        return self.width * float(np.logaddexp(0, share) if self.bent else share)

    def position(self, value: float) -> float:
        """To within a small part of a cell."""
        share = self._unbent(max(value, self.value(0)))
        return min((share - self._start) / self._stride, self.cells)


class Node(NamedTuple):
    place: np.ndarray
    value: float
    point: Equilibrium


class Face:
    """The branches on which one set of populations is present."""

    def __init__(
        self,
        system_at: Callable[[float], System],
        axis: Axis,
        present: np.ndarray,
        seeds: list[tuple[float, np.ndarray]],
    ) -> None:
        self.system_at, self.axis, self.present = system_at, axis, present
        self._seeds = [np.append(np.log(u[present]), axis.position(value)) for value, u in seeds]
        *spreads, width = np.ptp(self._seeds, axis=0)
        # Seeds from a single value say nothing of how far their branch moves.
        spread = max(spreads, default=0) if width else 1.0
        #: The change of each coordinate that counts as one step.
        self.units = np.append(np.full(present.sum(), np.clip(spread / 30, 1e-4, 0.15)), 1.0)
        self._visited: dict[float, list[np.ndarray]] = {}
        #: Places past which a branch could not be followed.
        self.kinks: list[np.ndarray] = []
        self._beyond: list[np.ndarray] = []

    def branches(self, wanted: Callable[[Equilibrium], bool]) -> Iterable[list[Node]]:
        """Each ends at the range's end, a kink, the boundary, or a point that is not `wanted`."""
        for place in self._starts():
            if place is None or self._is_visited(place) or not (first := self.node(place)):
                continue
            if not wanted(first.point) or (tangent := self.tangent(place)) is None:
                continue
            before, after = (self._follow(place, way * tangent, wanted) for way in (-1, 1))
            yield [*reversed(before), first, *after]

    def _starts(self) -> Iterable[np.ndarray | None]:
        moved = [
            (seed, self._at_position(np.append(seed[:-1], round(seed[-1])))) for seed in self._seeds
        ]
        yield from (place for _, place in moved)
        stranded = [seed for seed, place in moved if place is None]
        for seed in stranded[:: 1 + len(stranded) // 12]:
            yield None if self._is_near_a_branch(seed) else self._at_position(seed)
        # Following these may add to them.
        yield from map(self._at_position, self._beyond)

    def _is_near_a_branch(self, place: np.ndarray) -> bool:
        """For a seed beside a fold, which has no twin on the nearest line."""
        lines = (math.floor(place[-1]), math.ceil(place[-1]))
        others = [other for line in lines for other in self._visited.get(line, [])]
        return any(abs(other - place)[:-1].max(initial=0) < 0.5 for other in others)

    def _is_visited(self, place: np.ndarray) -> bool:
        """Marks the place, too."""
        others = self._visited.setdefault(place[-1], [])
        if any(abs(other - place).max() < 1e-7 for other in others):
            return True
        others.append(place)
        return False

    def node(self, place: np.ndarray) -> Node | None:
        value, state = self.axis.value(place[-1]), states_of(self.present, place[:-1])
        system = self.system_at(value)
        if not stays_empty(system, state):
            return None
        return Node(place, value, classify(system, state))

    def _follow(
        self, place: np.ndarray, tangent: np.ndarray, wanted: Callable[[Equilibrium], bool]
    ) -> list[Node]:
        nodes: list[Node] = []
        start, anchor, step, farthest = place, place, 1.0, 0.0
        for _ in range(_MOST_STEPS):
            checkpoint()
            if place[-1] == (self.axis.cells if tangent[-1] > 0 else 0):
                break
            ahead = self._step(place, tangent, step)
            node = ahead and self.node(ahead[0])
            if not (ahead and node):
                step /= 3
                if step > _SHORTEST_STEP:
                    continue
                self._seed_beyond(place)
                break
            place, tangent = ahead
            nodes.append(node)
            if place[-1] % 1 == 0:
                anchor = place
                if self._is_visited(place):
                    break
            drift, away = abs(place - anchor).max(), np.linalg.norm((place - start) / self.units)
            farthest = max(farthest, float(away))
            looped = anchor is start and away < 0.3 * farthest
            if drift > _RUN_AWAY or looped or not wanted(node.point):
                break
            drift = abs(place - anchor)[:-1].max(initial=0)
            step = min(2 * step, 1.5 + min(0.5 * drift, 2) * (drift > 0.5) / self.units[0])
        return nodes

    def _seed_beyond(self, place: np.ndarray) -> None:
        """Past a kink, the next smooth piece may be too short to hold a seed of its own."""
        if any(abs(place - kink).max() < 1e-2 for kink in self.kinks) or len(self.kinks) > 20:
            return
        self.kinks.append(place)
        for side in (-1e-3, 1e-3):
            self._beyond.append(np.append(place[:-1], place[-1] + side))

    def _step(
        self, place: np.ndarray, tangent: np.ndarray, step: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The next place and its tangent, unless the branch bends too much for this step."""
        below, above = math.ceil(place[-1]) - 1, math.floor(place[-1]) + 1
        line = above if tangent[-1] > 0 else below
        lands = abs(line - place[-1]) <= step * abs(tangent[-1])
        step = (line - place[-1]) / tangent[-1] if lands else step
        guess = place + step * tangent * self.units
        guess[-1] = line if lands else guess[-1]
        if lands or abs(tangent[-1]) > 0.5:
            found = self._at_position(guess)
        else:
            found = self.corrected(guess, tangent)
        if found is None or not (lands or below < found[-1] < above):
            return None
        if np.linalg.norm((found - guess) / self.units) > 0.25 * step + 1e-7:
            return None
        onward = self.tangent(found)
        if onward is None or abs(onward @ tangent) < 0.9:
            return None
        return found, onward * np.sign(onward @ tangent)

    def _balance(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        system = self.system_at(self.axis.value(place[-1]))
        with np.errstate(all="ignore"):
            residuals, slopes = by_difference(system, self.present, place[None, :-1])
        return residuals[0], slopes[0] * self.units[:-1]

    def _drift(self, place: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """The residuals' derivative with respect to the position."""
        nudge = 1e-6 if place[-1] < self.axis.cells / 2 else -1e-6
        moved = self._balance(np.append(place[:-1], place[-1] + nudge))[0]
        return (moved - residuals) / nudge if len(moved) == len(residuals) else residuals * np.nan

    def tangent(self, place: np.ndarray) -> np.ndarray | None:
        if not self.present.any():
            return np.ones(1)
        residuals, slopes = self._balance(place)
        matrix = np.column_stack([slopes, self._drift(place, residuals)])
        return np.linalg.svd(matrix)[2][-1] if np.isfinite(matrix).all() else None

    def is_symmetric(self, place: np.ndarray) -> bool:
        """Where two branches cross: whether the other does so with the parameter at rest."""
        left, _, right = np.linalg.svd(self._balance(place)[1])
        state, nudge = np.exp(place[:-1]), 1e-3 * right[-1]
        sides = [np.append(np.log(state * (1 + way * nudge)), place[-1]) for way in (1, -1)]
        residuals = np.array([self._balance(side)[0] for side in sides]) @ left[:, len(state) - 1 :]
        # Along the critical direction the residual is odd at a pitchfork, and otherwise even.
        even, odd = abs(residuals.sum(axis=0)).max(), abs(residuals[0] - residuals[1]).max()
        return bool(even < odd)

    def _at_position(self, guess: np.ndarray) -> np.ndarray | None:
        return self.corrected(guess, None)

    def corrected(self, guess: np.ndarray, across: np.ndarray | None) -> np.ndarray | None:
        """The branch in the plane through `guess` normal to `across`, or else at its position."""
        place, drift = guess.copy(), None
        for number in range(20 * bool(self.present.any())):
            if not (0 <= place[-1] <= self.axis.cells and abs(place - guess).max() < 5):
                return None
            residuals, matrix = self._balance(place)
            error = abs(residuals).max()
            if error < 1e-15:
                return place
            if across is not None:
                drift = self._drift(place, residuals) if drift is None or number % 3 == 0 else drift
                if len(drift) != len(residuals):
                    return None
                matrix = np.vstack([np.column_stack([matrix, drift]), across])
                residuals = np.append(residuals, 0)
            if not (np.isfinite(matrix).all() and np.isfinite(error)):
                return None
            change = np.linalg.lstsq(matrix, residuals)[0]
            place[: len(change)] -= change * self.units[: len(change)]
            if error < 1e-12:
                return place if 0 <= place[-1] <= self.axis.cells else None
        return None if self.present.any() else place


def faces(
    system_at: Callable[[float], System], axis: Axis, seeds: Iterable[tuple[float, np.ndarray]]
) -> list[Face]:
    """From stationary states, each with the parameter's value there."""
    groups: dict[bytes, list[tuple[float, np.ndarray]]] = {}
    for value, state in seeds:
        groups.setdefault((state > 0).tobytes(), []).append((value, state))
    return [Face(system_at, axis, group[0][1] > 0, group) for group in groups.values()]

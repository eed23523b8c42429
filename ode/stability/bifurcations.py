"""The places along branches of stationary points where an eigenvalue crosses the border.

The real parts of the eigenvalues are watched themselves, in order of size, so a neutral saddle
raises no alarm. So are their product, and each absent population's growth when rare.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from ode.stability.branches import Axis, Face, Node, faces
from ode.stability.points import Equilibrium
from ode.stability.search import Search, find_equilibria
from ode.stability.systems import local_system
from sympatry.progress import staged
from sympatry.scenario.scenario import Scenario

#: With more populations the unstable branches are too many, and only stable ones are followed.
MOST_IN_FULL = 4
#: Changes of stability that are no bifurcation of smooth equations.
BORDERS = ("kink", "line of rests")


@dataclass(frozen=True, eq=False)
class Bifurcation:
    #: "hopf", "fold", "transcritical", "pitchfork", "period-doubling", "neimark-sacker"; or one
    #: of `BORDERS`.
    kind: str
    value: float
    state: np.ndarray
    #: Whether a state that is stable beside it takes part.
    stable: bool
    #: The absent populations whose growth when rare changes sign.
    invaders: tuple[int, ...] = ()
    #: Of the oscillation that is born, if one is.
    period: float | None = None
    #: At a fold: +1 if the two stationary points lie above the value, and −1 if below.
    side: int = 0


class Branch(NamedTuple):
    values: np.ndarray
    states: np.ndarray
    stable: np.ndarray


class Diagram(NamedTuple):
    branches: list[Branch]
    bifurcations: list[Bifurcation]
    borders: list[Bifurcation]


class _LostError(Exception):
    """The branch could not be found, or has no Jacobian, between two of its nodes."""


def find_bifurcations(
    scenario_at: Callable[[float], Scenario], searches: dict[float, Search], cells: int = 40
) -> Diagram:
    """On the branches through the points of `searches`, between the least and greatest value."""
    axis = Axis(min(searches), max(searches), cells)
    shrunk = [value for line in range(0, axis.cells, 3) if (value := axis.value(line)) < axis.width]
    searches = searches | {v: find_equilibria(scenario_at(v)) for v in shrunk if axis.bent}
    system = next(iter(searches.values())).system
    system_at = lru_cache(maxsize=400)(lambda value: local_system(scenario_at(value)))

    def wanted(point: Equilibrium) -> bool:
        return point.stable or system.count <= MOST_IN_FULL

    seeds = [
        (value, point.state)
        for value, search in searches.items()
        for point in search.points
        if point.isolated and wanted(point)
    ]
    branches = []
    found: list[Bifurcation] = []
    for face in staged("Locating bifurcations", faces(system_at, axis, seeds)):
        for nodes in face.branches(wanted):
            curve = _Curve(face, nodes, system.generations)
            found += curve.bifurcations()
            branches.append(curve.branch())
        found += [_at_kink(node) for node in map(face.node, face.kinks) if node]
    found = _without_repeats(
        [each for each in found if each.stable or system.count <= MOST_IN_FULL], axis
    )
    smooth = [each for each in found if each.kind not in BORDERS]
    near = [
        border
        for border in found
        if border.kind in BORDERS
        and (border.stable or border.kind != "kink")
        and not any(abs(border.value - each.value) < 1e-3 * axis.width for each in smooth)
    ]
    return Diagram(branches, smooth, near)


def _at_kink(node: Node) -> Bifurcation:
    return Bifurcation("kink", node.value, node.point.state, node.point.stable)


def _without_repeats(found: list[Bifurcation], axis: Axis) -> list[Bifurcation]:
    """Several tests, and both branches that cross, may find one point."""
    kept: list[Bifurcation] = []
    for new in sorted(found, key=lambda each: (each.kind != "pitchfork", not each.stable)):
        rough = new.kind in (*BORDERS, "pitchfork", "transcritical") and not new.invaders
        reach = 1e-3 * axis.width if rough else 1e-9 * abs(new.value) + 1e-11 * axis.width
        # The side branch of a pitchfork turns back there, as a fold's does.
        if new.kind == "fold" and any(
            old.kind == "pitchfork"
            and abs(old.value - new.value) <= 1e-6 * axis.width
            and np.allclose(old.state, new.state, 1e-2, 0)
            for old in kept
        ):
            continue
        if not any(
            (old.kind == new.kind or (old.kind == "pitchfork" and new.kind == "transcritical"))
            and abs(old.value - new.value) <= reach
            and old.invaders == new.invaders
            and np.allclose(old.state, new.state, 1e-2 if rough else 1e-5, 0)
            for old in kept
        ):
            kept.append(new)
    return sorted(kept, key=lambda each: each.value)


class _Curve:
    """One branch. Position k is node k, and fractions lie between nodes."""

    def __init__(self, face: Face, nodes: list[Node], generations: bool) -> None:
        self.face, self.generations = face, generations
        self.nodes = dict[float, Node](enumerate(nodes))
        self.last = len(nodes) - 1
        self.inner = max(len(node.point.inner) for node in nodes)
        self.tests = np.array([self._tests(node.point) for node in nodes])
        self.noise = 1e-11 * np.array([_pace(node.point) for node in nodes])
        places = np.array([node.place for node in nodes]) / face.units
        self.lengths = np.append(0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum())

    def _growth(self, values: np.ndarray) -> np.ndarray:
        return abs(values) - 1 if self.generations else values.real

    def _tests(self, point: Equilibrium) -> np.ndarray:
        """Each population's growth when rare; the product's sign; then the real parts."""
        if point.kind == "singular" or len(point.inner) != self.inner:
            return np.full(len(point.state) + 1 + self.inner, np.nan)
        values = point.inner - self.generations
        product = np.prod(np.sign(values.real[values.imag == 0])) * abs(values).min(initial=np.inf)
        tests = np.concatenate([point.invasion, [product], np.sort(self._growth(point.inner))])
        return np.where(np.isfinite(tests), tests, np.nan)

    def _node(self, position: float) -> Node:
        if position not in self.nodes:
            whole, share = divmod(position, 1)
            first, second = self.nodes[whole].place, self.nodes[whole + 1].place
            chord = (second - first) / self.face.units
            chord /= np.linalg.norm(chord)
            across = None if abs(chord[-1]) > 0.8 else chord
            place = self.face.corrected(first + share * (second - first), across)
            node = None if place is None else self.face.node(place)
            if node is None:
                raise _LostError
            self.nodes[position] = node
        return self.nodes[position]

    def _test(self, position: float, which: int, sign: float = 1.0) -> float:
        value = self._tests(self._node(position).point)[which]
        if np.isnan(value):
            raise _LostError
        return float(sign * value)

    def bifurcations(self) -> Iterator[Bifurcation]:
        for which, column in enumerate(self.tests.T):
            clear = np.flatnonzero(abs(column) > self.noise).tolist()
            signs = {float(k): np.sign(column[k]) for k in clear}
            signs |= dict(self._dips(which))
            for low, high in pairwise(sorted(signs)):
                if signs[low] != signs[high] and high - low < 4:
                    yield self._between(low, high, which)

    def _dips(self, which: int) -> Iterable[tuple[float, float]]:
        """Places where a test changes sign and changes back, all between neighbouring nodes."""
        for k in range(1, self.last):
            values, lengths = self.tests[k - 1 : k + 2, which], self.lengths[k - 1 : k + 2]
            sign = np.sign(values[1])
            if not (sign * values > self.noise[k]).all() or np.diff(lengths).min() < 1e-9:
                continue
            values = sign * values
            slopes = np.diff(values) / np.diff(lengths)
            bend = (slopes[1] - slopes[0]) / (lengths[2] - lengths[0])
            if bend <= 0:
                continue
            lowest = lengths[:2].mean() - slopes[0] / (2 * bend)
            depth = values[1] - bend * (lengths[1] - lowest) ** 2
            at_end = (k == 1 and lowest < lengths[1]) or (
                k == self.last - 1 and lowest > lengths[1]
            )
            inside = lengths[0] < lowest < lengths[2] and (at_end or values.argmin() == 1)
            if inside and depth < 0.25 * values.max():
                with suppress(_LostError):
                    best = minimize_scalar(
                        self._test,
                        bounds=(k - 1, k + 1),
                        args=(which, sign),
                        options={"xatol": 1e-6},
                    )
                    if best.fun < -self.noise[k]:
                        yield float(best.x), -sign

    def _between(self, low: float, high: float, which: int) -> Bifurcation:
        ends = [self._node(low), self._node(high)]
        size = max(abs(self._test(end, which)) for end in (low, high))
        with suppress(_LostError):
            brentq(self._test, low, high, args=(which,), xtol=1e-11, disp=False)
        tried = [p for p in self.nodes if low <= p <= high]
        gaps = np.abs([self._tests(self.nodes[p].point)[which] for p in tried])
        node = self.nodes[tried[int(np.nanargmin(gaps))]]
        point, count = node.point, len(node.point.state)
        stable = any(end.point.stable for end in ends)
        if np.nanmin(gaps) > 1e-4 * size + 100 * self.noise[int(low)]:
            return self._jump(tried, which, stable)
        if which < count:
            invaders = np.flatnonzero(
                np.all([e.point.invasion == e.point.invasion[which] for e in ends], 0)
            )
            idle = (abs(self.tests[int(low) : int(low) + 2, :count]) <= self.noise[int(low)]).all(0)
            kind = "line of rests" if idle.any() else "transcritical"
            return Bifurcation(kind, node.value, point.state, stable, tuple(invaders.tolist()))
        distances = (
            abs(point.inner - self.generations)
            if which == count
            else abs(self._growth(point.inner))
        )
        critical = point.inner[distances.argmin()]
        others = np.delete(self._growth(point.inner), distances.argmin())
        # A stable stretch may be too short to hold a node.
        stable |= bool((others < 1e-6 * size).all() and not point.invadable)
        if critical.imag:
            turn = abs(np.angle(critical) if self.generations else critical.imag)
            kind = "neimark-sacker" if self.generations else "hopf"
            return Bifurcation(kind, node.value, point.state, stable, period=2 * np.pi / turn)
        if self.generations and critical.real < 0:
            return Bifurcation("period-doubling", node.value, point.state, stable, period=2.0)
        return self._at_zero(node, ends, stable)

    def _jump(self, tried: list[float], which: int, stable: bool) -> Bifurcation:
        values = {p: self._tests(self.nodes[p].point)[which] for p in sorted(tried)}
        steps = [(b - a, a) for a, b in pairwise(values) if not values[a] * values[b] > 0]
        node = self.nodes[min(steps)[1]]
        return Bifurcation("kink", node.value, node.point.state, stable)

    def _at_zero(self, node: Node, ends: list[Node], stable: bool) -> Bifurcation:
        """The branch turns back at a fold. If it goes on, another branch crosses it."""
        chord = (ends[1].place - ends[0].place) / self.face.units
        tangents = [self.face.tangent(end.place) for end in ends]
        ways = [0 if each is None else np.sign(each[-1] * (each @ chord)) for each in tangents]
        if ways[0] * ways[1] < 0:
            side = int(np.sign(ends[0].value - node.value))
            return Bifurcation("fold", node.value, node.point.state, stable, side=side)
        kind = "pitchfork" if self.face.is_symmetric(node.place) else "transcritical"
        return Bifurcation(kind, node.value, node.point.state, stable)

    def branch(self) -> Branch:
        nodes = [self.nodes[position] for position in sorted(self.nodes)]
        columns = zip(*((n.value, n.point.state, n.point.stable) for n in nodes), strict=True)
        return Branch(*map(np.array, columns))


def _pace(point: Equilibrium) -> float:
    return float(abs(point.eigenvalues).max(initial=0))

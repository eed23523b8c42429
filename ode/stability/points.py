"""One stationary point: its Jacobian, eigenvalues, kind and invasion growth rates."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy.sparse.csgraph import connected_components

from ode.stability import edges
from ode.stability.systems import System


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Arrays follow `scenario.populations`. For a map, the eigenvalues are multipliers."""

    state: np.ndarray
    jacobian: np.ndarray
    #: The fastest-growing first. Each conserved total, and each population that a drain holds at
    #: zero, takes one away; a singular point has none.
    eigenvalues: np.ndarray
    #: Whether every small disturbance dies out. A centre or a degenerate point is not stable.
    stable: bool
    #: "node", "saddle", "focus", "centre", "degenerate", "absorbing" or "singular".
    kind: str
    #: The growth rate of each absent population when rare (per generation, as a logarithm, for a
    #: map); NaN for those present.
    invasion: np.ndarray
    #: Whether an absent population would grow.
    invadable: bool
    #: The sign of det(−J), or of det(I − J) for a map; 0 at a zero eigenvalue.
    index: int
    #: False where the point stands for a whole line or surface of stationary points.
    isolated: bool = True
    #: True where the seasons move the state, so that only their average rests here.
    averaged: bool = False
    #: True where the invasion rates, and so `stable`, come from following the seasons.
    followed: bool = False
    #: The eigenvalues while the absent populations stay away.
    inner: np.ndarray = field(default_factory=lambda: np.empty(0, complex))

    @property
    def present(self) -> np.ndarray:
        return self.state > 0

    @property
    def undecided(self) -> bool:
        return self.kind == "singular" and not self.invadable and len(self.state) > 1

    @property
    def holds_its_own(self) -> bool:
        """For a flow, whether it is stable while the absent populations stay away."""
        return self.kind != "singular" and bool((self.inner.real < 0).all())


def classify(system: System, state: np.ndarray, *, isolated: bool = True) -> Equilibrium:
    """Linearise at a stationary `state`, within any conserved totals."""
    with np.errstate(all="ignore"):
        gains, losses = system.slopes(state)
        jacobian = gains if system.generations else gains - losses
        gross, held = np.abs(gains) + np.abs(losses), np.zeros(len(state), bool)
        if system.reversible:
            # A rate that changes sign may have no slope at the point, to judge a zero by.
            gross = np.fmax(gross, np.abs(system.slopes(0.99 * state)).sum(axis=0))
        if system.typed and not system.linear:
            rates, held = edges.growth_when_rare(system, state)
            if not edges.is_smooth(system, state, gross, ~held):
                return _singular(system, state, rates, isolated)
            if held.any():
                jacobian = edges.jacobian_while_held(system, state, held)
                gross[held], gross[:, held] = 0, 0

    eigenvalues, growth, signs, blocks = _growth(system, jacobian, gross)
    # Linked chambers invade together, at the leading eigenvalue of their block.
    leading = np.full(blocks.max() + 1, -np.inf)
    np.maximum.at(leading, blocks[~held], growth[~held])
    invasion = np.where(state > 0, np.nan, leading[blocks])
    invadable = bool((signs[state == 0] > 0).any())
    free = np.arange(len(state))
    if len(system.totals.values):
        sizes = np.where(state > 0, state, 1e-9 * system.typical)
        free, reduced = system.totals.reduced(jacobian, sizes)
        eigenvalues, growth, signs, _ = _growth(system, reduced, gross[np.ix_(free, free)])
    signs[held[free]] = -1
    turning, shown = eigenvalues.imag != 0, ~held[free]
    straight = ~turning & ((eigenvalues.real > 0) | (not system.generations))
    stable, order = bool((signs < 0).all()), np.lexsort((-eigenvalues.imag, -growth))
    return Equilibrium(
        state=state,
        jacobian=jacobian,
        eigenvalues=eigenvalues[order[shown[order]]],
        stable=stable,
        kind="absorbing" if stable and held.any() else _kind(signs, turning),
        invasion=invasion,
        invadable=invadable,
        index=int(np.prod(-signs[straight])),
        isolated=isolated,
        averaged=not system.rests_all_year(state),
        inner=eigenvalues[state[free] > 0],
    )


def held_at_jump(system: System, state: np.ndarray) -> Equilibrium:
    """A rest that an orbit has reached, at which a rate jumps."""
    point = _singular(system, state, np.full(len(state), np.nan), isolated=True)
    return replace(point, stable=len(state) == 1)


def _singular(system: System, state: np.ndarray, rates: np.ndarray, isolated: bool) -> Equilibrium:
    return Equilibrium(
        state=state,
        jacobian=np.full((len(state), len(state)), np.nan),
        eigenvalues=np.empty(0, complex),
        stable=len(state) == 1 and edges.attracts_alone(system, state),
        kind="singular",
        invasion=rates,
        invadable=bool((rates > 0).any()),
        index=0,
        isolated=isolated,
        averaged=not system.rests_all_year(state),
    )


def _growth(system: System, jacobian: np.ndarray, gross: np.ndarray) -> tuple[np.ndarray, ...]:
    """Eigenvalues, the growth rate that each stands for, its sign, and its block."""
    eigenvalues, margins, blocks = _spectrum(system, jacobian, gross)
    with np.errstate(divide="ignore"):
        growth = np.log(np.abs(eigenvalues)) if system.generations else eigenvalues.real
    return eigenvalues, growth, np.sign(growth) * (np.abs(growth) > margins), blocks


def _spectrum(
    system: System, jacobian: np.ndarray, gross: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Eigenvalues, the size below which each counts as zero, and the block of each.

    Blocks that do not act on each other both ways are solved apart and judged by their own rates,
    so a slow species is not lost in the rounding error of a fast one.
    """
    count, blocks = connected_components(jacobian != 0, connection="strong")
    eigenvalues, margins = np.zeros(len(blocks), complex), np.zeros(len(blocks))
    # Newton's method finds a double root to only half the digits.
    precision = 1e-10 if system.linear else 1e-7
    for block in range(count):
        members = np.flatnonzero(blocks == block)
        values = np.linalg.eigvals(jacobian[np.ix_(members, members)])
        rates = gross[members, members]
        # Rounding blurs a zero, and splits a repeated real eigenvalue into a complex pair.
        real = np.where(abs(values.real) > 1e-15 * rates.max(), values.real, 0.0)
        imaginary = np.where(abs(values.imag) > 1e-6 * abs(values), values.imag, 0.0)
        eigenvalues[members] = real + 1j * imaginary
        margins[members] = precision * rates.min() + 1e-13 * rates.max()
    return eigenvalues, margins, blocks


def _kind(signs: np.ndarray, turning: np.ndarray) -> str:
    if (signs[~turning] == 0).any():
        return "degenerate"
    if signs.min() < 0 < signs.max():
        return "saddle"
    if (signs == 0).any():
        return "centre"
    return "focus" if turning.any() else "node"

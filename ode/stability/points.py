"""One stationary point: its Jacobian, eigenvalues, kind and invasion growth rates."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ode.stability.systems import System


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """Arrays follow `scenario.populations`. For a map, the eigenvalues are multipliers."""

    state: np.ndarray
    jacobian: np.ndarray
    #: The fastest-growing first.
    eigenvalues: np.ndarray
    #: Whether every small disturbance dies out. A centre or a degenerate point is not stable.
    stable: bool
    #: "node", "saddle", "focus", "centre" or "degenerate".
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

    @property
    def present(self) -> np.ndarray:
        return self.state > 0

    @property
    def holds_its_own(self) -> bool:
        """For a flow, whether it is stable while the absent populations stay away."""
        within = self.jacobian[np.ix_(self.present, self.present)]
        return bool((np.linalg.eigvals(within).real < 0).all())


def classify(system: System, state: np.ndarray, *, isolated: bool = True) -> Equilibrium:
    """Linearise at a stationary `state`."""
    gains, losses = system.slopes(state)
    jacobian = gains if system.generations else gains - losses
    eigenvalues, margins, blocks = _spectrum(system, jacobian, np.abs(gains) + np.abs(losses))
    with np.errstate(divide="ignore"):
        growth = np.log(np.abs(eigenvalues)) if system.generations else eigenvalues.real
    signs = np.sign(growth) * (np.abs(growth) > margins)
    turning = eigenvalues.imag != 0
    # Linked chambers invade together, at the leading eigenvalue of their block.
    leading = np.full(blocks.max() + 1, -np.inf)
    np.maximum.at(leading, blocks, growth)
    straight = ~turning & ((eigenvalues.real > 0) | (not system.generations))
    return Equilibrium(
        state=state,
        jacobian=jacobian,
        eigenvalues=eigenvalues[np.lexsort((-eigenvalues.imag, -growth))],
        stable=bool((signs < 0).all()),
        kind=_kind(signs, turning),
        invasion=np.where(state > 0, np.nan, leading[blocks]),
        invadable=bool((signs[state == 0] > 0).any()),
        index=int(np.prod(-signs[straight])),
        isolated=isolated,
        averaged=not system.rests_all_year(state),
    )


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

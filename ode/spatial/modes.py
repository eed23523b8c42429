"""The standing waves that fit a habitat's edges, and how fast each grows about a uniform state."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from sympatry.errors import InputError
from sympatry.habitat import Habitat
from sympatry.scenario.scenario import Scenario


class Waves(NamedTuple):
    """The eigenfunctions cos(qx − phase) of d²/dx² along one axis, longest first."""

    wavenumbers: np.ndarray
    phases: np.ndarray

    def at(self, x: np.ndarray) -> np.ndarray:
        """Their values, as positions × waves."""
        return np.cos(np.outer(x, self.wavenumbers) - self.phases)


def waves(edges: tuple[str, str], length: float, count: int) -> Waves:
    order = np.arange(count)
    if edges[0] == "periodic":
        return Waves((order + 1) // 2 * 2 * np.pi / length, order % 2 * np.pi / 2)
    half_waves = order + edges.count("absorbing") / 2
    return Waves(half_waves * np.pi / length, np.full(count, (edges[0] == "absorbing") * np.pi / 2))


def mesh_modes(habitat: Habitat) -> tuple[np.ndarray, np.ndarray]:
    """Each distinct wavenumber q of the mesh's modes, ascending, and its eigenvalue of −∇².

    On cells of width h the eigenvalue is (2/h · sin(qh/2))², which tends to q².
    """
    continuous, discrete = [], []
    for edges, length, cells in zip(habitat.boundary, habitat.length, habitat.cells, strict=True):
        q, h = np.unique(waves(edges, length, cells).wavenumbers), length / cells
        continuous.append(q**2)
        discrete.append((2 / h * np.sin(q * h / 2)) ** 2)
    squares, eigenvalues = (reduce(np.add.outer, axes).ravel() for axes in (continuous, discrete))
    order = np.unique((squares / (squares.max() or 1)).round(14), return_index=True)[1]
    return np.sqrt(squares[order]), eigenvalues[order]


def leading_eigenvalues(
    jacobian: np.ndarray, diffusion: np.ndarray, squares: np.ndarray
) -> np.ndarray:
    """For each q² in `squares`, the eigenvalue of J − diag(D)·q² with the greatest real part."""
    spectra = (np.linalg.eigvals(jacobian - np.diag(diffusion * square)) for square in squares)
    return np.array([spectrum[np.argmax(spectrum.real)] for spectrum in spectra], dtype=complex)


def require_space(scenario: Scenario) -> None:
    if not scenario.habitat.spatial:
        raise InputError(
            "habitat: this scenario is well mixed. Add a [habitat] table; "
            "`sympatry examples critical-patch` prints one to start from."
        )
    if scenario.habitat.kind == "network":
        raise InputError(
            "habitat: fronts, modes and critical values are for a segment or a grid, and a network "
            "has no lengths. For the rate of movement at which a species is lost, use "
            "`sympatry threshold --vary diffusion`."
        )

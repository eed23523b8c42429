"""Linear stability of uniform states, mode by mode: the eigenvalues of J − diag(D)·q²."""

from dataclasses import dataclass

import numpy as np

from ode.spatial.modes import leading_eigenvalues, mesh_modes, require_space
from ode.stability.points import Equilibrium
from ode.stability.search import find_equilibria, state_reached
from sympatry.scenario.scenario import Scenario
from sympatry.threads import one_thread

_MOST_STATES = 8


@dataclass(frozen=True, eq=False)
class Dispersion:
    """The leading eigenvalue of each mode about one uniform state."""

    state: np.ndarray
    #: Each mode's rank among the mesh's distinct wavenumbers, from 0.
    modes: np.ndarray
    wavenumbers: np.ndarray
    eigenvalues: np.ndarray
    #: The same with the mesh's ∇² in place of −q²: what the engines do.
    on_mesh: np.ndarray
    #: "stable", "neutral", "unstable", or "turing" if it would be stable without movement.
    status: str


def dispersions(scenario: Scenario) -> list[Dispersion]:
    """The uniform stationary states that the edges allow and the seasons leave at rest.

    Where there are many, only the stable ones and those without any species are kept.
    """
    require_space(scenario)
    search = find_equilibria(scenario)
    points, species = search.points, len(scenario.species)
    if search.method == "reached":
        start = scenario.initial.mean(axis=1)
        start[:species] = 0
        empty = state_reached(search.system, start).point
        if empty and not any(np.allclose(empty.state, point.state) for point in points):
            points = [empty, *points]
    leaks = any("absorbing" in edges for edges in scenario.habitat.boundary)
    lost = (scenario.diffusion > 0) & leaks
    points = [point for point in points if not point.averaged and not point.present[lost].any()]
    points = [p for p in points if p.kind != "singular" and not np.isinf(p.invasion).any()]
    if len(points) > _MOST_STATES:
        points = [point for point in points if point.stable or not point.present[:species].any()]
    return [_about(scenario, point) for point in points]


@one_thread()
def _about(scenario: Scenario, point: Equilibrium) -> Dispersion:
    wavenumbers, mesh_squares = mesh_modes(scenario.habitat)
    # The longest waves are all tried, and the rest at even ratios.
    most = int(np.clip(2e7 / len(point.state) ** 3, 4, 500))
    sampled = np.geomspace(1, len(wavenumbers), most).round().astype(int) - 1
    modes = np.union1d(np.arange(min(most, len(wavenumbers))), sampled)
    exact, on_mesh = (
        leading_eigenvalues(point.jacobian, scenario.diffusion, squares[modes])
        for squares in (wavenumbers**2, mesh_squares)
    )
    fastest, margin = exact.real.max(), 1e-9 * np.abs(point.jacobian).max()
    status = "stable" if fastest < -margin else "neutral"
    if fastest > margin:
        status = "turing" if point.stable else "unstable"
    return Dispersion(point.state, modes, wavenumbers[modes], exact, on_mesh, status)

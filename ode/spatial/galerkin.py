"""The PDE reduced to the amplitudes of a few standing waves (Galerkin's method).

With u = Σₖ Aₖ(t) φₖ(x), each amplitude obeys dAₖ/dt = −Dqₖ²Aₖ + ⟨f(u), φₖ⟩ / ⟨φₖ, φₖ⟩.
It shares no discretisation with the `ode` engine, so each checks the other.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from ode.solver.field import MeanField
from ode.solver.scipy_quirks import quiet_bdf
from ode.spatial.modes import require_space, waves
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.habitat import Habitat
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.threads import one_thread
from sympatry.trajectories import Stop, Trajectories


@dataclass(frozen=True, eq=False)
class Galerkin:
    #: Times × populations × modes; on a grid, the mode along y runs fastest.
    amplitudes: np.ndarray
    #: The series averaged over each cell. A short series may dip below zero.
    solution: Trajectories


class _Basis:
    """The waves at Gauss points, which are laid out as points in a cell × cells."""

    def __init__(self, habitat: Habitat, boundary: tuple[tuple[str, str], ...], modes: int) -> None:
        table: np.ndarray = np.ones((1, 1, 1))
        shares, squares = np.ones(1), np.zeros(1)
        for edges, length, cells in zip(boundary, habitat.length, habitat.cells, strict=True):
            nodes, weight = np.polynomial.legendre.leggauss(_points_in_cell(modes, cells))
            x = ((nodes[:, None] + 1) / 2 + np.arange(cells)) * length / cells
            along = waves(edges, length, modes)
            table = np.kron(table, along.at(x.ravel()).reshape(*x.shape, modes))
            shares = np.outer(shares, weight / 2).ravel()
            squares = np.add.outer(squares, along.wavenumbers**2).ravel()
        self.squares = squares
        self.cell_means = np.tensordot(shares, table, 1)
        self.values = table.reshape(-1, len(self.squares))
        weighted = self.values.T * np.repeat(shares, habitat.cell_count)
        self.projection = weighted / (weighted * self.values.T).sum(axis=1, keepdims=True)


def _points_in_cell(modes: int, cells: int) -> int:
    """Enough for a product of three of the shortest waves."""
    return 2 + math.ceil(4 * modes / cells)


class _Amplitudes:
    """The reduced equations, for amplitudes laid out as populations × modes."""

    def __init__(self, scenario: Scenario, modes: int) -> None:
        habitat = scenario.habitat
        self.scenario, self.mean_field = scenario, MeanField(scenario)
        moving = _Basis(habitat, habitat.boundary, modes)
        # What does not move is not drained at an edge, so it takes cosines.
        free = (("reflecting", "reflecting"),) * len(habitat.cells)
        still = moving if scenario.diffusion.all() else _Basis(habitat, free, modes)
        self.bases = [moving if rate else still for rate in scenario.diffusion]
        self.decay = np.outer(scenario.diffusion, moving.squares).ravel()
        self.batches = (
            len(moving.values) // habitat.cell_count if problem_of(scenario).varies_by_cell else 1
        )

    def project(self, values: np.ndarray) -> np.ndarray:
        pairs = zip(self.bases, values.T, strict=True)
        return np.concatenate([basis.projection @ column for basis, column in pairs])

    def start(self) -> np.ndarray:
        points = len(self.bases[0].values) // self.scenario.habitat.cell_count
        return self.project(np.tile(self.scenario.initial.T, (points, 1)))

    def densities(self, flat: np.ndarray) -> np.ndarray:
        pairs = zip(self.bases, flat.reshape(len(self.bases), -1), strict=True)
        series = np.column_stack([basis.values @ amplitudes for basis, amplitudes in pairs])
        # Rates mean nothing where a short series undershoots, and logistic growth would explode.
        return np.maximum(series, 0).reshape(self.batches, -1, len(self.bases))

    def slope(self, time: float, flat: np.ndarray) -> np.ndarray:
        checkpoint(time / self.scenario.t_end)
        changes = [self.mean_field.rhs(batch, time) for batch in self.densities(flat)]
        return self.project(np.concatenate(changes)) - self.decay * flat

    def jacobian(self, time: float, flat: np.ndarray) -> np.ndarray:
        local = np.concatenate(
            [self.mean_field.jacobian(u, time) * (u > 0)[:, None] for u in self.densities(flat)]
        )
        blocks = [
            [(a.projection * local[:, i, j]) @ b.values for j, b in enumerate(self.bases)]
            for i, a in enumerate(self.bases)
        ]
        return np.block(blocks) - np.diag(self.decay)


def check_modes(scenario: Scenario, modes: int) -> int:
    """Refuse a number of modes that could not be solved; return it as an int."""
    require_space(scenario)
    modes = whole_number("modes", modes, 1, limits.GALERKIN_AMPLITUDES)
    cells, populations = scenario.habitat.cells, len(scenario.populations)
    each = modes ** len(cells)
    limits.check_limit(
        "modes × populations", each * populations, limits.GALERKIN_AMPLITUDES, "Lower modes."
    )
    points = math.prod(count * _points_in_cell(modes, count) for count in cells)
    limits.check_limit(
        "terms in Galerkin's integrals",
        points * max(each, populations**2),
        limits.STORED_VALUES // 20,
        "Lower modes or habitat.cells.",
    )
    return modes


@one_thread()
@quiet_bdf
def galerkin(scenario: Scenario, modes: int) -> Galerkin:
    """Solve with `modes` waves along each axis, of the kind that the edges call for."""
    equations = _Amplitudes(scenario, check_modes(scenario, modes))

    def bounded(time: float, flat: np.ndarray) -> float:
        return limits.DENSITY - np.abs(flat).max()

    bounded.terminal = True  # type: ignore[attr-defined]
    start, times = equations.start(), scenario.times
    solved = solve_ivp(
        equations.slope,
        (0, times[-1]),
        start,
        "BDF",
        times,
        events=bounded,
        jac=equations.jacobian,
        rtol=1e-8,
        atol=1e-11 * (np.abs(start).max() or 1.0),
        max_step=equations.mean_field.process.longest_step(),
    )
    flat = np.full((len(times), len(start)), np.nan)
    flat[0], flat[: len(solved.t)] = start, np.reshape(solved.y, (len(start), -1)).T
    amplitudes = flat.reshape(len(times), len(equations.bases), -1)
    means = [amplitudes[:, i] @ basis.cell_means.T for i, basis in enumerate(equations.bases)]
    solution = Trajectories(scenario, "ode", np.stack(means, axis=1)[None])
    if solved.status:
        gave_up = f"the solver gave up ({solved.message})"
        reason = "its amplitudes blow up" if solved.status > 0 else gave_up
        solution.stops[0] = Stop(float(times[max(len(solved.t), 1) - 1]), reason)
    return Galerkin(amplitudes, solution)

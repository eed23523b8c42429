"""Can a rare species grow in this habitat, and at what diffusion or length does that change?

Linearised about a habitat without it, a species obeys ∂u/∂t = D∇²u + r(x)u. It grows if the
principal eigenvalue of that operator, on the scenario's mesh, is positive.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.sparse.linalg import eigs

from ode.solver.field import MeanField
from ode.solver.laplacian import movement_of
from ode.solver.solution import solve
from ode.spatial.modes import leading_eigenvalues, mesh_modes, require_space
from ode.stability.lineages import find_lineage
from sympatry import limits
from sympatry.errors import InputError, check_name
from sympatry.network import Network
from sympatry.process.timing import has_average
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario, problem_of, source_of
from sympatry.threads import one_thread


class Invasion:
    """A scenario linearised about a habitat that is empty but for its resources.

    With `rivals`, it holds the steady state that the other species reach.
    """

    def __init__(self, scenario: Scenario, rivals: bool = False) -> None:
        habitat = scenario.habitat
        if not isinstance(habitat, Network):
            require_space(scenario)
            self._lowest_mode = mesh_modes(habitat)[1][:1]
        elif habitat.connected:
            self._lowest_mode = np.zeros(1)  # nobody leaves a network
        else:
            raise InputError(
                "habitat.links: some patches cannot be reached from others, so whether a rare "
                "species grows depends on where it starts."
            )
        self.scenario, self.rivals = scenario, rivals
        self._mean_field = MeanField(scenario)
        # With lengths shrunk by more than this, rounding in ∇² would swamp the growth rate.
        self._finest = 1e6 / max(scenario.habitat.cells)
        self._linked: dict[str, np.ndarray] = {}
        self._linearised: dict[tuple[int | None, float], np.ndarray] = {}

    def growth(self, species: str, diffusion: float | None = None, stretch: float = 1.0) -> float:
        """The principal eigenvalue, with another `diffusion` or all lengths times `stretch`."""
        check_name("species", species, self.scenario.species)
        checkpoint()
        index = self.scenario.species.index(species)
        rates = self.scenario.diffusion / stretch**2
        rates[index] = rates[index] if diffusion is None else diffusion
        linked = self.linked(species)
        blocks = self._jacobians(index, linked, stretch)[:, linked[:, None], linked]
        if np.allclose(blocks, blocks[0], rtol=1e-9, atol=0):
            return float(leading_eigenvalues(blocks[0], rates[linked], self._lowest_mode)[0].real)
        cells = np.arange(len(blocks) + 1)
        local = sparse.bsr_array((np.ascontiguousarray(blocks), cells[:-1], cells))
        movement = sparse.kron(self._laplacian, sparse.diags_array(rates[linked]))
        return _principal(local + movement, blocks.sum(axis=1).max(), np.abs(blocks).max())

    def linked(self, species: str) -> np.ndarray:
        """The populations that invade as one with `species`, itself included."""
        if species not in self._linked:
            index = self.scenario.species.index(species)
            lineage = find_lineage(self.scenario, self._mean_field, index)
            self._linked[species] = np.flatnonzero(lineage.members)
        return self._linked[species]

    def critical_diffusion(self, species: str) -> float:
        """Above it `species` cannot grow. Infinite if it grows at any rate, and 0 if at none."""
        usual = max(self.scenario.habitat.length) ** 2 * (abs(self.growth(species, 0.0)) or 1.0)
        highest = usual * min(1e5, self._finest**2)
        return _last_positive(lambda rate: self.growth(species, rate), usual * 1e-9, highest)

    def critical_length(self, species: str) -> float:
        """Below it `species` cannot grow. 0 if it grows at any length, and infinite if at none.

        The whole habitat is stretched, with its pattern of parameters. On a grid it is along x.
        """
        length, fastest = self.scenario.habitat.length[0], self.scenario.diffusion.max()
        usual = math.sqrt((abs(self.growth(species, 0.0)) or 1.0) / (fastest or 1.0)) * length
        highest = usual * min(1e4, self._finest)
        shrunk = _last_positive(
            lambda shrink: self.growth(species, stretch=1 / shrink), usual * 1e-3, highest
        )
        return length / shrunk if shrunk else math.inf

    @cached_property
    def _laplacian(self) -> sparse.csr_array:
        return movement_of(self._mean_field.field)

    def _jacobians(self, index: int, linked: np.ndarray, stretch: float) -> np.ndarray:
        """Cells × populations × populations, about the state that the species would invade."""
        scenario = self.scenario
        species = len(scenario.species)
        if not self.rivals and not scenario.diffusion[species:].any():
            stretch = 1.0
        key = (index if self.rivals else None, stretch)
        if key not in self._linearised:
            absent = linked if self.rivals else np.arange(species)
            state = _steady_without(scenario, absent, stretch)
            if self.rivals and state[:, linked].any():
                raise InputError(
                    f"species: the others give rise to {scenario.species[index]}, so it is never "
                    "rare among them."
                )
            if not problem_of(scenario).varies_by_cell and not np.ptp(state, axis=0).any():
                state = state[:1]
            limits.check_limit(
                "terms in the linearised PDE (cells × populations²)",
                state.size * state.shape[1],
                limits.STORED_VALUES // 10,
                "Lower habitat.cells or species.",
            )
            now, later = (self._mean_field.jacobian(state, time) for time in (0.0, math.e))
            # Two times tell a plain season, but not a switch or a pulse.
            alike = np.allclose(now[:, absent], later[:, absent], rtol=1e-9, atol=1e-12)
            if not (alike and has_average(problem_of(scenario))):
                raise InputError(
                    "season: critical values need a rare species' growth to be constant in time. "
                    "Set the season's amplitude to 0, or use `sympatry threshold`."
                )
            if self.rivals:
                # Between equal rivals, rounding error must not pass for growth.
                now[np.abs(now) < 1e-9 * np.abs(now).max()] = 0
            self._linearised = {key: now}
        return self._linearised[key]


def _steady_without(scenario: Scenario, absent: np.ndarray, stretch: float) -> np.ndarray:
    """Where the other populations settle, as cells × populations."""
    if not np.delete(scenario.initial, absent, axis=0).any():
        return np.zeros(scenario.initial.T.shape)
    emptied = ["initial"] + ["immigration"] * ("immigration" in scenario.parameters)
    changes: dict[str, Any] = {
        f"{name}[{scenario.species[i]}]": 0.0 for name in emptied for i in absent
    }
    # Slower movement is the same as a longer habitat, and leaves named shapes as they are.
    for name in {"diffusion", "resource_diffusion"} & source_of(scenario).arrays.keys():
        changes[name] = np.minimum(source_of(scenario).arrays[name] / stretch**2, 1e12)
    for horizon in scenario.t_end * np.array([4, 40, 400]):
        solution = solve(scenario.replace(changes, t_end=horizon, samples=8))
        if solution.stops:
            break
        late = solution.amounts[0, -3:]
        if np.ptp(late, axis=0).max() <= 1e-5 * solution.amounts.max():
            return late[-1].T
    raise InputError(
        "t_end: the other populations reach no steady state for a rare species to invade. "
        "Raise t_end if they are slow, or use `sympatry threshold` if they cycle."
    )


@one_thread()
def _principal(operator: sparse.sparray, bound: float, scale: float) -> float:
    """The rightmost eigenvalue of a matrix with no negative entry off its diagonal.

    It is real and at most `bound`, so it is the nearest to any point beyond that.
    """
    size = operator.shape[0]
    if size <= 50:
        return float(np.linalg.eigvals(operator.toarray()).real.max())
    beyond = bound + 1e-6 * scale
    matrix = sparse.csc_array(operator)
    nearest = eigs(matrix, 1, sigma=beyond, v0=np.ones(size), tol=1e-9, return_eigenvectors=False)
    return float(nearest[0].real)


def _last_positive(falling: Callable[[float], float], low: float, high: float) -> float:
    """Where `falling` crosses zero: 0 if it is not positive at `low`, infinite if so at `high`."""
    if falling(low) <= 0:
        return 0.0
    if falling(high) > 0:
        return math.inf
    root = brentq(lambda x: falling(math.exp(x)), math.log(low), math.log(high), xtol=1e-10)
    return math.exp(root)

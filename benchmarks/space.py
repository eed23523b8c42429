"""Space: the compiled engine beside bngsim and rebop, and the PDE beside py-pde and plain NumPy."""

import time
from collections.abc import Callable, Iterator
from functools import partial

import bngsim
import numpy as np
import pde
import rebop
from harness import Row, in_fresh_process, print_table, require, timed
from peers import Network, in_bngsim, in_rebop
from scipy import stats
from scipy.integrate import solve_ivp
from sparse import COMPETITION, GROWTH, START, competitors

from abm.simulation import simulate
from ode import solve
from sympatry import Scenario, load_scenario
from sympatry.runner import Runner
from sympatry.threads import one_thread

EDGES = "auto_periodic_neumann"
#: The largest error allowed in any density, and the tolerances tried to reach it, loosest first.
ACCURACY = 1e-5
TOLERANCES = [10 ** (-power / 2) for power in range(8, 21)]


def segment_network(cells: int, per_cell: int) -> Network:
    """The same process on a segment, all by mass action, which is the peers' fast path."""
    start, reactions = {}, []
    for cell in range(cells):
        for i, (name, other) in enumerate(("ab", "ba")):
            own, rival, behind = f"{name}{cell}", f"{other}{cell}", f"{name}{cell - 1}"
            start[own] = round(START[i] * per_cell)
            reactions += [
                (GROWTH[i], [own], [own, own]),
                (GROWTH[i] / per_cell, [own, own], [own]),
                (GROWTH[i] * COMPETITION[i] / per_cell, [own, rival], [rival]),
            ]
            if cell:
                reactions += [(1.0, [own], [behind]), (1.0, [behind], [own])]
    return Network(start, reactions)


def against_exact_peers() -> Iterator[Row]:
    scenario, network = competitors([100], 100, 15), segment_network(100, 100)
    ours, runs = timed(lambda: simulate(scenario, 40, runner=Runner(1)))
    own, events = runs.amounts.sum(axis=-1)[:, 1:], runs.events.mean() / 1e6
    forms = [in_rebop(network, sparse) for sparse in (True, False)]
    peers = {
        f"bngsim {bngsim.__version__}": in_bngsim(network),
        f"rebop {rebop.__version__}": min(forms, key=lambda f: timed(partial(f, 0.2, 2, 1), 2)[0]),
    }
    for name, peer in peers.items():
        theirs, counts = timed(partial(peer, 15, 11, 3), 1)
        gap = counts.reshape(3, 11, 100, 2).sum(axis=2).mean(axis=0)[1:] - own.mean(axis=0)
        z = np.abs(gap / (own.std(axis=0, ddof=1) * np.sqrt(1 / 3 + 1 / 40))).max()
        yield Row(
            "2 species × 100 cells, 100 to a cell",
            f"{40 * events / ours:.1f} M events/s",
            name,
            f"{3 * events / theirs:.2f} M events/s",
            (theirs / 3) / (ours / 40),
            require(z < stats.t.isf(0.001 / 40, 39), "totals agree at 10 times (0.1% test)"),
        )


def cost_of_an_event() -> Iterator[Row]:
    for small, large in (([100], [10_000]), ([10, 10], [100, 100])):
        costs, finals = [], []
        for cells in (small, large):
            work = partial(simulate, competitors(cells, 50, 10), 10_000 // int(np.prod(cells)))
            seconds, runs = timed(partial(work, runner=Runner(1)), 2)
            costs.append(1e9 * seconds / runs.events.sum())
            finals.append(runs.densities[:, -1].mean(axis=0))
        yield Row(
            f"an event on a {runs.scenario.habitat.kind}, 100 then 10,000 cells",
            f"{costs[0]:.0f} ns, then {costs[1]:.0f} ns ({costs[1] / costs[0]:.2f} times)",
            check=require(np.allclose(*finals, atol=0.01), "mean densities within 0.01"),
        )


def a_million_individuals() -> Row:
    fields = competitors([100, 100], 100, 2).replace(initial=0.5, samples=101).to_dict()
    _, megabytes = in_fresh_process(
        "from experiments import run; from sympatry import Scenario\n"
        f"result = run(Scenario(**{fields!r}), engine='fast', replicates=1, workers=1)\n"
        "assert result.arrays.amounts.sum(axis=(2, 3)).min() >= 1_000_000"
    )
    work = "a million individuals, 100 × 100 cells, 101 samples"
    return Row(work, f"{megabytes:.0f} MB in all", check="never under a million")


class Interference(pde.PDEBase):
    """Written by hand for each back end, with one matrix product for the rivals."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__()
        values = scenario.parameters
        pressure = values["environment"].reshape(-1, 1) * values["competition"]
        np.fill_diagonal(pressure, 1 / values["capacity"])
        self.numbers = values["growth"].reshape(-1, 1, 1), pressure, scenario.diffusion.copy()

    def reactions(self, u: np.ndarray) -> np.ndarray:
        growth, pressure, _ = self.numbers
        return growth * u * (1 - (pressure @ u.reshape(len(u), -1)).reshape(u.shape))

    def evolution_rate(self, state: pde.FieldCollection, t: float = 0) -> pde.FieldCollection:
        if not hasattr(self, "rate"):
            # Made once. SciPy's operator needs no compiling, and beats `field.laplace`.
            self.rate = state.copy()
            self.laplace = state.grid.make_operator("laplace", EDGES, backend="scipy")
        self.rate.data[:] = self.reactions(state.data)
        for u, change, diffusion in zip(state.data, self.rate.data, self.numbers[2], strict=True):
            change += diffusion * self.laplace(u)
        return self.rate

    def make_evolution_rate(self, state: pde.FieldCollection, backend: object) -> Callable:
        laplace = state.grid.make_operator("laplace", EDGES, backend=backend)
        growth, pressure, diffusion = self.numbers

        def rate(u: np.ndarray, t: float = 0) -> np.ndarray:
            change = growth * u * (1 - (pressure @ u.reshape(len(u), -1)).reshape(u.shape))
            for i in range(len(u)):
                change[i] += diffusion[i] * laplace(u[i])
            return change

        return rate


def with_numpy(scenario: Scenario, tolerance: float, method: str = "RK45") -> np.ndarray:
    equation, shape = Interference(scenario), (len(scenario.species), *scenario.habitat.cells)
    hops = scenario.diffusion[:, None, None] / scenario.habitat.spacing[0] ** 2

    def rate(time: float, flat: np.ndarray) -> np.ndarray:
        u = flat.reshape(shape)
        change = equation.reactions(u)
        across, up = hops * (u[:, 1:] - u[:, :-1]), hops * (u[:, :, 1:] - u[:, :, :-1])
        change[:, :-1] += across
        change[:, 1:] -= across
        change[:, :, :-1] += up
        change[:, :, 1:] -= up
        return change.ravel()

    span, start = (0, scenario.t_end), scenario.initial.ravel()
    solved = solve_ivp(
        rate, span, start, method, scenario.times, rtol=tolerance, atol=tolerance / 100
    )
    return solved.y.T.reshape(-1, *scenario.initial.shape)


class PyPde:
    """py-pde's SciPy solver, set up once so that its compiling can be timed apart."""

    def __init__(self, scenario: Scenario, backend: str) -> None:
        started = time.process_time()
        habitat, self.times = scenario.habitat, scenario.times
        grid = pde.CartesianGrid([(0, side) for side in habitat.length], habitat.cells)
        fields = [pde.ScalarField(grid, u.reshape(habitat.cells)) for u in scenario.initial]
        self.start = pde.FieldCollection(fields)
        self.solver = pde.ScipySolver(Interference(scenario), backend=backend)
        self.step = self.solver.make_stepper(self.start)
        self.step(self.start.copy(), 0, 1e-9)
        self.setting_up = time.process_time() - started

    def __call__(self, tolerance: float) -> np.ndarray:
        self.solver.solver_params.update(rtol=tolerance, atol=tolerance / 100)
        state, samples = self.start.copy(), [self.start.data]
        for before, after in zip(self.times, self.times[1:], strict=False):
            self.step(state, before, after)
            samples.append(state.data.copy())
        return np.reshape(samples, (len(samples), len(state), -1))


def loosest(work: Callable[[float], np.ndarray], truth: np.ndarray) -> float:
    return next(t for t in TOLERANCES if np.abs(work(t) - truth).max() <= ACCURACY)


def against_py_pde() -> Iterator[Row]:
    scenario = load_scenario("grid-community", {"t_end": 2000})
    truth = with_numpy(scenario, 1e-11, "DOP853")

    def seconds(work: Callable[[float], np.ndarray], tolerance: float, repeats: int) -> float:
        spent, found = timed(partial(work, tolerance), repeats)
        require(np.abs(found - truth).max() <= ACCURACY, check)
        return spent

    def sympatry(tolerance: float) -> np.ndarray:
        return solve(scenario, tolerance=tolerance).amounts[0]

    check = f"each within {ACCURACY:g} of a tight solve, at its loosest tolerance"
    ours = seconds(sympatry, loosest(sympatry, truth), 5)
    plain, compiled, interpreted = (
        partial(with_numpy, scenario),
        *(PyPde(scenario, backend) for backend in ("numba", "numpy")),
    )
    # The two back ends take the same steps.
    tolerance = loosest(compiled, truth)
    stepping = seconds(compiled, tolerance, 3)
    peers = {
        "py-pde, NumPy back end": seconds(interpreted, tolerance, 1),
        "py-pde, Numba back end (it compiles for each solve)": compiled.setting_up + stepping,
        "py-pde, Numba back end, compiling left out": stepping,
        "NumPy and `solve_ivp`": seconds(plain, loosest(plain, truth), 3),
    }
    for peer, theirs in peers.items():
        work = "50-species PDE, 10 × 10, to t = 2000"
        yield Row(work, f"{ours:.3f} s", peer, f"{theirs:.3f} s", theirs / ours, check)


def a_stiff_mesh() -> Row:
    scenario = load_scenario("segment-competitors", {"cells": 2000})
    seconds, fine = timed(lambda: solve(scenario).densities, 2)
    gap = np.abs(fine - solve(scenario.replace(cells=200)).densities).max()
    check = require(gap < 1e-4, "mean densities within 1e-4 of 200 cells")
    return Row("2-species PDE, 2,000 cells (stiff)", f"{seconds:.2f} s", check=check)


def rows() -> Iterator[Row]:
    yield from against_exact_peers()
    yield from cost_of_an_event()
    yield a_million_individuals()
    # Idle threads would be charged to the peers' processor time.
    with one_thread():
        yield from against_py_pde()
        yield a_stiff_mesh()


if __name__ == "__main__":
    print_table(rows())

"""Both stochastic engines in space, against the exact law of independent random walkers."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

from abm import Community, Individual
from abm.simulation import simulate
from ode import solve
from sympatry import Scenario
from sympatry.runner import Runner
from tests.laws import FALSE_ALARM, same_law

ENGINES = pytest.mark.parametrize("engine", ["fast", "mesa"])
R, A, P = "reflecting", "absorbing", "periodic"
HABITATS = [
    ([5], [R, R]),
    ([5], [A, R]),
    ([5], [R, A]),
    ([5], [P, P]),
    ([1], [A, A]),
    ([2], [P, P]),
    ([3, 4], [R, R, R, R]),
    ([3, 4], [A, R, R, A]),
    ([3, 4], [P, P, A, R]),
    ([4, 3], [R, A, P, P]),
    ([3, 2], [P, P, P, P]),
    ([1, 3], [P, P, R, A]),
]


def walkers(cells, edges, individuals, **fields):
    """Movement alone. Cells are 1/2 long and 1/3 high, so that a swap of the axes shows."""
    length = [count / (2 + axis) for axis, count in enumerate(cells)]
    habitat = {"kind": "segment" if len(cells) == 1 else "grid", "length": length}
    habitat.update(cells=cells, boundary=edges, diffusion=0.2)
    defaults = {"species": 1, "t_end": 1, "samples": 3, "seed": 4, "initial": 1.0}
    return Scenario(
        model="volterra",
        size=individuals / float(np.prod(length)),
        parameters={"growth": 0, "interaction": 0},
        habitat=habitat,
        **{**defaults, **fields},
    )


def hop_matrix(cells, edges, diffusion=0.2, absorbing=2):
    """One walker's generator, written out from the convention and not from the mesh's code."""
    matrix = np.zeros((*cells, *cells))
    for cell in np.ndindex(*cells):
        for axis in range(len(cells)):
            rate = diffusion * (2 + axis) ** 2
            for step, edge in zip((-1, 1), edges[2 * axis :], strict=False):
                target = list(cell)
                target[axis] += step
                if 0 <= target[axis] < cells[axis] or edge == P:
                    target[axis] %= cells[axis]
                    matrix[(*cell, *target)] += rate
                    matrix[(*cell, *cell)] -= rate
                elif edge == A:
                    matrix[(*cell, *cell)] -= absorbing * rate
    return matrix.reshape(np.prod(cells), -1)


def run(scenario, engine, replicates=1):
    return simulate(scenario, replicates, engine=engine, runner=Runner(1))


def multinomial_p(counts, total, chances):
    """Walkers are in the cells with these chances, and otherwise lost."""
    if chances.sum() < 1 - 1e-9:
        counts, chances = np.r_[counts, total - counts.sum()], np.r_[chances, 1 - chances.sum()]
    assert counts.sum() == total
    return stats.chisquare(counts, total * chances).pvalue


@ENGINES
@pytest.mark.parametrize(("cells", "edges"), HABITATS)
def test_walkers_from_a_corner_follow_their_exact_law(engine, cells, edges):
    """The 24 cases share a false-alarm rate of 0.1%. Each must reject a diffusion 30% too high."""
    total, count = (200_000 if engine == "fast" else 4000), int(np.prod(cells))
    corner = [[float(count)] + [0.0] * (count - 1)]
    runs = run(walkers(cells, edges, total, initial=corner, t_end=0.6), engine)
    found = runs.amounts[0, -1, 0]
    right, wrong = (expm(0.6 * hop_matrix(cells, edges, rate))[0] for rate in (0.2, 0.26))
    assert multinomial_p(found, total, right) > FALSE_ALARM / 24
    assert multinomial_p(found, total, wrong) < FALSE_ALARM / 24


def test_walkers_follow_their_exact_law_in_a_large_habitat():
    """Beyond the processor's cache the compiled engine takes another path."""
    total, start = 100_000, np.zeros((6, 2000))
    start[0] = 6
    runs = run(walkers([6, 2000], [A, R, P, P], total, initial=[start], t_end=2), "fast")
    found = runs.amounts[0, -1, 0].reshape(6, -1).sum(axis=1)
    right, wrong = (expm(2 * hop_matrix([6], [A, R], rate))[0] for rate in (0.2, 0.21))
    assert multinomial_p(found, total, right) > FALSE_ALARM > multinomial_p(found, total, wrong)


@ENGINES
@pytest.mark.parametrize("edges", [[R] * 4, [P] * 4, [P, P, R, R]])
def test_movement_conserves_individuals_and_stays_uniform(engine, edges):
    total = 160_000 if engine == "fast" else 4000
    runs = run(walkers([4, 4], edges, total, t_end=1.5), engine)
    assert runs.events[0] > 4 * total
    assert (runs.amounts.sum(axis=-1) == total).all()
    found = runs.amounts[0, -1, 0]
    assert multinomial_p(found, total, np.full(16, 1 / 16)) > FALSE_ALARM / 6
    # The usual fault: one rate of leaving, shared among the neighbours, which drains the corners.
    neighbours = np.add.outer([1, 2, 2, 1], [1, 2, 2, 1]).ravel()
    assert multinomial_p(found, total, neighbours / neighbours.sum()) < FALSE_ALARM / 6


@ENGINES
def test_an_absorbing_edge_drains_as_the_heat_equation_does(engine):
    """Mass is Σ 2/(ql)² · exp(−Dq²t), q = (k − ½)π/l. False alarms: 0.1% over both engines."""
    total, cells, time = (200_000 if engine == "fast" else 5000), 10, 12.0
    cells *= 2 if engine == "fast" else 1
    time *= (cells / 10) ** 2
    left = run(walkers([cells], [A, R], total, t_end=time), engine).amounts[0, -1].sum()
    ql = (np.arange(1, 200) - 0.5) * np.pi
    heat = np.sum(2 / ql**2 * np.exp(-0.2 * (ql / (cells / 2)) ** 2 * time))
    assert stats.binomtest(int(left), total, heat).pvalue > FALSE_ALARM / 2
    single_rate = expm(time * hop_matrix([cells], [A, R], absorbing=1)).sum(axis=1).mean()
    assert stats.binomtest(int(left), total, single_rate).pvalue < FALSE_ALARM / 2


@ENGINES
def test_the_last_walker_is_lost_at_an_exponential_time(engine):
    lost = run(walkers([1], [A, A], 1, t_end=20), engine, 300).extinction_times[:, 0]
    assert stats.kstest(lost, "expon", (0, 1 / 3.2)).pvalue > FALSE_ALARM
    assert stats.kstest(lost, "expon", (0, 1 / 1.6)).pvalue < FALSE_ALARM


@ENGINES
def test_rates_that_vary_by_cell_give_the_exact_mean(engine):
    """Linear rules: the mean obeys a linear system exactly. False alarms: 0.1% for each engine."""
    cells, edges = [2, 3], [A, R, P, P]
    growth, arrivals = np.array([[1, -1, 0], [-2, 0.5, 0]]), np.array([[0, 0, 0], [2, 0, 0.5]])
    scenario = walkers(cells, edges, 60).replace(growth=[growth], immigration=[arrivals])
    runs = run(scenario, engine, 2000 if engine == "fast" else 60).profiles[:, -1, 0]

    def worst_z(growth):
        system = np.zeros((7, 7))
        system[:6, :6] = hop_matrix(cells, edges).T + np.diag(growth.ravel())
        system[:6, 6] = arrivals.ravel()
        return np.abs((runs.mean(axis=0) - expm(system).sum(axis=1)[:6]) / stats.sem(runs)).max()

    bound = stats.t.isf(FALSE_ALARM / 12, len(runs) - 1)
    assert worst_z(growth) < bound < worst_z(growth[::-1])


def contest(size, **changes):
    scenario = Scenario(
        model="meeting",
        species=2,
        size=size,
        t_end=2,
        samples=3,
        seed=2,
        initial=[{"shape": "step"}, {"shape": "gradient", "axis": "y"}],
        parameters={
            "competition": [[0, {"shape": "gradient", "left": 3, "right": 0}], [1.5, 0]],
            "capacity": [{"shape": "step", "axis": "y", "left": 1, "right": 2}, 1],
            "half_saturation": 0.5,
            "consumption": 0.5,
            "resource_growth": 1,
            "resource_capacity": {"shape": "gradient", "left": 2, "right": 0.5},
        },
        habitat={
            "kind": "grid",
            "cells": [3, 2],
            "boundary": [A, R, P, P],
            "diffusion": [0.02, 0.06],
            "resource_diffusion": 0.01,
        },
    )
    return scenario.replace(changes)


def test_many_individuals_follow_the_pde_in_a_varied_habitat():
    """A cell holds about 10⁵, so noise is about 0.005; stilling the resource moves it 0.1."""
    scenario = contest(600_000)
    found = run(scenario, "fast").profiles
    assert np.abs(found - solve(scenario).profiles).max() < 0.025
    assert np.abs(found - solve(scenario.replace(resource_diffusion=0)).profiles).max() > 0.1


def test_the_engines_share_one_law_in_space():
    mesa = run(contest(30), "mesa", 200)
    assert same_law(mesa, run(contest(30), "fast", 2000))
    assert not same_law(mesa, run(contest(30, diffusion=[0.06, 0.02]), "fast", 2000))


@ENGINES
def test_a_sparse_start_has_the_right_total_and_the_right_mean_in_each_cell(engine):
    scenario = walkers([5], [R, R], 6, initial="gradient", t_end=1e-9)
    start = run(scenario, engine, 400).amounts[:, 0, 0]
    assert (start.sum(axis=1) == 3).all()
    # A count is one of two neighbouring whole numbers, so four standard errors are at most 0.1.
    assert start.mean(axis=0) == pytest.approx(1.2 * np.array([0.9, 0.7, 0.5, 0.3, 0.1]), abs=0.1)


@pytest.mark.parametrize(("cells", "edges"), HABITATS)
def test_agents_live_on_mesas_grid_and_move_along_its_connections(cells, edges):
    moves = []

    class Tracked(Individual):
        def move_to(self, cell):
            moves.append((self.cell, cell))
            super().move_to(cell)

    community = Community(walkers(cells, edges, 300), agent=Tracked)
    community.run_model()
    counts = community.counts()[0].reshape(cells)
    for cell in community.grid.all_cells:
        assert len(cell.agents) == counts[cell.coordinate]
        assert cell.is_empty == (not cell.agents)
        assert all(agent.cell is cell for agent in cell.agents)
    assert len(community.agents) == counts.sum()
    assert all(new in old.connections.values() for old, new in moves)
    made = {(old.coordinate, new.coordinate) for old, new in moves if old is not new}
    places = list(np.ndindex(*cells))
    assert made == {(places[i], places[j]) for i, j in np.argwhere(hop_matrix(cells, edges) > 0)}

"""Networks of patches on every engine, against answers worked out without them.

Each statistical check has a false-alarm rate of 0.1%, and must catch a transposed matrix.
"""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from abm import Community
from abm.fast import engine as fast
from abm.simulation import simulate
from ode import solve
from ode.solver import implicit
from ode.spatial.critical import Invasion
from sympatry import load_scenario
from sympatry.runner import Runner
from tests.expressions import typed
from tests.laws import same_law

LOGISTIC = "x -> 2 x : r*x; x -> : k*x^2"


def on_network(text, start, links, diffusion=1.0, *, size=1, t_end=1, **parameters):
    habitat = {"kind": "network", "links": np.array(links).tolist(), "diffusion": diffusion}
    fields = {"habitat": habitat, "samples": 4}
    return typed(text, start, size=size, t_end=t_end, fields=fields, **parameters)


def movement(links):
    """The matrix M of du/dt = Mu."""
    return np.transpose(links) - np.diag(np.sum(links, axis=1))


def uneven(patches):
    """A hub that leads everywhere, a dead end, and between them a few one-way links each."""
    random = np.random.default_rng(patches)
    links = random.uniform(0.1, 1, (patches, patches)) * (random.random((patches, patches)) < 0.35)
    links[0], links[-1] = random.uniform(0.05, 0.5, patches), 0
    return links * (1 - np.eye(patches))


@pytest.fixture(params=["fast", "fast, sparse", pytest.param("mesa", marks=pytest.mark.slow)])
def run(request, monkeypatch):
    """Makes runs on one engine, and on one loop of `fast`."""
    calls, loop = [], fast.advance_sparse
    monkeypatch.setattr(fast, "advance_sparse", lambda *all: calls.append(loop(*all)))
    if request.param == "fast":
        monkeypatch.setattr(fast, "sparse_plan", lambda *_: None)
    engine = request.param.split(",")[0]
    yield lambda scenario, runs: simulate(
        scenario, runs // 10 if engine == "mesa" else runs, engine=engine, runner=Runner(1)
    )
    assert bool(calls) == ("sparse" in request.param)


def fits(observed, chances):
    """Pearson's test, with the rarest classes pooled."""
    expected = chances * observed.sum()
    rare = expected <= max(5, np.sort(expected)[1])
    pooled = [np.append(values[~rare], values[rare].sum()) for values in (observed, expected)]
    return stats.chisquare(*pooled, sum_check=False).pvalue > 1e-3


@given(st.integers(2, 12), st.floats(0, 30), st.integers(0, 11))
def test_linear_growth_is_a_matrix_exponential(patches, diffusion, first):
    links, growth = uneven(patches), np.linspace(1, -2, patches)
    start = np.eye(patches)[first % patches]
    scenario = on_network("x' = g*x", [start], links, diffusion, t_end=3, g=growth.tolist())
    exact = [expm(t * (np.diag(growth) + diffusion * movement(links))) @ start for t in range(4)]
    assert np.allclose(solve(scenario).profiles[0, :, 0], exact, rtol=1e-5, atol=1e-12)


def test_stiff_movement_matches_scipy(monkeypatch):
    calls, finish = [], implicit.finish_stiff
    monkeypatch.setattr(implicit, "finish_stiff", lambda *all: calls.append(1) or finish(*all))
    links, growth = uneven(6), np.linspace(2, 0.5, 6)
    links[1, 2], links[2, 1] = 3e5, 1e5
    start = np.eye(6)[0] / 10
    scenario = on_network(LOGISTIC, [start], links, t_end=9, r=growth.tolist(), k=1)
    exact = solve_ivp(
        lambda t, u: u * (growth - u) + movement(links) @ u,
        (0, 9), start, "LSODA", scenario.times, rtol=1e-10, atol=1e-13,
    )  # fmt: skip
    assert np.allclose(solve(scenario).profiles[0, :, 0], exact.y.T, rtol=1e-4)
    assert calls


def test_a_trickle_founds_a_patch_on_time_and_none_flows_upstream():
    links = [[0, 1, 0], [0, 0, 1e-20], [0, 0, 0]]
    scenario = on_network("x' = g*x", [[0, 1, 0]], links, t_end=45, g=[5, 0, 1])
    upstream, _, downstream = solve(scenario).profiles[0, -1, 0]
    assert upstream == 0
    assert downstream == pytest.approx(1e-20 * np.expm1(45), rel=1e-4)


@pytest.mark.parametrize("patches", [3, 7, 14])
def test_walkers_follow_the_matrix_exponential(run, patches):
    """Individuals move independently, so their places are multinomial."""
    links, start = uneven(patches), 12 * np.eye(patches)[0]
    runs = run(on_network("x -> : 0*x", [start], links, 0.7, t_end=1.5), 4000)
    counts = runs.amounts[:, -1, 0]
    assert (counts.sum(axis=1) == 12).all()
    assert fits(counts.sum(axis=0), expm(1.05 * movement(links))[:, 0])
    assert not fits(counts.sum(axis=0), expm(1.05 * movement(links.T))[:, 0] + 1e-9)


def test_leaps_have_the_mean_and_variance_of_walkers():
    """Each patch's count is binomial. Fourteen bounds of 4 standard errors fail 1 in 1,100."""
    links = uneven(7)
    scenario = on_network("x -> : 0*x", [np.eye(7)[0]], links, 0.7, size=1e6, t_end=1.5)
    counts = simulate(scenario, 400, engine="leap", runner=Runner(1)).amounts[:, -1, 0]

    def scores(links):
        chances = expm(1.05 * movement(links))[:, 0] + 1e-15
        return (counts - 1e6 * chances) / np.sqrt(1e6 * chances * (1 - chances))

    assert (counts.sum(axis=1) == 1e6).all()
    assert abs(scores(links).mean(axis=0)).max() < 4 / 20 < abs(scores(links.T).mean())
    assert abs(scores(links).std(axis=0) - 1).max() < 4 / np.sqrt(800)


def released_later():
    """Walkers are put in the middle of a one-way chain at t = 0.5."""
    links = 0.8 * np.eye(3, k=1)
    release = {"at": 0.5, "add": {"x": {"2": 10, "default": 0}}}
    scenario = on_network("x -> : 0*x", [[2, 0, 0]], links, t_end=1.5)
    expected = expm(1.5 * movement(links)) @ [2, 0, 0] + expm(movement(links)) @ [0, 10, 0]
    return scenario.replace(interventions=[release]), expected


def test_an_intervention_reaches_one_patch_in_the_equation():
    scenario, expected = released_later()
    assert solve(scenario).profiles[0, -1, 0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("engine", ["fast", "leap", "mesa"])
def test_an_intervention_reaches_one_patch_among_individuals(engine):
    scenario, expected = released_later()
    counts = simulate(scenario, 100, engine=engine, runner=Runner(1)).amounts[:, -1, 0]
    assert (abs(counts.mean(axis=0) - expected) < 3.8 * stats.sem(counts)).all()


def two_patch_law(links, births, start, t_end, most=17):
    """The master equation of `LOGISTIC` with k = 0.5, solved for the law of both counts."""
    states = list(product(range(most + 1), repeat=2))
    rates = np.zeros((len(states),) * 2)
    for (row, state), patch in product(enumerate(states), (0, 1)):
        count, unit = state[patch], np.eye(2, dtype=int)
        for change, rate in (
            (unit[patch], births[patch] * count),
            (-unit[patch], 0.5 * count**2),
            (unit[1 - patch] - unit[patch], links[patch, 1 - patch] * count),
        ):
            if rate and (after := state + change).max() <= most:
                rates[row, after @ (most + 1, 1)] += rate
    return expm(t_end * movement(rates))[:, states.index(start)]


def test_two_patches_follow_their_master_equation(run):
    links, births = np.array([[0, 1.2], [0.3, 0]]), [2.0, 0.5]
    runs = run(on_network(LOGISTIC, [[3, 1]], links, t_end=1.5, r=births, k=0.5), 10_000)
    seen = np.bincount(runs.amounts[:, -1, 0].astype(int) @ (18, 1), minlength=18**2)
    assert fits(seen, two_patch_law(links, births, (3, 1), 1.5))
    assert not fits(seen, two_patch_law(links.T, births, (3, 1), 1.5))


def ring_and_segment(bias=0.0):
    """Cells of width 1/2: a hop has weight 1/h², and a cell holds size × h."""
    start = [[2, 0, 0, 1, 0, 0], [0, 1, 0, 0, 0, 1]]
    text = "x' = x*(1 - x - y/2); y' = y*(0.7 - y - x/3)"
    step = np.roll(np.eye(6), 1, axis=1)
    links = (4 + bias) * step + (4 - bias) * step.T
    segment = {"kind": "segment", "cells": 6, "length": 3, "boundary": "periodic"}
    fields = {"habitat": segment | {"diffusion": [0.2, 0.05]}, "samples": 4, "seed": 2}
    return on_network(text, start, links, [0.2, 0.05], size=3), typed(
        text, start, size=6, fields=fields
    )


def test_a_ring_has_the_equation_of_a_periodic_segment():
    ring, segment = ring_and_segment()
    assert np.allclose(solve(ring).profiles, solve(segment).profiles, rtol=1e-5)


@pytest.mark.slow
def test_a_ring_has_the_law_of_a_periodic_segment(run):
    ring, segment = ring_and_segment()
    periodic = run(segment, 2000)
    assert same_law(run(ring, 2000), periodic)
    assert not same_law(run(ring_and_segment(bias=3)[0], 2000), periodic)


def test_the_source_and_the_sink_match_their_closed_forms():
    scenario = load_scenario("source-sink", {"t_end": 80})
    # With no way back, the source holds b − d − D, and the sink the root of a quadratic.
    one_way = scenario.replace({"habitat.links": [[0, 1], [0, 0]]})
    sink = (-0.5 + np.sqrt(0.25 + 4 * 0.4 * 0.6)) / 2
    assert solve(one_way).profiles[0, -1, 0] == pytest.approx([0.6, sink], rel=1e-6)
    for rate in (0.4, 2, 5):
        half_trace, determinant = (0.5 - 1.25 * rate) / 2, 0.25 * rate - 0.5
        growth = half_trace + np.sqrt(half_trace**2 - determinant)
        assert Invasion(scenario).growth("N", rate) == pytest.approx(growth, abs=1e-9)


def test_agents_live_in_mesas_network_space():
    from mesa.discrete_space import Network

    community = Community(load_scenario("source-sink", {"habitat.links": [[0, 1], [0, 0]]}, seed=1))
    community.step()
    assert isinstance(community.grid, Network)
    source, sink = community.grid["source"], community.grid["sink"]
    assert list(source.neighborhood) == [sink] and not list(sink.neighborhood)
    assert [len(source.agents), len(sink.agents)] == community.counts()[0].tolist()

"""The loop for sparse cells follows the same law as the general one, which other tests hold exact.

Each comparison of laws has a false-alarm rate of 0.1%.
"""

import numpy as np
import pytest
from scipy import stats

from abm.fast import engine
from abm.simulation import simulate
from sympatry import load_scenario
from sympatry.runner import Runner
from tests.expressions import typed
from tests.laws import same_law

GRID = {"kind": "grid", "cells": [5, 4], "length": [5, 6], "diffusion": [0.7, 0.2]}
EDGES = ["absorbing", "reflecting", "periodic", "periodic"]
SEGMENT = {"kind": "segment", "cells": 30, "length": 30, "diffusion": 0.5}
CROWD = {"shape": "patch", "inside": 25, "outside": 0.3, "radius": 0.5}
RICH = {"shape": "gradient", "left": 0.3, "right": 6}


def in_space(text, start, habitat, t_end=2, **parameters):
    return typed(text, start, t_end=t_end, fields={"habitat": habitat, "samples": 4}, **parameters)


CASES = {
    "edges of every kind": lambda: in_space(
        "x' = x*(k - x/2 - y/3); y' = y*(0.5 - y/4 - x/5)", 1, GRID | {"boundary": EDGES}, k=1
    ),
    "events that take others, and arrivals": lambda: in_space(
        "2 x + y -> 3 y : k*x*y/(1 + x); -> 2 x : 0.7; y -> : 0.4*y; y -> x : 0.1", 1, GRID, k=1
    ),
    "a crowd among the sparse": lambda: in_space(
        "x -> 2 x : k*x*(1 + sin(3*t))/2; x -> : 0.05*x^2; x -> y : 0.3*x", [CROWD, 0], SEGMENT, k=1
    ),
    "parameters by cell": lambda: in_space("x' = k*x*(1 - x/K)", 1, SEGMENT, k=1, K=RICH),
    "cells that fill up": lambda: in_space(
        "x' = 4*k*x*(1 - x/90)", 1, SEGMENT | {"cells": 3, "length": 3}, t_end=1.3, k=1
    ),
}


@pytest.fixture
def sparse_calls(monkeypatch):
    calls, loop = [], engine.advance_sparse
    monkeypatch.setattr(engine, "advance_sparse", lambda *all: calls.append(loop(*all)))
    return calls


@pytest.mark.parametrize("case", CASES)
def test_both_loops_follow_one_law(case, sparse_calls, monkeypatch):
    scenario, one = CASES[case](), Runner(1)
    sparse = simulate(scenario, 4000, runner=one)
    assert sparse_calls and not sparse.stops and sparse.amounts.min() >= 0
    assert (simulate(scenario, 5, first=3995).amounts == sparse.amounts[-5:]).all()
    monkeypatch.setattr(engine, "sparse_plan", lambda *_: None)
    general = simulate(scenario.replace(seed=2), 4000, runner=one)
    assert same_law(sparse, general)
    assert stats.ttest_ind(sparse.events, general.events).pvalue > 1e-4
    assert not same_law(sparse, simulate(scenario.replace(k=1.12), 4000, runner=one))


def test_walkers_spread_as_theory_says(sparse_calls):
    """On an open segment the variance of a position is 2Dt, here 4; chance fails 1 in 90,000."""
    start = [0] * 30 + [20] + [0] * 30
    scenario = in_space("x -> : 0*x", [start], SEGMENT | {"cells": 61, "length": 61}, t_end=4)
    counts = simulate(scenario, 2000).amounts[:, -1, 0]
    squares = counts @ (np.arange(61) - 30) ** 2 / 20
    assert sparse_calls and (counts.sum(axis=1) == 20).all()
    assert abs(squares.mean() - 4) < 4.4 * stats.sem(squares)


def test_full_cells_use_the_general_loop(sparse_calls):
    assert simulate(load_scenario("segment-competitors", {"size": 10_000, "t_end": 0.01})).events[0]
    assert not sparse_calls

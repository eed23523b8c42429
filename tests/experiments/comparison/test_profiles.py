"""Profiles of made-up Poisson counts, whose true gap is known, and of real runs."""

import numpy as np
import pytest

from experiments import crosscheck
from experiments.comparison.verdict import judge
from sympatry import Scenario, Trajectories, load_scenario


def profile(predicted, true, in_a_cell, replicates=400, seed=0, alpha=0.001):
    """By default, the bounds miss once in 1,000 seeds."""
    kind = "segment" if predicted.ndim == 1 else "grid"
    habitat = {"kind": kind, "cells": list(predicted.shape), "diffusion": 0}
    size = in_a_cell * predicted.size
    scenario = Scenario(
        model="interference", species=1, size=size, t_end=1, samples=2, initial=1, habitat=habitat
    )
    shape = (replicates, 2, 1, predicted.size)
    counts = np.random.default_rng(seed).poisson(in_a_cell * true.ravel(), shape)
    equation = Trajectories(scenario, "ode", np.broadcast_to(predicted.ravel(), (1, *shape[1:])))
    runs = Trajectories(scenario, "fast", counts)
    return judge(equation, runs, alpha=alpha).measures["profile"]


def front(at):
    return 1 / (1 + np.exp((np.arange(200) - at) / 3))


@pytest.mark.parametrize("in_a_cell", [1, 10, 1000])
@pytest.mark.parametrize("shape", [front(100), np.ones((20, 20))], ids=["front", "grid"])
def test_a_right_profile_agrees_however_sparse_the_cells(shape, in_a_cell):
    assert profile(shape, shape, in_a_cell).verdict == "agrees"


def test_a_lagging_front_diverges_though_the_total_is_within_the_tolerance():
    assert front(97).sum() > 0.96 * front(100).sum()
    assert profile(front(100), front(97), 10).verdict == "diverges"


def test_a_hole_in_one_cell_is_not_pooled_away():
    assert profile(np.ones(400), 1.0 * (np.arange(400) != 7), 1).verdict == "diverges"


def test_a_flattened_pattern_is_not_pooled_away():
    wave = np.resize([0.7, 1], 800)
    assert profile(wave, np.full(800, 0.85), 0.5).verdict == "diverges"


@pytest.mark.parametrize("axis", [0, 1])
def test_a_tilt_along_either_axis_of_a_grid_diverges(axis):
    tilted = np.where(np.indices((32, 32))[axis] < 16, 0.9, 1.1)
    assert profile(np.ones((32, 32)), tilted, 1).verdict == "diverges"


def test_the_bounds_hold_for_all_cells_and_regions_at_once():
    """They may miss in 5% of 200 trials; more than 21 misses has a chance of 0.05%."""
    measures = [profile(front(100), front(100), 5, 50, seed, 0.05) for seed in range(200)]
    assert sum(((m.low > 0) | (m.high < 0)).any() for m in measures) <= 21
    # Bounds for one entry at a time would be half as wide.
    assert sum((np.abs(m.gap) > (m.high - m.low) / 4).any() for m in measures) > 21


@pytest.mark.slow
def test_two_competitors_on_forty_cells_decide():
    edges = ["absorbing", "reflecting"]
    habitat = {"kind": "segment", "cells": 40, "boundary": edges, "diffusion": [0.01, 0.02]}
    scenario = load_scenario("coexistence", seed=1).replace(t_end=3, habitat=habitat)
    check = crosscheck(scenario, engine="fast")
    assert check.verdict == "agrees"
    assert "over regions of up to" in " ".join(check.summary().split())

"""Relations that must hold for any model, tried on random ones at extreme values."""

import numpy as np
import pytest

from ode import solve
from sympatry import Scenario

RULES = [
    {"effect": "birth", "rate": "gain * season(amplitude, frequency, phase)"},
    {"effect": "death", "rate": "loss * saturating(own, half)"},
    {"effect": "death", "rate": "crowding * own"},
    {"effect": "death", "rate": "rivals(rivalry[i,j])"},
    {"effect": "transfer", "rate": "migration[i,j]"},
]
SEEDS = range(8)


def community(seed, *, time=1.0, density=1.0, order=slice(None), space=None, samples=9):
    """Four species, some empty or minute at first, in the given units. Odd seeds are stiff."""
    random = np.random.default_rng(seed)
    pace = 10 ** random.uniform(-0.5, 0.5, 4) * [1, 1, 1, 1e4 if seed % 2 else 1] / time
    start = random.permutation([1, 0, 10 ** random.uniform(-60, -5), random.random()])
    links = 10 ** random.uniform(-20, -1, (4, 4)) * (random.random((4, 4)) < 0.4)
    vectors = {
        "gain": pace * random.uniform(1, 3, 4),
        "loss": pace * random.uniform(0, 0.3, 4),
        "half": density * random.uniform(0.1, 1, 4),
        "crowding": pace / density,
        "amplitude": random.uniform(0, 0.5, 4) * (seed % 4 == 0),
        "frequency": np.full(4, 1 / time),
        "phase": random.uniform(0, 6, 4),
    }
    off = 1 - np.eye(4)
    matrices = {
        "rivalry": off * pace[:, None] * random.uniform(0, 1.5, (4, 4)) / density,
        "migration": off * links / time,
    }
    parameters = {name: values[order] for name, values in vectors.items()}
    parameters |= {name: values[order][:, order] for name, values in matrices.items()}
    initial, fields = density * start[order], {}
    if space:
        diffusion = 10 ** random.uniform(-4, 1, 4)[order] / time
        fields["habitat"] = {"kind": "segment", "cells": 4, "diffusion": diffusion}
        initial = np.outer(initial, space)
    return Scenario(
        model={"rules": RULES},
        species=4,
        size=1,
        t_end=40 * time,
        samples=samples,
        initial=initial,
        parameters=parameters,
        **fields,
    )


def amounts(scenario):
    solution = solve(scenario)
    assert not solution.stops
    return solution.amounts[0]


def assert_same(found, expected, space):
    """Relative in every density, however small."""
    np.testing.assert_allclose(found, expected, rtol=2e-3 if space else 2e-6, atol=1e-190)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_uniform_pde_equals_its_ode(seed):
    mixed = amounts(community(seed))
    assert_same(amounts(community(seed, space=[1] * 4)), mixed.repeat(4, axis=2), True)


@pytest.mark.parametrize("space", [None, [1, 0.3, 1e-9, 0]], ids=["mixed", "in space"])
@pytest.mark.parametrize("seed", SEEDS)
def test_samples_order_and_units_change_nothing(seed, space):
    random = np.random.default_rng([seed, 1])
    time, density = 10 ** random.uniform([-2, -4], [8, 8])
    order = random.permutation(4)
    expected = amounts(community(seed, space=space))
    changed = community(seed, space=space, time=time, density=density, order=order, samples=2)
    assert_same(amounts(changed)[-1] / density, expected[-1, order], space)

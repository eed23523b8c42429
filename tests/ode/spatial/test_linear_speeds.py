"""Linear speeds where 2√(Dμ) with one population's own μ would be wrong."""

import numpy as np
import pytest

from ode import solve
from ode.spatial.critical import Invasion
from ode.spatial.fronts import follow_front
from sympatry import Scenario, load_scenario

R, A = "reflecting", "absorbing"
STEP = {"shape": "step", "at": 5}


def chambers(migration, growth=1, diffusion=1, length=100, **habitat):
    return Scenario(
        model="chambers",
        species=2,
        t_end=40,
        initial=STEP,
        parameters={"migration": migration, "growth": growth},
        habitat={"kind": "segment", "length": length, "cells": 250, "diffusion": diffusion}
        | habitat,
    )


def test_two_like_chambers_spread_as_their_sum_does():
    assert follow_front(solve(chambers(0.9)), 0).linear == pytest.approx(2)


def test_a_stage_that_moves_and_one_that_breeds():
    decay = np.linspace(0.1, 3, 100_000)
    a, d = decay**2 - 0.5, 1 - 0.7
    speed = (((a + d) / 2 + np.sqrt((a - d) ** 2 / 4 + 0.5 * 0.7)) / decay).min()
    front = follow_front(solve(chambers([[0, 0.5], [0.7, 0]], [0, 1], [1, 0], 60)), 0)
    assert front.linear == pytest.approx(speed)
    assert front.limit == pytest.approx(front.linear_on_mesh, rel=0.02)


@pytest.mark.parametrize(
    ("growth", "diffusion", "speed"), [([0.75, 1], [1, 0.25], 1.25), ([1.5, 0.25], [0.25, 1], 1)]
)
def test_a_population_fed_by_a_more_mobile_one_outruns_both(growth, diffusion, speed):
    """Alone each has speed 1. The curves 0.25/λ + λ and 1/λ + 0.25λ cross at 1.25."""
    solution = solve(chambers([[0, 0.5], [0, 0]], growth, diffusion, 70))
    feeder, fed = (follow_front(solution, population) for population in (0, 1))
    assert (feeder.linear, fed.linear) == pytest.approx((1, speed))
    assert fed.limit == pytest.approx(fed.linear_on_mesh, rel=0.05)


@pytest.mark.parametrize(("sides", "q"), [([A, A], np.pi / 5), ([R, A], np.pi / 10)])
def test_absorbing_sides_slow_a_front(sides, q):
    strip = {"kind": "grid", "length": [100, 5], "cells": [200, 6], "boundary": [R, R, *sides]}
    front = follow_front(solve(load_scenario("invasion-front", strip)), 0)
    assert front.linear == pytest.approx(2 * np.sqrt(1 - q**2))
    assert front.limit == pytest.approx(front.linear_on_mesh, rel=0.015)


def test_prey_thinned_by_absorbing_edges_slow_their_predator():
    waves = load_scenario("predator-prey-waves")
    strip = {"kind": "grid", "length": [80, 3], "cells": [160, 6], "boundary": [R, A, A, A]}
    front = follow_front(solve(waves.replace(strip, initial=[1, STEP], t_end=45)), 1)
    assert front.linear < 0.9 * 2 * np.sqrt(0.5 * 1.6)
    assert front.limit == pytest.approx(front.linear_on_mesh, rel=0.03)


def test_seasons_count_at_their_mean_over_whole_years():
    rules = [
        {"effect": "birth", "rate": "2 * season(1, 1.3, 0)"},
        {"effect": "death", "rate": "own"},
    ]
    seasonal = chambers(0).replace(model={"rules": rules}, parameters={})
    assert follow_front(solve(seasonal), 0).linear == pytest.approx(2, rel=0.005)


def test_linked_chambers_share_a_critical_length():
    linked = chambers(0.9, boundary=A)
    assert Invasion(linked).critical_length("s1") == pytest.approx(np.pi, rel=1e-4)

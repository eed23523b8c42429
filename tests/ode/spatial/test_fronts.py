import numpy as np
import pytest

from ode import solve
from ode.spatial.fronts import follow_front
from sympatry import load_scenario


def front(example="invasion-front", population=0, **changes):
    return follow_front(solve(load_scenario(example, changes)), population)


@pytest.mark.parametrize(("diffusion", "growth"), [(1, 1), (0.5, 2), (0.09, 0.04)])
def test_a_pulled_front_tends_to_twice_the_root_of_d_mu(diffusion, growth):
    length = 200 * np.sqrt(diffusion / growth)
    found = front(diffusion=diffusion, growth=growth, length=length, cells=800, t_end=80 / growth)
    speed = 2 * np.sqrt(diffusion * growth)
    assert found.linear == pytest.approx(speed)
    assert found.speed == pytest.approx(speed, rel=0.02)
    assert found.limit == pytest.approx(speed, rel=0.005)
    # Bramson's delay: at time t the front is slower by a share 3/(4μt).
    assert 1 - found.speed / found.linear_on_mesh == pytest.approx(0.75 / 60, rel=0.2)


def test_a_coarse_mesh_has_its_own_speed():
    found = front(cells=100)
    assert found.linear_on_mesh == pytest.approx(2.0734, abs=1e-4)
    assert found.limit == pytest.approx(found.linear_on_mesh, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("critical", [0.25, 0.6])
def test_a_pushed_front_has_huxleys_speed_forwards_or_back(critical):
    start = {"shape": "step", "at": 40}
    found = front(model="allee", critical_density=critical, initial=start, cells=1000, t_end=30)
    speed = np.sqrt(2 / critical) * (0.5 - critical)
    assert (found.speed, found.limit) == pytest.approx((speed, speed), rel=0.01)
    assert np.isnan(found.linear)


def test_a_predators_front_is_set_by_its_growth_among_untouched_prey():
    found = front("predator-prey-waves", 1)
    assert found.linear == pytest.approx(2 * np.sqrt(0.5 * 1.6))
    assert found.limit == pytest.approx(found.linear, rel=0.02)


@pytest.mark.parametrize(
    "changes",
    [
        {"initial": {"shape": "step", "at": 95, "left": 0, "right": 1}},
        {"initial": {"shape": "patch", "radius": 2, "inside": 0.01}, "length": 200, "cells": 500},
        {"boundary": "periodic", "length": 200, "cells": 500, "t_end": 100},
        {"t_end": 5000},
        {"samples": 2},
        {
            "kind": "grid",
            "length": [3, 100],
            "cells": [2, 250],
            "initial": {"shape": "step", "axis": "y", "at": 5},
        },
    ],
    ids=["leftwards", "small patch", "ring", "long after", "two samples", "grid"],
)
def test_the_speed_does_not_depend_on_the_layout(changes):
    assert front(**changes).limit == pytest.approx(2, rel=0.02)


def test_a_round_front_is_slower_but_tends_to_the_same_speed():
    start = {"shape": "patch", "centre": 0, "radius": 3}
    found = front(kind="grid", length=50, cells=100, initial=start, t_end=20)
    assert found.limit == pytest.approx(2, rel=0.02)
    assert found.speed < front(length=50, cells=100, t_end=20).speed - 0.02


@pytest.mark.parametrize(
    "changes",
    [{"initial": 0.5}, {"initial": 0}, {"diffusion": 0}, {"immigration": 0.01}, {"cells": 2}],
)
def test_no_front_is_reported_where_there_is_none(changes):
    assert front(**changes) is None


def test_spreading_without_growth_has_no_limiting_speed():
    assert np.isnan(front(growth=0).limit)

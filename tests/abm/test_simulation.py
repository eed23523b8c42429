import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.simulation import simulate
from sympatry import InputError, Scenario, load_scenario
from sympatry.runner import Runner
from tests.laws import same_law

ONE = Runner(1)
PAIR = load_scenario("coexistence", {"size": 30, "t_end": 8, "samples": 9}, seed=1)
RICKER = Scenario(
    model="ricker",
    species=2,
    size=20,
    t_end=8,
    initial=0.5,
    seed=1,
    parameters={"fecundity": 3, "sensitivity": 1},
)
engines = pytest.mark.parametrize("engine", ["fast", "mesa"])


def test_the_engines_are_equal_in_law_and_a_changed_rate_is_seen():
    mesa = simulate(PAIR, 500, engine="mesa", runner=ONE)
    assert same_law(mesa, simulate(PAIR, 2000))
    assert not same_law(mesa, simulate(PAIR.replace({"growth[fox]": 1.25}), 2000))
    # The same equation, and so nearly the same mean: only the noise differs.
    assert not same_law(mesa, simulate(PAIR.replace(turnover=0.5), 2000))


@engines
@pytest.mark.parametrize("scenario", [PAIR, RICKER], ids=["continuous", "generations"])
def test_a_replicate_depends_only_on_the_seed_and_its_number(scenario, engine):
    alone = simulate(scenario, 7, engine=engine, runner=ONE).amounts
    spread = simulate(scenario, 7, engine=engine, runner=Runner(2)).amounts
    later = simulate(scenario, 2, engine=engine, runner=ONE, first=5).amounts
    sparse = simulate(scenario.replace(samples=3), 7, engine=engine, runner=ONE).amounts
    other = simulate(scenario.replace(seed=2), 7, engine=engine, runner=ONE).amounts
    np.testing.assert_array_equal(spread, alone)
    np.testing.assert_array_equal(later, alone[5:])
    np.testing.assert_array_equal(sparse, alone[:, ::4])
    assert len({run.tobytes() for run in (*alone, *other)}) == 14


def test_long_runs_do_not_depend_on_where_the_loop_pauses():
    scenario = PAIR.replace(size=20_000, t_end=20)
    together = simulate(scenario, 3, runner=ONE)
    assert together.events.min() > 1 << 19
    np.testing.assert_array_equal(simulate(scenario, 1, first=2).amounts[0], together.amounts[2])


@engines
def test_a_sample_is_the_state_before_the_next_event(engine):
    scenario = Scenario(
        model="volterra",
        species=1,
        size=1,
        t_end=3,
        samples=301,
        initial=1,
        seed=1,
        parameters={"growth": -1, "interaction": 0},
    )
    runs = simulate(scenario, 20, engine=engine, runner=ONE)
    np.testing.assert_array_equal(runs.amounts[:, :, 0, 0], runs.times < runs.extinction_times)


@engines
def test_nothing_happens_after_extinction(engine):
    scenario = Scenario(
        model="volterra",
        species=5,
        size=20,
        t_end=1e12,
        initial=1,
        seed=1,
        parameters={"growth": -0.1, "interaction": {"uniform": [0, 1]}},
    )
    runs = simulate(scenario, 5, engine=engine, runner=ONE)
    assert runs.events.tolist() == [100] * 5
    assert not runs.amounts[:, 1:].any()


@engines
def test_a_scenario_in_which_nothing_can_happen_stays_put(engine):
    runs = simulate(PAIR.replace(growth=0), 2, engine=engine, runner=ONE)
    assert (runs.amounts[..., 0] == [6, 9]).all()


@engines
def test_an_explosion_is_marked_and_kept_out_of_averages(engine):
    # One founder's line dies out, or explodes, with equal chance.
    scenario = Scenario(
        model="volterra",
        species=1,
        size=1,
        t_end=100,
        initial=1,
        seed=1,
        max_individuals=500,
        parameters={"growth": 1, "turnover": 1, "interaction": 0},
    )
    runs = simulate(scenario, 30, engine=engine, runner=ONE)
    assert 0 < len(runs.stops) < 30
    for replicate, stop in runs.stops.items():
        assert "exploded" in stop.reason
        np.testing.assert_array_equal(
            np.isnan(runs.densities[replicate, :, 0]), runs.times > stop.time
        )
    assert runs.completed().densities[:, -1].tolist() == [[0]] * (30 - len(runs.stops))


@engines
def test_a_run_stops_at_its_budget_of_events(engine):
    runs = simulate(PAIR.replace(max_events=50), 3, engine=engine, runner=ONE)
    assert runs.events.tolist() == [50] * 3
    assert all("max_events" in stop.reason for stop in runs.stops.values())
    assert len(runs.stops) == 3


@engines
def test_generations_explode_into_a_budget_too(engine):
    runs = simulate(RICKER.replace(sensitivity=0, t_end=99, max_individuals=1000), engine=engine)
    assert runs.stops[0].time == 3


def test_an_absurd_start_is_refused():
    with pytest.raises(InputError, match="Lower size"):
        simulate(PAIR.replace(size=1e11))


def test_memory_does_not_grow_with_events():
    def peak(t_end):
        tracemalloc.start()
        simulate(PAIR.replace(t_end=t_end), engine="mesa", runner=ONE)
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)
    assert peak(400) < 1.5 * peak(20)


@given(st.integers(0, 2**32), st.integers(1, 6), st.floats(0.5, 60), st.booleans())
def test_counts_are_never_negative_and_an_absent_species_stays_absent(seed, species, size, spatial):
    scenario = Scenario(
        model="resource",
        species=species,
        size=size,
        t_end=5,
        samples=6,
        seed=seed,
        initial={"uniform": [0, 2]},
        entries={"initial[1]": 0},
        parameters={
            "competition": {"uniform": [0, 3]},
            "half_saturation": {"uniform": [0.01, 1]},
            "consumption": 5,
            "turnover": {"uniform": [0, 1]},
        },
        habitat={"kind": "grid", "cells": [2, 3], "diffusion": 0.1} if spatial else None,
    )
    runs = simulate(scenario, 4, runner=ONE)
    assert runs.amounts.min() >= 0
    assert not runs.amounts[:, :, 0].any()
    gone = runs.times[:, None] >= runs.extinction_times[:, None, :]
    np.testing.assert_array_equal(runs.densities == 0, gone)

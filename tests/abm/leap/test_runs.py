"""What holds in every leaping run."""

from concurrent.futures import CancelledError

import numpy as np
import pytest

import sympatry as sy
from abm.leap import engine
from abm.simulation import simulate
from sympatry.runner import Runner
from tests.abm.leap.cases import run, typed

PAIR = sy.load_scenario("coexistence", {"size": 1e9}, seed=1)
STIFF = typed(
    "2 A -> B : 1e6*A*A\nB -> 2 A : 1e6*B\nB -> C : B", {"A": 1, "B": 0, "C": 0}, 5, size=1e12
)


@pytest.mark.parametrize("scenario", [PAIR, STIFF], ids=["explicit", "implicit"])
def test_a_replicate_depends_only_on_the_seed_and_its_number(scenario):
    scenario = scenario.replace(samples=101)
    runs = simulate(scenario, 6, engine="leap", runner=Runner(2)).amounts
    assert np.array_equal(run(scenario, 2, first=3).amounts, runs[3:5])
    assert np.array_equal(run(scenario.replace(samples=6), 6).amounts, runs[:, ::20])
    assert len(set(runs[:, -1, 0, 0])) == 6


def test_conserved_totals_hold_to_the_individual():
    counts = run(STIFF.replace(samples=38), 5).amounts[..., 0]
    assert (counts @ [1, 2, 2] == 10**12).all()
    habitat = {"kind": "grid", "length": 3, "cells": 3, "diffusion": 1, "boundary": "periodic"}
    epidemic = sy.load_scenario("sir", {"size": 1e5, "habitat": habitat}, seed=1)
    counts = run(epidemic, 3).amounts
    assert (counts.sum(axis=(2, 3)) == 900_000).all()
    assert counts.min() == 0


def test_a_gate_empties_a_population_and_takes_no_more():
    runs = run(typed("R -> C : 1", {"R": 1, "C": 0}, 2, size=1e12), 20)
    assert (runs.amounts[:, -1, :, 0] == [0, 10**12]).all()
    assert runs.extinction_times[:, 0] == pytest.approx(1, abs=5e-6)


def test_a_rate_that_turns_negative_runs_its_event_backwards():
    runs = run(typed("N -> 2 N : N*(1 - N)", {"N": 3}, 60, size=1e9), 20)
    assert (runs.amounts[:, -1] == 10**9).all()


@pytest.mark.slow
def test_a_map_is_drawn_exactly_at_any_size():
    scenario = sy.load_scenario("ricker-chaos", {"t_end": 5, "samples": 6}, seed=1)
    assert np.array_equal(run(scenario, 3).amounts, run(scenario, 3, "fast").amounts)
    large = sy.run(scenario.replace(size=1e12))
    assert large.arrays.densities == pytest.approx(
        sy.run(scenario, engine="ode").arrays.densities, rel=0.01
    )
    assert "approximate" not in large.to_dict()


@pytest.mark.parametrize(
    ("events", "fields", "time", "reason"),
    [
        ("N -> 2 N : N*N", {}, 0.99, "exploded"),
        ("N -> 2 N : N/10", {"max_events": 100}, 1.0, "budget of 100 events"),
        ("-> N : 1 + sqrt(2 - N)", {}, 2 - 2 * np.log(2), "has no value"),
    ],
)
def test_a_run_that_cannot_go_on_says_when_and_why(events, fields, time, reason):
    stop = run(typed(events, {"N": 1}, 2, size=1e9, **fields), 1).stops[0]
    assert stop.time == pytest.approx(time, abs=0.02)
    assert reason in stop.reason


def test_a_long_run_hears_an_interruption(monkeypatch):
    reports = []

    def interrupt(fraction):
        reports.append(fraction)
        if len(reports) == 3:
            raise CancelledError

    monkeypatch.setattr(engine, "checkpoint", interrupt)
    with pytest.raises(CancelledError):
        run(PAIR.replace(size=20, t_end=1e6), 1)
    assert 0 == reports[0] < reports[1] < reports[2] < 0.1

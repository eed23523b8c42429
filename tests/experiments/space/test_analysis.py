import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from abm.simulation import simulate
from experiments import analyse_space
from sympatry import InputError, load_scenario
from sympatry.runner import Runner

SHORT = {"length": 50, "cells": 100, "t_end": 20}


@pytest.mark.slow
def test_the_agents_front_is_slower_and_gains_with_size():
    """The 95% intervals must not overlap. At size 1,000, the lag is too small to show."""
    scenario = load_scenario("invasion-front", SHORT)
    fronts = analyse_space(scenario, sizes=[1000, 5, 40], replicates=40, seed=1).fronts
    pde, few, some, many = fronts.itertuples()
    assert few.high < some.low < some.high < min(many.low, pde.speed)
    assert 0.93 < many.speed / pde.speed < 1.03


def test_the_interval_is_students_on_the_slopes_of_the_engine_asked_for():
    scenario = load_scenario("invasion-front", {"length": 40, "cells": 40, "t_end": 6}, seed=1)
    row = analyse_space(scenario, sizes=10, engine="mesa", replicates=4, workers=1).fronts.iloc[1]
    # In counts, so that a cell that lies exactly on the level is not left to rounding.
    profiles = simulate(scenario.replace(size=10), 4, engine="mesa", runner=Runner(1)).amounts
    level = profiles[:, -1].mean(axis=0).max() / 2

    def position(u):
        last = np.flatnonzero(u >= level)[-1]
        return last + (u[last] - level) / (u[last] - u[last + 1])

    positions = np.apply_along_axis(position, 2, profiles[:, 50:, 0])
    slopes = np.polyfit(scenario.times[50:], positions.T, 1)[0]
    assert (row.low, row.high) == pytest.approx(stats.ttest_1samp(slopes, 0).confidence_interval())


def test_runs_that_lose_their_front_are_counted_out():
    """At size 20 there is one founder, whose line is lost about half of the time."""
    founder = {"shape": "step", "at": 5, "left": 0.01}
    scenario = load_scenario("invasion-front", {**SHORT, "turnover": 1, "initial": founder})
    result = analyse_space(scenario, sizes=[1, 20], seed=1)
    assert result.fronts.runs[1] == 0
    assert 4 < result.fronts.runs[2] < 26
    assert "lasted in no run" in " ".join(result.summary().split())
    assert len(result.plot(Figure().subplots()).lines) == 4


def test_the_command_reports_critical_values_modes_and_galerkin(cli, tmp_path):
    outcome = cli("space", "critical-patch", "--modes", "1,8", "--json", "--out", "here")
    assert outcome.status == 0
    stayer, roamer = outcome.json["critical"]
    assert stayer["formula"] == pytest.approx(4 / np.pi**2)
    assert stayer["critical_diffusion"] == pytest.approx(4 / np.pi**2, rel=0.01)
    assert stayer["growth"] > 0 > roamer["growth"]
    assert [state["status"] for state in outcome.json["states"]] == ["unstable"]
    one, eight = outcome.json["galerkin"]
    assert eight["final_gap"] < 0.01 < one["final_gap"]
    folder = tmp_path / "here"
    assert len(pd.read_csv(folder / "amplitudes.csv")) == 101 * 2 * 9
    assert json.loads((folder / "manifest.json").read_text())["modes"] == [1, 8]
    drawn = {path.stem for path in (folder / "figures").iterdir()}
    assert drawn == {"critical", "galerkin", "modes", "profiles", "space-time"}


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["coexistence"], "habitat"),
        (["critical-patch", "--modes", "0"], "modes"),
        (["critical-patch", "--modes", "two"], "modes"),
        (["critical-patch", "--species", "stray"], "species"),
        (["critical-patch", "--set", "boundary=open"], "habitat.boundary"),
        (["invasion-front", "--sizes", "nan"], "sizes"),
        (["invasion-front", "--sizes", "1e11"], "size"),
        (["invasion-front", "--replicates", "1"], "replicates"),
        (["invasion-front", "--engine", "ode"], "engine"),
    ],
)
def test_bad_input_is_refused_by_name(cli, tmp_path, arguments, named):
    outcome = cli("space", *arguments)
    assert outcome.status == 2
    assert named in outcome.err
    assert not list(tmp_path.iterdir())


def test_a_turing_instability_is_named_with_its_wavelength():
    scenario = load_scenario("predator-prey-waves").replace(
        growth=[1, -1], interaction=[[-1, 2], [-3, 2]], diffusion=[0.1, 4], initial=1, t_end=1
    )
    result = analyse_space(scenario)
    assert list(result.states.status).count("turing") == 1
    assert "wavelength" in result.summary()
    assert result.plot(Figure().subplots()).get_xlabel() == "wavenumber q"
    with pytest.raises(InputError, match="empty"):
        result.plot(kind="fronts")


def test_a_varied_habitat_lets_both_competitors_invade():
    result = analyse_space("heterogeneous-habitat", sizes=[10], seed=1)
    assert (result.critical.growth_with_rivals > 0).all()
    assert result.modes.empty
    assert "vary by cell" in result.summary()
    assert "no front" in result.summary()

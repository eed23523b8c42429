"""Verdicts and causes on real runs. benchmarks/calibration.py measures their error rates."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

from abm import Individual
from abm.simulation import simulate
from experiments import crosscheck, open_results, run
from experiments.comparison.checking import compare
from experiments.comparison.result import CrossCheck
from experiments.runs.cost import expected_cost
from ode import solve
from sympatry import InputError, Scenario, load_scenario

PAIR = load_scenario("coexistence", seed=1)
CYCLE = Scenario(
    model="volterra",
    species=["hare", "lynx"],
    size=3000,
    t_end=200,
    samples=401,
    initial=[1, 2.5],
    seed=1,
    parameters={"growth": [1, -1], "interaction": [[0, 1], [-1, 0]]},
)


def fast(scenario, **options):
    return crosscheck(scenario, engine="fast", seed=1, **options)


@pytest.mark.parametrize(
    ("example", "changes", "verdict", "causes"),
    [
        ("coexistence", {}, "agrees", []),
        ("exclusion", {}, "agrees", []),
        ("neutral-drift", {}, "diverges", ["drift", "extinction"]),
        ("bistability", {}, "diverges", ["bistability", "extinction"]),
        ("bistability", {"initial": [0.7, 0.2]}, "agrees", []),
        ("coexistence", {"size": 10}, "diverges", ["extinction"]),
        ("coexistence", {"initial": [0.001, 0]}, "diverges", ["discreteness"]),
    ],
)
def test_verdicts_and_causes(example, changes, verdict, causes):
    check = fast(load_scenario(example, changes))
    assert (check.verdict, check.causes) == (verdict, causes)


def test_an_allee_threshold_is_bistability():
    scenario = Scenario(
        model="allee",
        species=1,
        size=200,
        t_end=30,
        initial=0.31,
        parameters={"critical_density": 0.3},
    )
    assert fast(scenario).causes[0] == "bistability"


def test_cycles_lose_phase_and_keep_their_time_average():
    check = fast(CYCLE, replicates=60)
    assert check.causes[0] == "phase"
    # Volterra's law of averages: both are 1, up to the unfinished last cycle.
    np.testing.assert_allclose(check.time_averages[["equation", "individuals"]], 1, atol=0.08)
    assert set(check.time_averages["verdict"]) == {"agrees"}


def test_chaos_loses_phase_and_keeps_its_time_average():
    scenario = Scenario(
        model="ricker",
        species=1,
        size=10_000,
        t_end=200,
        initial=0.5,
        parameters={"fecundity": np.exp(2.9), "sensitivity": 1},
    )
    check = fast(scenario)
    assert check.causes == ["phase"]
    assert check.time_averages["individuals"][0] == pytest.approx(2.9, rel=0.01)


def test_a_wrong_equation_is_not_blamed_on_chance():
    check = fast(PAIR, against=PAIR.replace(capacity=1.2))
    assert (check.verdict, check.causes) == ("diverges", ["unexplained"])
    assert "differ in capacity." in check.summary()
    with pytest.raises(InputError, match="same order"):
        fast(PAIR, against=PAIR.replace(species=["jackals", "Fox"]))


def test_space_matters_where_an_edge_absorbs():
    habitat = {"kind": "segment", "cells": 8, "diffusion": 0.02}
    closed = PAIR.replace(size=2000, t_end=10, habitat=habitat)
    assert fast(closed, against="coexistence", replicates=150).verdict == "agrees"
    leaky = closed.replace(boundary="absorbing")
    assert fast(leaky, against="coexistence", replicates=50).verdict == "diverges"


def test_profiles_are_judged_where_totals_agree():
    habitat = {"kind": "segment", "cells": 6, "diffusion": 0.001}
    left = PAIR.replace(size=3000, t_end=2, habitat=habitat, initial={"shape": "step"})
    right = left.replace(initial={"shape": "step", "left": 0, "right": 1})
    verdicts = fast(left, against=right).measures.set_index("measure")["verdict"]
    assert (verdicts["density"], verdicts["profile"]) == ("agrees", "diverges")


def test_sparse_cells_are_discreteness():
    check = fast(PAIR.replace(size=40, habitat={"kind": "segment", "cells": 20, "diffusion": 1e-4}))
    assert "discreteness" in check.causes


def test_few_replicates_are_inconclusive():
    check = fast(PAIR, replicates=20)
    assert check.verdict == "inconclusive"
    assert check.replicates_needed > 20
    assert f"{check.replicates_needed:,} replicates" in check.summary()


def test_both_engines_run_and_are_compared():
    small = PAIR.replace(size=40, t_end=10)
    check = crosscheck(small, replicates=400, workers=1)
    assert {name: len(runs) for name, runs in check.runs.items()} == {"fast": 400, "mesa": 40}
    assert check.engines_match
    faulty = {**check.runs, "mesa": simulate(small.replace(capacity=1.5), 40)}
    assert "do not match" in CrossCheck(compare(check.equation, faulty)).summary()


def test_agents_of_ones_own_are_judged():
    class Barren(Individual):
        def give_birth(self):
            return None

    check = crosscheck(PAIR.replace(size=200), engine="mesa", agent=Barren, replicates=9, workers=1)
    assert (check.verdict, check.causes) == ("diverges", ["unexplained"])
    assert "behaviour of Barren" in check.summary()


@pytest.mark.parametrize("example", ["coexistence", "gause", "critical-patch"])
def test_the_expected_cost_is_near_the_real_one(example):
    scenario = load_scenario(example, seed=1)
    events = simulate(scenario, 4).events.mean()
    assert expected_cost(solve(scenario)).events == pytest.approx(events, rel=0.3)


def test_runs_that_stopped_never_agree():
    check = fast(PAIR.replace(max_events=62_000))
    assert 0 < len(check.runs["fast"].stops) < 400
    assert check.verdict == "inconclusive"
    assert not check.densities["mean"].isna().any()


def test_names_stay_text_in_the_report_and_the_tables(tmp_path):
    names = ["<script>alert(1)</script>", "=SUM(A1)", r"$\broken{$", "_лиса", "NA", "007"]
    scenario = load_scenario("random-community", {"species": names, "size": 50, "t_end": 5})
    folder = fast(scenario).save(tmp_path / "out")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)" in page
    assert "http" not in re.sub(r"base64,[\w+/=]+", "", page)
    assert "\n'=SUM(A1)," in (folder / "survival.csv").read_text(encoding="utf-8")
    assert open_results(folder).tables["survival"]["species"].tolist() == names


def test_plots_draw_on_the_axes_they_are_given():
    check, single = fast(PAIR, replicates=10), run(PAIR, engine="ode")
    for plot in (check.plot, check.plot_survival, check.plot_concentration, single.plot):
        ax = Figure().subplots()
        assert plot(ax=ax) is ax
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert ax.lines


def test_a_species_that_was_never_there_leaves_no_doubt():
    survival = (
        fast(PAIR.replace(initial=0), replicates=5).measures.set_index("measure").loc["survival"]
    )
    assert (survival["verdict"], survival["high"]) == ("agrees", 0)


def test_densities_that_never_reach_the_cutoff_are_pointed_out():
    assert "Lower `cutoff`" in fast(PAIR.replace(cutoff=2), replicates=5).summary()

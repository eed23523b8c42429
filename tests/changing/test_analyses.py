"""Each analysis follows a changing world, or says that it does not apply."""

import numpy as np
import pytest
from scipy.special import ndtri

import sympatry as sy
from abm.simulation import simulate
from experiments.comparison.verdict import judge
from experiments.live.controls import controls_of
from experiments.live.example import Example
from experiments.runs.solving import solve_each
from ode.noise.linear import linear_noise_variances
from sympatry.runner import Runner
from sympatry.trajectories import chosen_runs
from tests.changing.test_interventions import SEGMENT, typed

HARVEST = [{"at": 2, "set": {"h": 0.4}}]
YEARS = {"uniform": [-1, 1], "every": 1}


def logistic(interventions=(), h=0, **fields):
    fields = {"initial": 0.5, "size": 30, "parameters": {"h": h}, **fields}
    return typed("dN/dt = N*(1 - N) - h*N", list(interventions), **fields)


@pytest.mark.parametrize("habitat", [None, SEGMENT])
def test_the_verdict_sets_each_run_beside_its_own_environment(habitat):
    scenario = logistic(h=YEARS, size=2000, habitat=habitat, cutoff=0.9)
    runs, equation = simulate(scenario, 300, runner=Runner(1)), solve_each(scenario, range(300))
    assert 0.2 < (equation.densities[:, -1] > 0.9).mean() < 0.8
    paired = judge(equation, runs, 0.1)
    shuffled = judge(chosen_runs(equation, [*range(1, 300), 0]), runs, 0.1)
    assert paired.verdict == "agrees" != shuffled.verdict
    assert np.ptp([paired.measures["density"].low, paired.measures["density"].high]) < 0.02


@pytest.mark.slow
def test_a_cross_check_reports_on_the_environment(cli, tmp_path):
    options = ["--replicates", 200, "--engine", "fast", "--seed", 1, "--workers", 1]
    done = cli("crosscheck", "lottery", "--set", "size=20", *options, "--json", "--out", "out")
    assert (done.json["verdict"], done.json["causes"]) == ("diverges", ["extinction"])
    weaker = done.json["growth_when_rare"][1]
    assert weaker["in_average_environment"] < 0 < weaker["low"]
    assert done.json["average_environment"][1]["density"] < 0.01
    assert (tmp_path / "out" / "figures" / "average_environment.png").exists()
    stored = sy.open_results(tmp_path / "out").scenario
    assert stored.to_dict()["parameters"]["b"]["every"] == 1


def test_invaders_who_die_out_are_named_as_the_cause():
    check = sy.crosscheck("timed-invasion", engine="fast", replicates=200, seed=1, workers=1)
    assert check.verdict == "diverges"
    assert "invader starts from 5 individuals" in check.explanations["extinction"]
    assert "intervention" in [text.get_text() for text in check.plot().get_legend().get_texts()]


@pytest.mark.slow
def test_a_threshold_finds_how_many_invaders_are_needed():
    """Each line dies out with a chance of 0.9, so half of all runs lose ln 2 / ln(10/9) of them."""
    scenario = typed(
        "N -> 2 N : N\nN -> : 0.9*N + N^2/5000", [{"at": 5, "add": {"N": 1}}], initial=0, t_end=70
    )
    found = sy.threshold(
        scenario, vary="interventions[1].add.N", between=(1, 16), precision=0.6, workers=1
    )
    row = found.agents.iloc[0]
    assert abs(row["value"] - 6.58) < row["high"] - row["low"] < 3


def test_a_threshold_finds_how_late_and_how_much():
    scenario = logistic([{"at": 2, "set": {"h": 2}}], initial=1, t_end=10)
    late = sy.threshold(scenario, vary="interventions[1].at", between=(0, 9), engine="ode")
    # From 1, N = 1 / (2 exp(t) - 1), which reaches the cutoff after ln(500.5).
    assert late.to_dict()["ode_at_horizon"] == pytest.approx(10 - np.log(500.5), abs=1e-5)
    assert late.to_dict()["ode_status"] == "always"
    much = sy.threshold(scenario, vary="interventions[1].set.h", between=(0.1, 2), engine="ode")
    assert much.to_dict()["ode"] == pytest.approx(1, abs=2e-3)


@pytest.mark.slow
def test_a_threshold_in_random_years_is_where_the_lottery_is_lost():
    text = "A(t+1) = 0.9*A + 0.1*b*A/(b*A + B)\nB(t+1) = 0.9*B + 0.1*B/(b*A + B)\nb = exp(mu + z)"
    parameters = {"mu": 0, "z": {"normal": [0, 1], "every": 1}}
    scenario = typed(text, [], initial=0.5, t_end=200, parameters=parameters)
    found = sy.threshold(scenario, vary="mu", between=(-1.5, 0), species="A", engine="ode")
    (crossing,) = found.to_dict()["ode_crossings"]
    assert abs(crossing["value"] + 0.4307628) < crossing["high"] - crossing["low"] < 0.05
    assert found.to_dict()["ode_at_horizon"] < crossing["low"]


def test_extinction_is_estimated_from_runs():
    scenario = typed("N -> : d*N", [{"at": 2, "set": {"d": 1}}], initial=1, parameters={"d": 0})
    found = sy.extinction(scenario, workers=1)
    exact = np.maximum(1 - np.exp(2 - scenario.times), 0)
    assert np.abs(found.curves["probability"] - exact).max() < ndtri(1 - 5e-5) * 0.5 / 1000**0.5


def test_an_ensemble_gives_each_community_one_environment_on_all_engines():
    found = sy.ensemble(logistic(h=YEARS, size=1e4), communities=8, engine="ode,fast", workers=1)
    ends = found.communities.pivot(index="community", columns="engine", values="mean_density")
    assert (ends["ode"] - ends["fast"]).abs().max() < 0.06 < ends["ode"].std()


@pytest.mark.slow
def test_a_size_sweep_converges_to_each_environments_equation():
    found = sy.size_sweep(logistic(h=YEARS), sizes=[100, 10_000], replicates=60, workers=1)
    errors = found.sizes["error"]
    assert 6 < errors[0] / errors[1] < 16


def test_equilibria_are_those_after_the_last_change():
    found = sy.equilibria(logistic(HARVEST), paths=0)
    assert sorted(found.states["N"]) == pytest.approx([0, 0.6])
    assert "in force at t = 4" in found.summary()


@pytest.mark.parametrize(
    "analysis",
    [
        lambda: sy.equilibria(logistic(h=YEARS)),
        lambda: sy.extinction(logistic(HARVEST), engine="master"),
        lambda: linear_noise_variances(logistic(HARVEST)),
        lambda: sy.analyse_space(logistic(HARVEST, habitat=SEGMENT)),
        lambda: sy.threshold(logistic(HARVEST), vary="h", between=(0, 2), engine="master"),
    ],
)
def test_an_analysis_that_does_not_apply_says_so(analysis):
    with pytest.raises(sy.InputError, match="does not apply to a changing world"):
        analysis()


def test_a_run_says_what_had_no_effect():
    notes = sy.run(logistic([{"at": 9, "set": {"h": 1}}, {"at": 1, "add": {"N": 0.01}}])).summary()
    assert "t = 9 would come after the horizon" in notes
    assert "0.3 individuals of N are rounded to 0" in notes


def test_no_slider_holds_a_changing_parameter_constant():
    parameters = {"h": {"uniform": [0, 1], "every": 1}, "dose": 0.1}
    scenario = logistic([{"at": 1, "add": {"N": "dose"}}], parameters=parameters)
    keys = {control.key for control in controls_of(Example(scenario, [30]))}
    assert "dose" in keys and "h" not in keys


def test_equilibria_keep_the_total_that_an_intervention_leaves():
    events, arrivals = "S + I -> 2 I : 2*S*I; I -> S : I", [{"at": 5, "add": {"S": 1}}]
    sis = typed(events, arrivals, initial={"S": 0.9, "I": 0.1}, t_end=10)
    (settled,) = (point.state for point in sy.equilibria(sis, paths=0).points if point.stable)
    assert settled == pytest.approx([0.5, 1.5])

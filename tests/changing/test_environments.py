"""Parameters that follow a table or are drawn anew. Statistical checks allow 4 standard errors."""

import json

import numpy as np
import pytest
from scipy import integrate, stats

import sympatry as sy
from experiments.runs.environment import courses
from ode.changing.growth import growth_when_rare
from tests.changing.test_interventions import EVERY_ENGINE, SEGMENT, errors_from, runs, typed

NOISY = {"normal": [0.1, 0.5], "every": 0.7}


def standard_errors(growth, exact):
    return abs(growth.rate - exact) / ((growth.high - growth.rate) / stats.t.ppf(0.975, 19))


def lottery(mean):
    b = {"lognormal": [[mean, 0], 0.5**0.5], "every": 1}
    return sy.load_scenario("lottery", {"b": b}, seed=1)


@pytest.mark.parametrize(("mean", "exact"), [(0, 0.048885187), (-0.4307628, 0)])
def test_the_lottery_has_its_known_growth_when_rare(mean, exact):
    integral = integrate.quad(
        lambda z: np.log(0.9 + 0.1 * np.exp(mean + z)) * stats.norm.pdf(z), -12, 12
    )
    assert integral[0] == pytest.approx(exact, abs=1e-8)
    growth = growth_when_rare(lottery(mean), 0)
    assert standard_errors(growth, exact) < 4.5 < standard_errors(growth, exact + 0.005)
    assert growth.in_average_environment == pytest.approx(
        np.log(0.9 + 0.1 * np.exp(mean)), abs=1e-7
    )


def test_the_lottery_follows_its_recursion_in_the_environment_that_is_reported():
    scenario = lottery(0).replace(t_end=40)
    table, shares = courses(scenario, 3), np.array([0.5, 0.5])
    for b in table[table["replicate"] == 2]["value"].to_numpy().reshape(-1, 2):
        shares = 0.9 * shares + 0.1 * b * shares / (b @ shares)
    assert sy.solve(scenario, replicate=2).densities[0, -1] == pytest.approx(shares, rel=1e-10)


def test_a_rare_competitor_grows_at_the_mean_of_a_linear_rate():
    """The resident's mean density is its mean growth rate, 1, since its logarithm is stationary."""
    scenario = typed(
        "dA/dt = A*(r - A - B)\ndB/dt = B*(0.8 - 0.5*A - B)",
        [],
        initial=0.5,
        parameters={"r": {"uniform": [0, 2], "every": 1}},
    )
    growth = growth_when_rare(scenario, 1)
    assert standard_errors(growth, 0.3) < 4.5 < standard_errors(growth, 0.35)
    assert growth.in_average_environment == pytest.approx(0.3, abs=1e-5)


def test_stages_grow_together_when_rare():
    scenario = typed(
        "dJ/dt = f*A - J\ndA/dt = 0.5*J - 0.5*A - A^2",
        [],
        initial=0.5,
        t_end=30,
        parameters={"f": {"over_time": [[0, 2], [50, 9]]}},
    )
    assert growth_when_rare(scenario, 1).rate == pytest.approx(0.28077641, abs=1e-5)


@pytest.mark.parametrize("text", ["dN/dt = r*N*log(2/N)", "dN/dt = r - N"])
def test_no_growth_rate_is_given_where_there_is_none(text):
    scenario = typed(text, [], initial=1, parameters={"r": {"over_time": [[0, 1], [2, 0.5]]}})
    assert np.isnan(growth_when_rare(scenario, 0)).all()


@pytest.mark.parametrize("habitat", [None, SEGMENT])
@pytest.mark.parametrize("engine", EVERY_ENGINE)
def test_a_table_is_followed(engine, habitat):
    table = {"over_time": [[0, 30], [0.5, 0], [2, 90], [3.25, 10], [9, 500]]}
    scenario = typed("-> N : m", [], initial=0, parameters={"m": table}, habitat=habitat)
    found, mean = runs(scenario, engine, 20).densities[:, 1:, 0], np.array([15, 15, 105, 135])
    assert errors_from(found, mean, mean).max() < (1e-5 if engine == "ode" else 4.5)
    assert errors_from(found, [30, 30, 120, 210], mean).max() > 4.5


@pytest.mark.parametrize("text", ["dN/dt = r*N", "N(t+1) = exp(r)*N"])
@pytest.mark.parametrize("engine", EVERY_ENGINE[1:])
def test_each_run_meets_the_environment_of_its_own_equation(engine, text):
    size = {"mesa": 1500, "leap": 1e9}.get(engine, 1e4)
    r = {"uniform": [-1, 0.5], "every": 1}
    scenario = typed(text, [], initial=1, size=size, t_end=3, samples=4, parameters={"r": r})
    exact, variance = np.ones(6), np.zeros(6)
    for factor in np.exp(courses(scenario, 6)["value"].to_numpy().reshape(6, 3).T):
        # One individual's line: Poisson in the map, and otherwise pure birth or pure death.
        each = factor if "t+1" in text else factor * np.abs(factor - 1)
        exact, variance = factor * exact, factor**2 * variance + each * exact
    solved = [sy.solve(scenario, replicate=k).densities[0, -1, 0] for k in range(6)]
    assert solved == pytest.approx(exact, rel=1e-8)
    found = runs(scenario, engine, 6).densities[:, -1, 0]
    allowed = 4.5 * np.sqrt(variance / size) / exact
    assert (np.abs(found / exact - 1) < allowed).all()
    assert (np.abs(np.roll(found, 1) / exact - 1) > allowed).any()


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({"normal": [3, 0.5]}, stats.norm(3, 0.5)),
        ({"normal": [0.5, 1]}, stats.truncnorm(-0.5, np.inf, 0.5, 1)),
        ({"lognormal": [0.3, 0.8]}, stats.lognorm(0.8, scale=np.exp(0.3))),
        ({"uniform": [1, 4]}, stats.uniform(1, 3)),
    ],
)
@pytest.mark.filterwarnings("ignore:.*cut off")
def test_draws_follow_their_law(given, law):
    parameters = {"growth": {**given, "every": 1}}
    scenario = sy.Scenario(
        model="interference", species=1, initial=1, t_end=5000, seed=1, parameters=parameters
    )
    values = courses(scenario)["value"]
    assert stats.kstest(values, law.cdf).pvalue > 1e-4 > stats.kstest(values * 1.1, law.cdf).pvalue
    assert scenario.parameters["growth"] == pytest.approx(law.mean())
    assert courses(scenario.replace(t_end=9))["value"].tolist() == values[:9].tolist()


@pytest.mark.parametrize(
    "text", ["time,a,b\n0,1,2\n2,3,4\n", "﻿year;b;a\r\n0;2,0;1\r\n2;4;3\r\n", "0,1,2\n2,3,4\n"]
)
def test_a_table_is_read_from_a_file_and_stored(tmp_path, text):
    (tmp_path / "m.csv").write_bytes(text.encode())
    (tmp_path / "s.toml").write_text(
        'species = ["a", "b"]\nsize = 1\nt_end = 3\ninitial = 0\n'
        'model.equations = "dN[i]/dt = m[i]"\nparameters.m.over_time = { file = "m.csv" }'
    )
    stored = json.dumps(sy.load_scenario(tmp_path / "s.toml").to_dict(resolved=True))
    assert sy.solve(sy.Scenario(**json.loads(stored))).densities[0, -1] == pytest.approx([5, 8])


def test_a_random_scenario_comes_back_the_same():
    scenario = typed("dN/dt = r*N", [], initial=1, parameters={"r": NOISY})
    again = sy.Scenario(**json.loads(json.dumps(scenario.to_dict(resolved=True))))
    assert (sy.solve(again, replicate=3).amounts == sy.solve(scenario, replicate=3).amounts).all()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"normal": [0, 1]}, "every"),
        ({"every": 1}, "give one of normal"),
        ({"normal": [0, -1], "every": 1}, "negative"),
        ({"normal": [0, 1], "every": 0}, "every"),
        ({"normal": [0, 1], "every": 1e-9}, "Too many draws"),
        ({"uniform": [2, 1], "every": 1}, "low ≤ high"),
        ({"over_time": []}, "rows of a time and a value"),
        ({"over_time": [[1, 2]]}, "Add a row for time 0"),
        ({"over_time": [[0, 2], [0, 3]]}, "must rise"),
    ],
)
def test_a_mistake_is_named(given, message):
    with pytest.raises(sy.InputError, match=message):
        typed("dN/dt = r*N", [], initial=1, parameters={"r": given})


def test_an_intervention_cannot_be_overridden_in_silence():
    with pytest.raises(sy.InputError, match="already changes by itself"):
        typed("dN/dt = r*N", [{"at": 1, "set": {"r": 0}}], initial=1, parameters={"r": NOISY})

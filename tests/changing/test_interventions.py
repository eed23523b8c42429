"""Interventions against closed forms. Each statistical check allows 4.5 standard errors, so all
of them together raise a false alarm about once in 2,000 draws of the seeds."""

import pickle

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import sympatry as sy
from abm.engines import ENGINES
from abm.simulation import simulate
from sympatry.runner import Runner

EVERY_ENGINE = ("ode", *ENGINES)
SEGMENT = {"kind": "segment", "cells": 4, "diffusion": 0.05}


def typed(text, interventions, **fields):
    model = {"events" if "->" in text else "equations": text}
    fields = {"size": 1, "t_end": 4, "samples": 5, "seed": 1, **fields}
    return sy.Scenario(model=model, interventions=interventions, **fields)


def runs(scenario, engine, replicates=1):
    if engine == "ode":
        return sy.solve(scenario)
    return simulate(scenario, replicates, engine=engine, runner=Runner(1))


def errors_from(values, mean, variance):
    return np.abs(values.mean(axis=0) - mean) / np.sqrt(variance / len(values))


def logistic(start, rate, capacity, time):
    return capacity / (1 + (capacity / start - 1) * np.exp(-rate * time))


@pytest.mark.parametrize("habitat", [None, SEGMENT])
@pytest.mark.parametrize("engine", EVERY_ENGINE)
def test_a_harvest_matches_its_closed_form(engine, habitat):
    size = {"mesa": 1500, "leap": 1e9}.get(engine, 1e5)
    scenario = typed(
        "dN/dt = N*(1 - N) - h*N",
        [{"at": 1.3, "set": {"h": 0.6}}],
        initial=0.5,
        parameters={"h": 0},
        size=size,
        habitat=habitat,
    )
    times = scenario.times

    def exact(at):
        harvested = logistic(logistic(0.5, 1, 1, at), 0.4, 0.4, times - at)
        return np.where(times < at, logistic(0.5, 1, 1, times), harvested)

    found = runs(scenario, engine, 4).densities[:, :, 0].mean(axis=0)
    # One run's variance is below 1.2 / size throughout.
    allowed = 1e-6 if engine == "ode" else 4.5 * np.sqrt(1.2 / size / 4)
    assert np.abs(found - exact(1.3)).max() < allowed
    assert np.abs(found - exact(2.0 if engine == "mesa" else 1.4)).max() > allowed


@pytest.mark.parametrize("habitat", [None, SEGMENT])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_harvest_among_few_has_the_exact_law(engine, habitat):
    """Arrivals that die independently are Poisson, and six who are added are binomial."""
    scenario = typed(
        "-> N : 4\nN -> : h*N",
        [{"at": 2.5, "add": {"N": 6}}, {"at": 1.5, "set": {"h": 1}}],
        initial=0,
        parameters={"h": 0},
        habitat=habitat,
    )
    counts = runs(scenario, engine, 150 if engine == "mesa" else 1000).densities[:, 1:, 0]
    times = scenario.times[1:]
    arrived = np.where(times < 1.5, 4 * times, 4 + 2 * np.exp(1.5 - times))
    kept = np.exp(2.5 - times) * (times > 2.5)
    mean, variance = arrived + 6 * kept, arrived + 6 * kept * (1 - kept)
    assert errors_from(counts, mean, variance).max() < 4.5
    assert errors_from((counts - mean) ** 2, variance, variance + 2 * variance**2).max() < 4.5
    assert errors_from(counts, arrived + 6 * kept * np.exp(0.5), variance).max() > 4.5


@pytest.mark.parametrize("engine", EVERY_ENGINE)
def test_a_sample_at_an_intervention_shows_the_state_after_it(engine):
    interventions = [
        {"at": 0, "add": {"A": 2}},
        {"at": 2, "set": {"A": "B", "B": "A"}},
        {"at": 2, "add": {"A": "gift*t"}},
        {"at": 4, "add": {"B": -100}},
        {"at": 5, "set": {"A": 0}},
    ]
    step = "-> A : k\n-> B : k"
    scenario = typed(step, interventions, initial={"A": 3, "B": 1}, parameters={"k": 0, "gift": 4})
    found = runs(scenario, engine)
    assert np.allclose(found.densities[0].T, [[5, 5, 9, 9, 9], [1, 1, 5, 5, 0]])
    if engine != "ode":
        assert found.extinction_times.tolist() == [[np.inf, 4]]


@pytest.mark.parametrize("engine", EVERY_ENGINE)
def test_a_map_changes_at_its_generation(engine):
    interventions = [{"at": 2, "set": {"r": 0.5}}, {"at": 3, "add": {"N": 10}}]
    scenario = typed("N(t+1) = r*N", interventions, initial=5, parameters={"r": 2})
    found = runs(scenario, engine, 60).densities[:, 1:, 0]
    mean, variance = np.array([10, 20, 20, 10]), np.array([10, 60, 25, 16.25])
    assert errors_from(found, mean, variance).max() < (1e-12 if engine == "ode" else 4.5)
    assert errors_from(found, [10, 20, 50, 25], variance).max() > 4.5


def test_a_sample_that_differs_from_its_intervention_by_rounding_comes_after_it():
    scenario = typed(
        "dN/dt = 0*N", [{"at": 0.3, "set": {"N": 7}}], initial=1, t_end=0.9, samples=10
    )
    for at in (0.3, 0.1 + 0.2, 0.9 / 3):
        found = sy.solve(scenario.replace({"interventions[1].at": at})).densities[0, 2:4, 0]
        assert found == pytest.approx([1, 7])


@pytest.mark.parametrize("engine", EVERY_ENGINE)
def test_a_parameter_may_be_set_from_each_runs_own_populations(engine):
    scenario = typed(
        "-> A : a\n-> B : b",
        [{"at": 1, "set": {"a": 0, "b": "if(A > 2, 50, 0)"}}],
        initial=0,
        parameters={"a": 2.5, "b": 0},
    )
    last = runs(scenario, engine, 20).densities[:, -1]
    assert ((last[:, 0] > 2) == (last[:, 1] > 0)).all()
    assert len(set(last[:, 1] > 0)) == (1 if engine == "ode" else 2)


@pytest.mark.parametrize("engine", ENGINES)
def test_a_share_is_moved_without_bias_or_loss(engine):
    scenario = typed(
        "S -> R : k*S",
        [{"at": 1, "add": {"S": "-0.3*S", "R": "0.3*S"}}],
        initial={"S": 1, "R": 0},
        parameters={"k": 0},
        size=400,
        habitat={"kind": "segment", "cells": 400, "diffusion": 0},
    )
    cells = runs(scenario, engine).amounts[0, -1]
    assert (cells.sum(axis=0) == 1).all()
    assert errors_from(cells[1], 0.3, 0.21) < 4.5


def test_agents_keep_their_identity():
    interventions = [
        {"at": 1, "set": {"S": "S/2", "R": "R + S/2"}},
        {"at": 2, "add": {"S": 3, "R": -4}},
    ]
    scenario = typed("S -> R : k*S", interventions, initial=[20, 0], parameters={"k": 0})
    community = sy.Community(scenario)
    founders = set(community.agents)
    community.step()
    assert set(community.agents) == founders
    assert community.counts()[:, 0].tolist() == [10, 10]
    community.step()
    assert len(founders & set(community.agents)) == 16
    assert [each.birth_time for each in set(community.agents) - founders] == [2, 2, 2]


@pytest.mark.parametrize("engine", ENGINES)
def test_an_invader_is_not_extinct_before_it_arrives(engine):
    scenario = typed(
        "A -> : 9*A\nB -> : B", [{"at": 1, "add": {"A": 1}}], initial=0, t_end=9, samples=2
    )
    lost = runs(scenario, engine, 10).extinction_times
    assert ((lost[:, 0] > 1) & (lost[:, 0] < 9)).all()
    assert (lost[:, 1] == 0).all()


def test_a_bundled_model_matches_scipy_piece_by_piece():
    scenario = sy.Scenario(
        model="interference",
        species=["fox", "jackal"],
        initial=[0.4, 0],
        t_end=9,
        samples=2,
        parameters={"competition": 0.5},
        interventions=[
            {"at": 2.2, "add": {"jackal": 0.01}},
            {"at": 5, "set": {"competition[fox,jackal]": 1.5, "growth": [1, 2]}},
        ],
    )

    def flow(state, span, growth, harm):
        def slope(_, u):
            return u * growth * (1 - u - np.array([harm, 0.5]) * u[::-1])

        return solve_ivp(slope, span, state, rtol=1e-11, atol=1e-14).y[:, -1]

    state = flow([0.4, 0], (0, 2.2), 1, 0.5) + np.array([0, 0.01])
    state = flow(flow(state, (2.2, 5), 1, 0.5), (5, 9), np.array([1, 2]), 1.5)
    assert sy.solve(scenario).densities[0, -1] == pytest.approx(state, rel=1e-7)


@pytest.mark.parametrize("text", ["dN/dt = r*N", "N(t+1) = exp(r)*N"])
def test_a_population_returns_from_below_the_smallest_number(text):
    scenario = typed(text, [{"at": 20, "set": {"r": 50}}], initial=1, parameters={"r": -50})
    assert sy.solve(scenario.replace(t_end=40)).densities[0, -1, 0] == pytest.approx(1, rel=1e-6)


def test_an_inflow_that_starts_refills_an_emptied_population():
    scenario = typed(
        "dN/dt = m - 300*N", [{"at": 3, "set": {"m": 600}}], initial=1, parameters={"m": 0}
    )
    assert sy.solve(scenario).densities[0, -1, 0] == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("engine", EVERY_ENGINE)
def test_invaders_arrive_in_the_cells_named(engine):
    scenario = typed(
        "dN/dt = -d*N",
        [{"at": 1, "add": {"N": [0, 0, 8, 0]}}],
        initial=0,
        parameters={"d": 0},
        size=10,
        habitat=SEGMENT,
    )
    found = runs(scenario, engine)
    assert found.profiles[0, 1, 0].tolist() == [0, 0, 8, 0]
    assert found.densities[0, :, 0] == pytest.approx([0, 2, 2, 2, 2], rel=1e-6)
    assert found.profiles[0, -1, 0, 2] < 8


@pytest.mark.parametrize("engine", EVERY_ENGINE)
@pytest.mark.parametrize("target", ["N", "d"])
def test_a_value_that_is_not_a_number_ends_the_run(engine, target):
    scenario = typed(
        "dN/dt = -d*N", [{"at": 1.5, "set": {target: "1/N"}}], initial=0, parameters={"d": 1}
    )
    stop = runs(scenario, engine).stops[0]
    assert stop.time == 1.5
    assert f"interventions[1].set.{target} has no value" in stop.reason


@pytest.mark.parametrize(
    ("intervention", "message"),
    [
        ({"at": 1}, "say what happens"),
        ({"set": {"h": 1}}, r"interventions\[1\].at: this field is required"),
        ({"at": -1, "set": {"h": 1}}, r"interventions\[1\].at"),
        ({"at": 1, "sett": {"h": 1}}, "Did you mean"),
        ({"at": 1, "set": {"hh": 1}}, "population or parameter"),
        ({"at": 1, "set": {"N": -1}}, "negative"),
        ({"at": 1, "set": {"N": "2*Q"}}, "neither a population nor a parameter"),
        ({"at": 1, "set": {"N": "2*"}}, "column"),
        ({"at": 1, "set": {"N": ""}}, "one expression"),
        ({"at": 1, "set": {"h": "1/h"}}, "no value"),
        ({"at": 1, "add": {"N": [1, 2]}}, "wrong shape"),
        ({"at": 1, "add": {"N": True}}, "not a number"),
        (3, "give a table"),
    ],
)
def test_a_mistake_is_named(intervention, message):
    with pytest.raises(sy.InputError, match=message):
        typed("dN/dt = -h*N", [intervention], initial=1, parameters={"h": 0})


def test_a_scenario_comes_back_the_same():
    interventions = [{"at": 1, "set": {"h": "2*dose"}, "add": {"N": 3}}]
    scenario = typed("dN/dt = -h*N", interventions, initial=1, parameters={"h": 0, "dose": 0.25})
    copies = [sy.Scenario(**scenario.to_dict(resolved=each)) for each in (False, True)]
    for copy in (*copies, pickle.loads(pickle.dumps(scenario))):
        assert sy.solve(copy).densities[0, -1, 0] == pytest.approx(4 * np.exp(-1.5))
    later = scenario.replace({"interventions[1].at": 2, "interventions[1].add.N": 1, "dose": 1})
    assert sy.solve(later).densities[0, -1, 0] == pytest.approx(2 * np.exp(-4))
    with pytest.raises(sy.InputError, match="numbered from 1"):
        scenario.replace({"interventions[2].at": 2})

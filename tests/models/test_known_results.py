"""What the sources derive for each model, and the corrections to their misprints."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import ode
from ode.stability.pairs import regime
from ode.stability.search import find_equilibria
from sympatry import Scenario, load_scenario
from tests.models.typed import draw

seeds = st.integers(0, 10_000)
RANDOM = {"uniform": [0, 1]}


def make(model, species=2, seed=0, initial=0.3, t_end=2000, **parameters):
    fields = {"model": model, "species": species, "t_end": t_end, "initial": initial}
    return Scenario(**fields, seed=seed, parameters=parameters)


def final(scenario):
    return ode.solve(scenario).densities[0, -1]


def at(scenario, state):
    (point,) = [p for p in find_equilibria(scenario).points if np.allclose(p.state, state)]
    return point


@given(st.floats(0, 2), st.floats(0, 2), st.floats(0.1, 5))
def test_two_species_interference(first, second, speed):
    assume(min(abs(first - 1), abs(second - 1)) > 0.05)
    scenario = make("interference", competition=[[0, first], [second, 0]], growth=[1, speed])
    found = regime(find_equilibria(scenario))
    if (first < 1) != (second < 1):
        assert found == "exclusion"
        assert_allclose(final(scenario), [first < 1, second < 1], atol=1e-4)
        return
    state = np.array([1 - first, 1 - second]) / (1 - first * second)
    if first < 1:
        # Gorynia prints "focus".
        assert (found, at(scenario, state).kind) == ("coexistence", "node")
        assert_allclose(final(scenario), state, atol=1e-3)
    else:
        assert (found, at(scenario, state).kind) == ("bistability", "saddle")


@pytest.mark.parametrize(
    ("name", "kinds"),
    [
        ("coexistence", [("node", False), ("saddle", False), ("saddle", False), ("node", True)]),
        ("bistability", [("node", False), ("node", True), ("node", True), ("saddle", False)]),
    ],
)
def test_tokarevs_four_points(name, kinds):
    scenario = load_scenario(f"tokarev-{name}")
    (a1, a2), ((c1, b12), (b21, c2)) = (scenario.parameters[k] for k in ("growth", "interaction"))
    both = np.array([a1 * c2 - a2 * b12, a2 * c1 - a1 * b21]) / (c1 * c2 - b12 * b21)
    found = find_equilibria(scenario)
    assert_allclose([p.state for p in found.points], [[0, 0], [a1 / c1, 0], [0, a2 / c2], both])
    assert [(point.kind, point.stable) for point in found.points] == kinds
    assert_allclose(
        found.points[1].eigenvalues,
        [(a2 * c1 - a1 * b21) / c1, -a1][:: 1 if name == "coexistence" else -1],
    )
    assert regime(found) == name


@given(seeds, st.integers(2, 30))
def test_all_persist_when_the_pressure_on_each_is_below_one(seed, species):
    scenario = make("interference", species, seed, competition=RANDOM)
    rivals = scenario.parameters["competition"] * (1 - np.eye(species))
    environment = 0.99 / rivals.sum(axis=1).max()
    floor = 1 - environment * rivals.sum(axis=1)
    assert (final(scenario.replace(environment=environment)) >= floor - 1e-8).all()


@settings(max_examples=20)
@given(seeds, st.sampled_from([0.003, 1, 10, 150]))
def test_hierarchical_equilibrium_rank_by_rank(seed, environment):
    scenario = make("hierarchical", 8, seed, t_end=1e5, competition=RANDOM, environment=environment)
    expected = np.zeros(8)
    for rank, row in enumerate(scenario.parameters["competition"]):
        expected[rank] = max(0, 1 - environment * row[:rank] @ expected[:rank])
    assert expected[0] == 1
    assert_allclose(final(scenario), expected, atol=1e-4)


@settings(max_examples=10)
@given(seeds)
def test_fragmented_excludes_nobody(seed):
    scenario = draw("fragmented", 3, seed, t_end=500)[0].replace(environment=150)
    for point in find_equilibria(scenario).points:
        assert_allclose(
            point.invasion[~point.present], scenario.parameters["growth"][~point.present]
        )
    assert final(scenario).min() > 1e-4


@settings(max_examples=10)
@given(seeds)
def test_exploitative_excludes_nobody_while_the_resource_lasts(seed):
    scenario = draw("exploitative", 3, seed)[0].replace(contact=0)
    fed = [point for point in find_equilibria(scenario).points if point.present[-1]]
    assert all((point.invasion[~point.present] > 0).all() for point in fed)
    assert any(point.present.all() for point in fed)


@pytest.mark.parametrize("side", [0.98, 1.02])
@pytest.mark.parametrize(
    ("model", "stock", "threshold"),
    [
        ("resource", {"resource_capacity": 2, "consumption": 0.05}, 1 + 0.6 / 2),
        # Andreeva, Polina and Kolpak print the inequality the other way round.
        ("saturating", {}, 1 + 0.6),
    ],
)
def test_the_threshold_of_exclusion(model, stock, threshold, side):
    rivalry = {"competition": [[0, 0.2], [side * threshold, 0]]}
    scenario = make(
        model, initial=[1, 0.001], half_saturation=[[1, 3], [0.6, 1]], **rivalry, **stock
    )
    alone = at(scenario, [1, 0, 2][: len(scenario.populations)])
    assert alone.invasion[1] == pytest.approx(1 - side)
    assert alone.stable == (side > 1) == (final(scenario)[1] < 1e-6)


@pytest.mark.parametrize("rate", [0.25, 2.0])
def test_predator_and_prey_have_imaginary_eigenvalues(rate):
    scenario = make("volterra", growth=[1, -rate], interaction=[[0, 1], [-1, 0]])
    assert_allclose(at(scenario, [rate, 1]).eigenvalues, np.sqrt(rate) * np.array([1j, -1j]))


@pytest.mark.parametrize(("rate", "kind"), [(0.79, "focus"), (0.81, "node")])
def test_crowded_prey_give_a_focus_only_below_four_fifths(rate, kind):
    scenario = make("volterra", growth=[1, -rate], interaction=[[1, 1], [-1, 0]])
    assert at(scenario, [rate, 1 - rate]).kind == kind


def test_gauses_mixture():
    growth = np.array([1.734873, 0.810376])
    matrix = np.array([[0.007675, 0.010787], [0.001688, 0.005377]])
    scenario = load_scenario("gause")
    expected = solve_ivp(
        lambda t, u: u * (growth - matrix @ u),
        (0, scenario.t_end),
        [0.574824, 4.533909],
        t_eval=scenario.times,
        rtol=1e-10,
        atol=1e-10,
    )
    assert_allclose(ode.solve(scenario).densities[0], expected.y.T, rtol=1e-7)
    assert at(scenario, np.linalg.solve(matrix, growth)).stable


def test_the_examples_do_what_their_comments_say():
    assert regime(find_equilibria(load_scenario("gorynia-15a"))) == "bistability"
    assert_allclose(final(load_scenario("gorynia-15a")), [1.4, 0], atol=1e-3)
    assert_allclose(final(load_scenario("gorynia-15b")), [1 / 13, 20 / 13], atol=1e-3)
    assert final(load_scenario("gorynia-30"))[2] > 1
    assert final(load_scenario("gorynia-30", {"initial_resource": 0.05}))[2] < 1e-9
    for name in ("gorynia-35", "gorynia-42", "gorynia-45"):
        assert final(load_scenario(name)).min() > 0.1
    assert final(load_scenario("gorynia-42", {"amplitude": 0})).min() < 1e-3
    damped = load_scenario("predator-prey", {"interaction[prey,prey]": 0.2})
    assert at(damped, [1, 0.8]).kind == "focus"


def test_gorynias_figure_30_has_her_seasons():
    p, t = load_scenario("gorynia-30").parameters, np.linspace(0, 600, 50)[:, None]
    ours = p["competition"].sum(axis=1) * (1 - np.cos(p["frequency"] * t + p["phase"])) / 2
    hers = np.hstack([(1 - np.sin(np.pi * 0.02 * t)) / 2, (1 - np.cos(0.02 * t)) / 4])
    assert_allclose(ours, hers, atol=1e-12)

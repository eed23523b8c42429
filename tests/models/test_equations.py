"""What is derived from each model's rules, against its equation typed out."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import ode
from ode.solver.field import MeanField
from ode.stability.systems import Generations
from sympatry.model.catalogue import CATALOGUE
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates
from sympatry.scenario.scenario import problem_of
from tests.models.reference import by_scipy
from tests.models.typed import CASES, CONTINUOUS, differences, draw

SPECIES = (1, 2, 3, 6)


def test_every_bundled_model_has_a_typed_equation():
    assert {model for model, _, _ in CASES.values()} == set(CATALOGUE)


@pytest.mark.parametrize("case", CONTINUOUS)
def test_right_hand_side_and_jacobian(case):
    random = np.random.default_rng(1)
    for seed, species in enumerate(SPECIES * 3):
        scenario, typed = draw(case, species, seed, open_system=seed % 3 == 0)
        field, count = MeanField(scenario), len(scenario.populations)
        for time in random.uniform(0, 10, 3):
            state = random.uniform(0, 2, count) * (random.random(count) > 0.2)
            assert_allclose(field.rhs(state, time), typed(state, time), rtol=1e-12, atol=1e-12)
            expected = differences(lambda u: typed(u, time), state)  # noqa: B023
            assert_allclose(field.jacobian(state, time), expected, atol=1e-8)


@pytest.mark.parametrize("case", CONTINUOUS)
def test_an_individual_follows_the_equation_but_does_not_see_itself(case):
    random = np.random.default_rng(2)
    for seed, species in enumerate(SPECIES):
        scenario, typed = draw(case, species, seed, open_system=True, size=7)
        process, count = build_process(problem_of(scenario), counts=True), len(scenario.populations)
        counts = random.integers(1, 12, (5, count)).astype(float)
        rates = channel_rates(process, counts, 0.7)
        expected = [7 * typed(state / 7, 0.7, (state - 1) / 7) for state in counts]
        assert rates.min() >= 0
        assert_allclose(rates @ process.changes(count), expected, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("species", SPECIES)
@pytest.mark.parametrize("open_system", [False, True])
def test_ricker_map_and_jacobian(species, open_system):
    scenario, typed = draw("ricker", species, species, open_system=open_system, t_end=20)
    orbit = ode.solve(scenario).densities[0]
    assert_allclose(orbit[1:], [typed(state) for state in orbit[:-1]], rtol=1e-11)
    jacobian = Generations(scenario).slopes(orbit[1])[0]
    assert_allclose(jacobian, differences(typed, orbit[1]), atol=1e-8)


@pytest.mark.parametrize("case", CONTINUOUS)
def test_solution_matches_scipy(case):
    scenario, typed = draw(case, 3, 5, t_end=15, samples=16)
    expected = by_scipy(scenario, typed, "DOP853", 1e-11)
    assert_allclose(ode.solve(scenario).densities[0], expected, rtol=1e-7, atol=1e-10)


def far_apart_rates(values, random):
    rates = np.geomspace(0.001, 10_000, len(values["growth"]))
    if "interaction" in values:
        values["interaction"] *= rates[:, None]
    values["growth"] = rates


def harsh_environment(values, random):
    values["environment"] = 150.0


STIFF = [(case, far_apart_rates) for case in CONTINUOUS]
STIFF += [(case, harsh_environment) for case in CONTINUOUS if "environment" in CASES[case][2]]


@pytest.mark.parametrize(("case", "change"), STIFF)
def test_stiff_problems_match_radau(case, change):
    seasonal = "frequency" in CASES[case][2]
    horizon = 5 if seasonal else 5000 if change is far_apart_rates else 200
    scenario, typed = draw(case, 4, 3, change=change, t_end=horizon, samples=21)
    solution = ode.solve(scenario)
    assert not solution.stops
    expected = by_scipy(scenario, typed, "Radau", 1e-7)
    assert_allclose(solution.densities[0], expected, rtol=1e-4, atol=1e-7)

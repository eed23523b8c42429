import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ode
from experiments.live.budget import for_agents, in_frames
from experiments.live.controls import applied, controls_of
from experiments.live.example import bundled_example, bundled_scenario, example_of
from experiments.live.menu import GROUPS
from experiments.live.settings import Settings, read_address
from sympatry import Scenario, load_scenario
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import problem_of


@pytest.mark.parametrize("name", examples())
def test_every_example_is_playable_with_all_its_species_and_its_own_values(name):
    example = bundled_example(name)
    controls = controls_of(example)
    scenario = applied(example, {control.key: control.value for control in controls})
    whole = bundled_scenario(name)
    assert scenario.size <= whole.size
    present = [problem_of(each).starting_totals > 0 for each in (scenario, whole)]
    assert (present[0] == present[1]).all()
    equation = ode.solve(in_frames(scenario))
    for_agents(equation)
    assert equation.densities[0, -1] == pytest.approx(
        ode.solve(in_frames(whole)).densities[0, -1], rel=1e-3, abs=1e-9
    )
    assert [c.key for c in controls if not min(c.stops) <= c.value <= max(c.stops)] == []


def test_every_example_has_a_title_in_the_menu():
    assert sorted(name for titles in GROUPS.values() for name in titles) == sorted(examples())


def test_only_heavy_scenarios_are_shrunk():
    def size_shown(size):
        return example_of(load_scenario("coexistence", {"size": size})).scenario.size

    assert size_shown(37) == 37
    assert 1000 <= size_shown(1e9) <= 5000


def test_a_typed_model_has_a_control_for_each_number():
    keys = [control.key for control in controls_of(bundled_example("logistic"))]
    assert keys == ["r", "K", "initial[N]", "t_end", "size", "seed"]
    in_space = {control.key for control in controls_of(bundled_example("critical-patch"))}
    assert {"diffusion[stayer]", "diffusion[roamer]"} <= in_space


def test_one_coefficient_moves_the_equilibrium_as_the_formula_says():
    changes = {"competition[first,second]": 0.9, "capacity[second]": 150, "t_end": 600}
    scenario = applied(bundled_example("textbook-competition"), changes)
    expected = np.linalg.solve([[1, 0.9], [0.2, 1]], [300, 150])
    assert ode.solve(scenario).densities[0, -1] == pytest.approx(expected, rel=1e-5)


@settings(max_examples=10)
@given(st.sampled_from([0, 0.3, 2.0]), st.integers(1, 50), st.booleans())
def test_a_large_matrix_is_scaled_from_the_seeds_own_draw_and_spares_crowding(
    factor, seed, volterra
):
    model, name = ("volterra", "interaction") if volterra else ("interference", "competition")
    parameters = {name: {"uniform": [0.1, 1]}}
    base = Scenario(
        model=model, species=5, size=9, t_end=1, initial=1, parameters=parameters, seed=0
    )
    changes = {f"{name}[others]*": factor, "seed": seed}
    found = applied(example_of(base), changes).parameters[name]
    drawn, between = base.replace(seed=seed).parameters[name], ~np.eye(5, dtype=bool)
    assert found[between] == pytest.approx(factor * drawn[between])
    assert not volterra or (found.diagonal() == drawn.diagonal()).all()


@pytest.mark.slow
@given(
    st.text(st.characters(codec="utf-8")),
    st.dictionaries(
        st.sampled_from(["r", "α", "competition[a b,c&d]", "seed"]),
        st.integers(0, 2**70) | st.floats(-1e12, 1e12),
    ),
)
def test_settings_come_back_from_their_address(text, changes):
    chosen = Settings("logistic", text, changes)
    assert read_address(chosen.address(), "other") == chosen

import importlib.util
import io
import socket
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.colors import to_rgb
from PIL import Image

import experiments
import ode
from abm import Individual
from abm.simulation import simulate
from experiments.live import readout, server, view
from experiments.live.picture import Picture
from experiments.live.player import Player
from experiments.live.run import LiveRun
from experiments.live.sliders import HEAVIEST, example_sliders, sliders_for
from experiments.output.figures import species_colours
from experiments.runs.cost import expected_cost
from sympatry import Scenario, load_scenario
from sympatry.errors import InputError
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import is_random, problem_of

needs_solara = pytest.mark.skipif(
    not importlib.util.find_spec("solara"), reason="the classroom extra is not installed"
)


def small(name="coexistence", **changes):
    return load_scenario(name, {"size": 30, "t_end": 2, "samples": 5, **changes}, seed=3)


def played(scenario, agent=Individual):
    player = Player(LiveRun(scenario, agent))
    while not player.frame.finished:
        player.step()
    return player


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)))


@pytest.mark.parametrize("name", examples())
def test_every_example_starts_light_and_with_all_its_species(name):
    sliders = example_sliders(name)
    scenario = sliders.apply(sliders.start)
    assert scenario.size <= sliders.scenario.size
    assert (
        (problem_of(scenario).starting_totals > 0)
        == (problem_of(sliders.scenario).starting_totals > 0)
    ).all()
    events = expected_cost(ode.solve(scenario)).events
    assert events / len(scenario.times) <= HEAVIEST.events_per_frame
    assert all(getattr(sliders.start, key) in values for key, values in sliders.choices.items())


def test_only_heavy_scenarios_are_shrunk():
    assert sliders_for(small(size=37)).start.size == 37
    assert 1000 <= sliders_for(small(size=1e9, t_end=40)).start.size <= 5000


def test_the_competition_slider_moves_the_equilibrium_as_the_formula_says():
    sliders = sliders_for(small(t_end=600))
    scenario = sliders.apply(sliders.start._replace(competition=1.5, turnover=2))
    a, b = 0.6 * 1.5, 0.5 * 1.5
    expected = np.array([1 - a, 1 - b]) / (1 - a * b)
    assert ode.solve(scenario).densities[0, -1] == pytest.approx(expected, rel=1e-3)
    assert scenario.parameters["turnover"].tolist() == [2, 2]


@settings(max_examples=15)
@given(st.sampled_from([0, 0.3, 2.0]), st.integers(1, 50), st.booleans())
def test_competition_scales_the_seeds_own_draw_and_spares_crowding(factor, seed, volterra):
    model, name = ("volterra", "interaction") if volterra else ("interference", "competition")
    parameters = {name: {"uniform": [0.1, 1]}}
    base = Scenario(
        model=model, species=3, size=9, t_end=1, initial=1, parameters=parameters, seed=0
    )
    sliders = sliders_for(base)
    found = sliders.apply(sliders.start._replace(competition=factor, seed=seed)).parameters[name]
    drawn, between = base.replace(seed=seed).parameters[name], ~np.eye(3, dtype=bool)
    assert found[between] == pytest.approx(factor * drawn[between])
    assert not volterra or (found.diagonal() == drawn.diagonal()).all()
    assert is_random(sliders.scenario)


@pytest.mark.parametrize("name", ["coexistence", "segment-competitors", "exploitative-competition"])
def test_the_run_on_show_is_the_mesa_engines_run(name):
    scenario = small(name)
    run = played(scenario).run
    assert run.observed == pytest.approx(simulate(scenario, 1, engine="mesa").densities[0])
    assert np.bincount(run.individuals()[:, 1]).tolist() == run.counts[:2].sum(axis=1).tolist()


def test_dots_and_maps_put_each_species_where_it_is():
    # One species in the cell at low x and high y, and the other at high x and low y.
    start = np.zeros((2, 3, 2))
    start[0, 0, 1] = start[1, 2, 0] = 1
    habitat = {"kind": "grid", "length": [6, 2], "cells": [3, 2], "diffusion": 0}
    picture = Picture(LiveRun(small(habitat=habitat, initial=start.reshape(2, -1))))
    image = pixels(picture.png()) / 255
    dots, *maps = picture.panels[:3]
    for colour, centre in zip(species_colours(2), [(1, 1.5), (5, 0.5)], strict=True):
        own = np.isclose(dots.dots.get_facecolor()[:, :3], to_rgb(colour)).all(axis=1)
        assert own.sum() == 60
        assert (np.abs(dots.dots.get_offsets()[own] - centre) <= (1, 0.5)).all()
        for panel in maps:
            x, y = panel.ax.transData.transform(centre).astype(int)
            assert image[-y, x] == pytest.approx(to_rgb(colour), abs=0.01)


def test_a_frame_keeps_nothing_of_the_one_before():
    player = played(small(size=5000, t_end=0.1))
    assert (pixels(player.frame.png) == pixels(Picture(player.run).png())).all()


def test_generations_turn_the_page_to_keep_the_present_in_sight():
    run = LiveRun(load_scenario("ricker-chaos", {"size": 5, "t_end": 50}, seed=1))
    picture = Picture(run)
    for steps, shown in ((40, (0, 40)), (1, (40, 50))):
        for _ in range(steps):
            run.step()
        picture.png()
        assert picture.panels[1].ax.get_xlim() == shown


def test_the_table_gives_survivors_and_cr3_and_names_stay_text():
    names = ["<b>$a$", "b", "c", "d", "e"]
    scenario = small(species=names, initial=[0.4, 0.3, 0.2, 0.1, 0.002], growth=1, competition=0)
    agents, equation = readout.table(LiveRun(scenario.replace(size=10))).split("<tr>")[2:]
    assert "<td>4 of 5</td><td>90%</td><td>0.400</td>" in agents
    assert "<td>5 of 5</td><td>90%</td>" in equation
    frame = Player(LiveRun(scenario)).frame
    assert "&lt;b&gt;$a$" in frame.table
    assert frame.warnings == ["At this size the start rounds to no individuals of e. Raise Size."]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["coexistence", "segment-competitors", "heterogeneous-habitat"])
def test_an_empty_community_plays_to_the_end(name):
    frame = played(small(name, initial=0, samples=2)).frame
    assert "0 agents" in frame.status
    assert "<td>0 of 2</td><td>n/a</td>" in frame.table


@pytest.mark.filterwarnings("error")
def test_an_explosion_is_explained():
    helping = [[0, -3], [-3, 0]]
    scenario = small("predator-prey", interaction=helping, max_individuals=2000, samples=21)
    assert sliders_for(scenario).start.size == 30
    equation, agents = played(scenario).frame.warnings
    assert "blows up" in equation
    assert "exploded" in agents


def test_a_students_agent_is_run_and_its_mistake_is_shown():
    class Mistaken(Individual):
        def die(self):
            raise KeyError("age")

    assert "KeyError: 'age'" in played(small(), Mistaken).frame.warnings[0]


def test_playing_stops_at_a_pause_and_at_the_end():
    player, paused = Player(LiveRun(small())), threading.Event()
    player.play(paused, paused.set)
    assert player.run.sample == 1
    player.play(threading.Event(), lambda: None)
    assert player.frame.status.startswith("Time 2 of 2")


@needs_solara
def test_a_notebook_gets_a_widget_that_runs_the_students_agent():
    from ipyvuetify import Btn
    from ipywidgets.widgets.widget import _instances

    clock = []

    class Noting(Individual):
        def setup(self, parent):
            clock.append(self.birth_time)

    bundle = experiments.dashboard(small(t_end=200), agent=Noting)._repr_mimebundle_()
    assert bundle["application/vnd.jupyter.widget-view+json"]["model_id"] in _instances
    time.sleep(0.6)  # sliders settle after a delay, which must not start the run again
    assert clock == [0] * 15
    (step,) = (w for w in _instances.values() if isinstance(w, Btn) and "Step" in w.children)
    step.click()
    assert 0 < max(clock) <= 1


@needs_solara
def test_a_changed_example_is_not_listed_as_the_example():
    assert experiments.dashboard("exclusion").scenario.seed == 1
    assert experiments.dashboard("exclusion", seed=7)._board.choice == "exclusion"
    assert experiments.dashboard(small("exclusion"))._board.choice == "exclusion (yours)"
    with pytest.raises(InputError, match="agent: give a subclass"):
        experiments.dashboard(agent=object)


@needs_solara
def test_the_command_serves_its_scenario_on_loopback(cli, monkeypatch):
    served = []

    def serve(board, listener, on_ready):
        scenario = board.sliders.scenario
        served.append((scenario.size, scenario.seed, listener.getsockname()[0]))

    monkeypatch.setattr(server, "serve", serve)
    for more in ([], ["--set", "seed=4"], ["--seed", 5]):
        assert cli("dashboard", "exclusion", "--set", "size=70", "--port", 0, *more).status == 0
    assert served == [(70, seed, "127.0.0.1") for seed in (1, 4, 5)]


@needs_solara
def test_a_busy_port_is_passed_over_unless_it_was_asked_for(cli, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        refusal = cli("dashboard", "--port", port)
        monkeypatch.setattr(server, "FIRST_PORT", port)
        with server.listen("127.0.0.1", None) as listener:
            assert listener.getsockname()[1] > port
    assert refusal.status == 2
    assert "Choose another --port" in refusal.err


@needs_solara
@pytest.mark.parametrize(
    ("arguments", "said"), [(["coexist"], "Did you mean"), (["--port", 70000], "--port: give")]
)
def test_bad_input_is_refused(cli, arguments, said):
    outcome = cli("dashboard", *arguments)
    assert outcome.status == 2
    assert said in outcome.err


def test_without_the_extra_it_says_what_to_install(cli, monkeypatch):
    monkeypatch.setattr(view, "find_spec", lambda name: None)
    outcome = cli("dashboard")
    assert outcome.status == 2
    assert 'pip install ".[classroom]"' in outcome.err


def test_a_typed_model_has_a_slider_for_each_parameter():
    sliders = example_sliders("logistic")
    assert (list(sliders.choices), sliders.scaled) == (["size", "seed"], ("r", "K"))
    halved = sliders.apply(sliders.start._replace(factors=(1, 0.5)))
    assert (halved.parameters["r"], halved.parameters["K"]) == (0.6, 250)

import importlib.util
import io
import socket

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import experiments
from abm import Individual
from abm.simulation import simulate
from experiments.live import readout, server, view
from experiments.live.picture import Picture
from experiments.live.player import Player
from experiments.live.run import OTHERS, LiveRun
from experiments.output.figures import species_colours
from sympatry import load_scenario
from sympatry.errors import InputError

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
    images = [pixels(png) / 255 for png in picture.pngs()[1:3]]
    dots, *maps = picture.panels[:3]
    for colour, centre in zip(species_colours(2), [(1, 1.5), (5, 0.5)], strict=True):
        own = np.isclose(dots.dots.get_facecolor()[:, :3], to_rgb(colour)).all(axis=1)
        assert own.sum() == 60
        assert (np.abs(dots.dots.get_offsets()[own] - centre) <= (1, 0.5)).all()
        for panel, image in zip(maps, images, strict=True):
            x, y = panel.ax.transData.transform(centre).astype(int)
            assert image[-y, x] == pytest.approx(to_rgb(colour), abs=0.01)


def test_a_frame_keeps_nothing_of_the_one_before():
    player = played(small(size=5000, t_end=0.1))
    for (_, shown), afresh in zip(player.frame.panels, Picture(player.run).pngs(), strict=True):
        assert (pixels(shown) == pixels(afresh)).all()


def test_generations_turn_the_page_to_keep_the_present_in_sight():
    run = LiveRun(load_scenario("ricker-chaos", {"size": 5, "t_end": 50}, seed=1))
    picture = Picture(run)
    for steps, shown in ((40, (0, 40)), (1, (40, 50))):
        for _ in range(steps):
            run.step()
        picture.pngs()
        assert picture.panels[1].ax.get_xlim() == shown


def test_the_table_gives_survivors_and_cr3():
    names = ["<b>$a$", "b", "c", "d", "e"]
    scenario = small(species=names, initial=[0.4, 0.3, 0.2, 0.1, 0.002], growth=1, competition=0)
    agents, equation = readout.table(LiveRun(scenario.replace(size=10))).rows
    assert agents[1:4] == ["4 of 5", "90%", "0.4"]
    assert equation[1:3] == ["5 of 5", "90%"]
    frame = Player(LiveRun(scenario)).frame
    assert frame.warnings == ["At this size the start rounds to no individuals of e. Raise Size."]


def test_few_species_get_no_panels_of_level_lines():
    def titles(scenario):
        return {title for title, _ in Player(LiveRun(scenario)).frame.panels}

    assert "Survivors" not in titles(small())
    assert "Survivors" in titles(small("random-community"))


def test_of_fifty_species_six_have_colours_and_the_rest_are_grey():
    colours = LiveRun(small("random-community")).colours
    assert colours.count(OTHERS) == 44
    assert len(set(colours)) == 7


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["coexistence", "segment-competitors", "heterogeneous-habitat"])
def test_an_empty_community_plays_to_the_end(name):
    frame = played(small(name, initial=0, samples=2)).frame
    assert "0 agents" in frame.status
    assert set(frame.table.rows[0][1:]) == {"0"}


@pytest.mark.filterwarnings("error")
def test_an_explosion_is_explained():
    helping = [[0, -3], [-3, 0]]
    scenario = small("predator-prey", interaction=helping, max_individuals=2000, samples=21)
    equation, agents = played(scenario).frame.warnings
    assert "blows up" in equation
    assert "exploded" in agents


def test_a_students_agent_is_run_and_its_mistake_is_shown():
    class Mistaken(Individual):
        def die(self):
            raise KeyError("age")

    assert "KeyError: 'age'" in played(small(), Mistaken).frame.warnings[0]


@needs_solara
def test_a_notebook_gets_a_widget_that_runs_the_students_agent():
    from ipywidgets.widgets.widget import _instances

    clock = []

    class Noting(Individual):
        def setup(self, parent):
            clock.append(self.birth_time)

    bundle = experiments.dashboard(small(t_end=200), agent=Noting)._repr_mimebundle_()
    page = _instances[bundle["application/vnd.jupyter.widget-view+json"]["model_id"]]
    page.session.wait()
    assert clock == [0] * 15
    page.vue_ask(["step", "", ""])
    page.session.wait()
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
        scenario = board.example.scenario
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
    assert 'pip install "sympatry[classroom]"' in outcome.err

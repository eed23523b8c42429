"""A tab's requests and what the page is told, with no browser."""

import io
import threading

import numpy as np
import pandas as pd
import pytest

import sympatry as sy
from experiments.live import budget, session
from experiments.live.board import board_for
from experiments.live.example import bundled_scenario


class Tab:
    def __init__(self, name="textbook-competition", address=""):
        self.parts, self.files = {}, {}
        board = board_for(bundled_scenario(name))
        self.session = session.Session(board, self.parts.__setitem__, self.files.__setitem__)
        self.do("open", "", address)

    def do(self, *request):
        self.session.ask(*request)
        self.session.wait()
        return self

    def set(self, changes):
        for key, value in changes.items():
            self.session.ask("set", key, str(value))
        self.session.wait()
        return self

    def __getitem__(self, part):
        return self.parts[part]


# With K = 300 and 200, the boundaries are at α = 1.5 and 2/3.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("on_first", "on_second", "said"),
    [
        (1.4, 0.6, "Coexistence"),
        (1.4, 0.7, "first drives out second"),
        (1.6, 0.6, "second drives out first"),
        (1.6, 0.7, "Bistability"),
    ],
)
def test_the_caption_follows_the_outcome(on_first, on_second, said):
    tab = Tab()
    assert "coexist" in tab["outlook"]["summary"]
    tab.set({"competition[first,second]": on_first, "competition[second,first]": on_second})
    assert said in tab["outlook"]["caption"]
    assert tab["outlook"]["summary"] == ""
    assert "Phase plane" in dict(tab["frame"]["panels"])


def test_a_click_made_while_an_example_loads_is_kept(monkeypatch):
    tab, loading, clicked = Tab(), threading.Event(), threading.Event()
    search_of = session.search_of

    def slowly(scenario):
        loading.set()
        clicked.wait()
        return search_of(scenario)

    monkeypatch.setattr(session, "search_of", slowly)
    tab.session.ask("choose", "", "logistic")
    loading.wait()
    tab.session.ask("step")
    clicked.set()
    tab.session.wait()
    assert tab["frame"]["status"].startswith("Time 0.1 of 20")


def test_it_plays_to_the_end_and_hands_out_that_run(monkeypatch):
    monkeypatch.setattr(session, "FRAME_INTERVAL", 0)
    tab = Tab("annual-plants").set({"t_end": 5}).do("play").do("download", "run")
    assert tab["frame"]["finished"]
    table = pd.read_csv(io.BytesIO(tab.files["annual-plants-run.csv"]))
    scenario = tab.session.scenario
    for column, engine in (("agents", "mesa"), ("equation", "ode")):
        expected = sy.run(scenario, engine=engine).arrays.densities.ravel()
        assert table[column].to_numpy() == pytest.approx(expected)


def test_the_hundred_runs_give_the_share_of_extinctions_and_can_be_repeated(tmp_path):
    tab = Tab("logistic").do("type", "", "N -> 2 N : b*N\nN -> : d*N")
    tab.set({"b": 1, "d": 1, "initial[N]": 1, "t_end": 3}).do("repeat")
    tab.do("download", "repeats").do("download", "scenario")
    runs = pd.read_csv(io.BytesIO(tab.files["typed-100-runs.csv"]))
    lost = (runs.query("time == 3")["density"] == 0).sum()
    # The critical branching process is lost by t with chance t / (1 + t). False alarms: 0.04%.
    assert abs(lost - 75) <= 15
    assert tab["repeats"]["verdict"] == "diverges"
    assert tab["repeats"]["table"][1][-1].startswith(f"{lost}% ")
    (tmp_path / "typed.toml").write_bytes(tab.files["typed.toml"])
    again = sy.run(tmp_path / "typed.toml", replicates=100).arrays.densities
    assert np.array_equal(again.ravel(), runs["density"])
    assert tab.set({"b": 2})["repeats"] == {}


def test_a_typed_model_keeps_the_numbers_that_it_shares_and_survives_a_reload():
    tab = Tab("logistic").set({"K": 80}).do("type", "", "dN/dt = r*N*(1 - N/K) - h*N")
    assert "h" in tab["answer"]["found"]
    assert "settles at N = 40" in tab.set({"h": 0.3})["outlook"]["caption"]
    reloaded = Tab("coexistence", tab["controls"]["address"])
    assert reloaded.session.scenario.to_dict() == tab.session.scenario.to_dict()


def test_a_mistake_is_placed_and_leaves_the_model_on_show():
    tab = Tab("logistic")
    before = tab.session.scenario
    assert tab.do("type", "", "dN/dt = 2N")["answer"]["mistake"].startswith("Line 1")
    assert tab.session.scenario is before
    assert "not a number" in tab.set({"r": "__import__('os')"})["answer"]["notice"]


@pytest.mark.parametrize(
    "address", ["example=mine.toml", "r=nan", "model=dN/dt%3D(", "x" * 200_000], ids=len
)
def test_a_bad_address_gives_the_first_page_with_a_notice(address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.toml").write_text("not for visitors")
    tab = Tab("logistic", address)
    assert "were not used" in tab["answer"]["notice"]
    assert "not for visitors" not in tab["answer"]["notice"]
    assert tab["frame"]["status"] == "Time 0 of 20 · 10 agents"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"size": 1e7}, "start with"),
        ({"K": 1e12, "t_end": 60}, "equation reaches"),
        ({"r": 1e6}, "events"),
        ({"initial[N]": -1}, "initial"),
    ],
)
def test_a_ruinous_setting_is_refused_and_can_be_taken_back(changes, said):
    tab = Tab("logistic").set(changes)
    assert said in tab["outlook"]["refusal"]
    assert tab.do("play")["frame"] == {}
    assert "refusal" not in tab.do("pause").do("restore")["outlook"]


def test_an_equation_that_takes_too_long_is_given_up():
    endless = sy.load_scenario("rosenzweig-macarthur", {"t_end": 1e9, "K": 3000})
    with pytest.raises(budget.TooSlow), budget.watched(lambda: False, 0.05, "too slow"):
        sy.run(endless, engine="ode")

"""What a reader meets first in a report, and whether its words fit the case."""

import pytest

import sympatry as sy
from experiments.output.result import report_of


def captions(page):
    return [block["caption"] for block in page.blocks if block["kind"] == "image"]


@pytest.mark.parametrize(
    ("name", "changes", "first"),
    [("coexistence", {"t_end": 5}, "densities"), ("neutral-drift", {}, "survival")],
)
def test_the_deciding_figure_comes_first_and_the_model_before_any_other(name, changes, first):
    check = sy.crosscheck(sy.load_scenario(name, changes), engine="fast", seed=1, workers=1)
    page = report_of(check).page()
    assert page.blocks[0]["kind"] == "image"
    assert next(iter(page.figures)) == first
    assert next(b["text"] for b in page.blocks if b["kind"] == "heading") == "The model"


def test_a_front_has_its_speeds():
    check = sy.crosscheck("invasion-front", engine="fast", replicates=4, seed=1, workers=1)
    assert "predict 2 (the linear speed)" in check.summary()
    assert "Among individuals at size 100, the front of invader moves at" in check.summary()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "marked"), [("segment-competitors", True), ("exploitative-competition", False)]
)
def test_only_a_lethal_edge_is_marked(name, marked):
    page = report_of(sy.run(sy.load_scenario(name, {"t_end": 1}), engine="ode")).page()
    assert any("marks a lethal edge" in caption for caption in captions(page)) == marked


@pytest.mark.parametrize(("start", "winner"), [([0.5, 0.3], "fox"), ([0.3, 0.5], "jackal")])
def test_a_portrait_says_who_wins_from_this_start(start, winner):
    portrait = sy.equilibria(sy.load_scenario("bistability", {"initial": start}))
    assert f"From this start, {winner} wins." in portrait.summary()


def test_a_threshold_says_what_was_varied_and_which_line_the_runs_approach():
    options = {"vary": "competition[fox,jackal]", "between": (0.3, 1.5), "species": "fox"}
    said = sy.threshold("small-population", **options, precision=0.1, seed=1, workers=1).summary()
    assert "varies the competitive effect of jackal on fox" in said
    assert "approaches the equation's at t = 50" in said

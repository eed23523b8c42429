"""The `equilibria` call and command."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import ode
from experiments.output.figures import new_figure
from experiments.output.result import report_of
from experiments.stability.result import equilibria
from ode.stability.basins import separatrices
from ode.stability.search import find_equilibria
from sympatry import InputError, Model, Rule, Scenario, load_scenario
from sympatry.scenario.files import examples


def portrait(scenario, **options):
    ax = new_figure()[1]
    assert equilibria(scenario, seed=1, **options).plot(ax) is ax
    return ax


def legend(ax):
    return {text.get_text() for text in ax.get_legend().get_texts()}


def test_json_and_files(cli, tmp_path):
    done = cli("equilibria", "coexistence", "--json", "--out", "here", "--seed", 3)
    assert done.status == 0
    answer = done.json
    assert [(point["kind"], point["stable"]) for point in answer["equilibria"]] == [
        ("node", False),
        ("saddle", False),
        ("saddle", False),
        ("node", True),
    ]
    alone = answer["equilibria"][1]
    assert alone["state"] == [1, 0]
    assert_allclose(alone["eigenvalues"], [[0.15, 0], [-1, 0]])
    assert_allclose(alone["jacobian"], [[-1, -0.6], [0, 0.15]])
    assert alone["invasion"] == [None, pytest.approx(0.15)]
    assert (answer["regime"], answer["interaction"]) == ("coexistence", "competition")
    folder = tmp_path / "here"
    assert_allclose(pd.read_csv(folder / "states.csv")["density"][-2:], [4 / 7, 5 / 7])
    assert json.loads((folder / "manifest.json").read_text())["seed"] == 3
    assert (folder / "figures" / "phase-portrait.png").exists()
    assert "Coexistence" in (folder / "report.html").read_text(encoding="utf-8")


def test_ricker_command(cli, tmp_path):
    ricker = cli("equilibria", "ricker-chaos", "--json", "--out", "here").json["ricker"]
    assert (ricker["theorem"], ricker["behaviour"], ricker["cycle_length"]) == (4, "chaos", None)
    assert_allclose(ricker["time_averages"], ricker["fixed_point"], atol=2e-3)
    table = pd.read_csv(tmp_path / "here" / "bifurcations.csv")
    branches = table[table["species"] == "s1"].round({"density": 4}).groupby("value")["density"]
    counts = branches.nunique()
    # The fixed point gives way near ln A = 2.
    assert (counts[counts.index < 7] == 1).all() and (counts[counts.index > 8] > 1).all()


@pytest.mark.parametrize(
    ("arguments", "field"),
    [
        (["--paths", "-1"], "paths"),
        (["--vary", "environment"], "between"),
        (["--between", "0", "1"], "vary"),
        (["--vary", "environment", "--between", "2", "1"], "between"),
        (["--vary", "environment", "--between", "0", "nan"], "between"),
        (["--vary", "environment", "--between", "-1", "1"], "environment"),
        (["--vary", "enviroment", "--between", "0", "1"], "environment"),
        (["--vary", "size", "--between", "1", "10"], "vary"),
        (["--workers", "0"], "workers"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, field):
    done = cli("equilibria", "coexistence", *arguments)
    assert done.status == 2 and field in done.err
    assert not list(tmp_path.iterdir())


def test_a_large_system_that_blows_up_fails_and_keeps_its_report(cli, tmp_path):
    (tmp_path / "boom.toml").write_text(
        'model = "volterra"\nspecies = 12\nt_end = 10\ninitial = 1\n[parameters]\ninteraction = -1'
    )
    done = cli("equilibria", "boom.toml", "--json", "--out", "here")
    assert done.status == 1 and "blows up" in done.err
    assert done.json["equilibria"] == []
    assert (tmp_path / "here" / "report.html").exists()


@pytest.mark.parametrize("name", examples())
def test_every_example_is_analysed_or_refused_with_a_reason(name):
    scenario = load_scenario(name)
    if any(scenario.parameters[k].ndim > len(p.axes) for k, p in scenario.model.parameters.items()):
        with pytest.raises(InputError, match="vary by cell"):
            equilibria(scenario)
        return
    if name == "lottery":
        with pytest.raises(InputError, match="changing world"):
            equilibria(scenario)
        return
    result = equilibria(scenario)
    assert len(result.states) == len(result.stability) == len(result.invasion) > 0
    assert ("Movement is left out" in result.summary()) == scenario.habitat.spatial


def test_the_portrait_has_every_part():
    ax = portrait("bistability", paths=3)
    assert legend(ax) >= {"isocline of fox", "isocline of jackal", "separatrix", "saddle"}
    assert [line.get_label() for line in ax.lines].count("runs of individuals") == 3
    field, fox, jackal = ax.collections
    assert_allclose(fox.get_paths()[0].vertices @ [1, 1.5], 1, atol=1e-9)
    assert_allclose(jackal.get_paths()[0].vertices @ [1.5, 1], 1, atol=1e-9)
    assert (np.sign(field.U) == np.sign(1 - field.X - 1.5 * field.Y)).all()
    assert "separatrix" not in legend(portrait("coexistence", paths=0))


def test_the_separatrix_divides_the_outcomes():
    scenario = load_scenario("gorynia-15a", {"t_end": 500})
    search = find_equilibria(scenario)
    curves = separatrices(search.system, search.points, np.array([2.0, 2.0]))
    assert len(curves) == 2
    for curve in curves:
        state = curve[np.abs(curve[:, 0] - curve[0, 0]) > 0.4][0]
        for shift, winner in ((0.999, 0), (1.001, 1)):
            orbit = ode.solve(scenario.replace(initial=state * [1, shift]))
            assert orbit.densities[0, -1].argmax() == winner


def test_other_shapes_of_system_have_a_picture():
    one = Scenario(
        model="allee", species=1, t_end=5, initial=1, parameters={"critical_density": 0.3}
    )
    assert portrait(one).get_ylabel() == "change per unit time"
    assert portrait("three-species-cycle", paths=0).get_ylabel() == "density of paper"
    assert (
        portrait(load_scenario("random-community", {"environment": 0.1})).get_xlabel()
        == "real part"
    )
    rivals = {"fecundity": 5, "sensitivity": [[1, 2], [2, 1]]}
    assert "separatrix" in legend(portrait(load_scenario("ricker-chaos", rivals)))


def test_a_huge_population_is_drawn_without_its_runs():
    assert "stochastic runs" not in legend(portrait(load_scenario("coexistence", {"size": 1e11})))


def test_names_stay_text():
    result = equilibria(load_scenario("exclusion", {"species": ["$x^{", "<b>"]}), paths=1)
    html = report_of(result).page().html()
    assert "&lt;b&gt; persists" in html and "<b>" not in html


def test_bifurcations_of_an_ode():
    result = equilibria("coexistence", vary="competition[fox,jackal]", between=(0.01, 2))
    fox = result.bifurcations.query("stable and species == 'fox'")
    expected = np.where(fox["value"] < 1, (1 - fox["value"]) / (1 - 0.5 * fox["value"]), 0)
    assert len(fox) == 121
    assert_allclose(fox["density"], expected)
    assert "this scenario" in legend(result.plot_bifurcations(new_figure()[1]))
    with pytest.raises(InputError, match="vary"):
        equilibria("coexistence").plot_bifurcations()


def test_a_regime_among_residents_that_swing_follows_the_seasons():
    rules = [Rule("birth", "season(1, 0.3, 0)"), Rule("death", "own"), Rule("death", "rivals(0.5)")]
    swinging = Scenario(model=Model("swinging", rules), species=2, t_end=9, initial=0.2)
    assert "a Floquet exponent" in equilibria(swinging).summary()
    seasonal_contests = load_scenario("coexistence", {"amplitude": 0.5, "frequency": 1})
    assert "a Floquet exponent" not in equilibria(seasonal_contests).summary()


@pytest.mark.slow
def test_enrichment_is_reported_and_drawn():
    result = equilibria("rosenzweig-macarthur", vary="K", between=(300, 3000), paths=0)
    assert [(each["kind"], each["value"]) for each in result.to_dict()["bifurcations"]] == [
        ("transcritical", pytest.approx(1600 / 3)),
        ("hopf", pytest.approx(1466.6667)),
    ]
    assert "Hopf bifurcation at K = 1466.6667" in result.summary()
    marks = {line.get_label(): line for line in result.plot_bifurcations().lines}
    assert marks["Hopf"].get_xdata() == pytest.approx(1466.6667)


@pytest.mark.parametrize(
    ("example", "words"),
    [("annual-plants", "at first = 0 and second = 42528"), ("sir", "conserves S + I + R = 1")],
)
def test_a_typed_example(example, words):
    assert words in equilibria(example).summary()

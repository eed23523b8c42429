import numpy as np
import pandas as pd
import pytest

import sympatry as sy

CYCLE = """
size = 1
t_end = 20
initial = 1
[model]
equations = '''
dhare/dt = (alpha - beta*lynx)*hare
dlynx/dt = (delta*hare - gamma)*lynx
'''
[parameters]
alpha = 1
beta = 1
gamma = 1
delta = 1
"""
RIVALS = sy.Scenario(
    model="lotka-volterra",
    species=["caudatum", "aurelia"],
    size=1,
    t_end=25,
    initial=1,
    parameters={"competition": 1},
    seed=1,
)
GROWTH = sy.Scenario(
    model={"equations": "dN/dt = r*N*(1 - N/K)"},
    size=1,
    t_end=12,
    initial=1,
    parameters={"r": 1, "K": 1},
    seed=1,
)
COUNTS = pd.DataFrame({"day": [0, 2, 4, 6, 9, 12], "N": [4, 13, 38, 70, 97, 99]})


@pytest.mark.parametrize(
    ("loss", "rss", "values"),
    [
        ("squares", 594.745, [0.4812, 0.024832, 0.92602, 0.027533]),
        ("log", 2.01866, [0.54016, 0.027165, 0.79639, 0.023695]),
    ],
)
def test_lynx_and_hare_from_guesses_of_one(shared_data, tmp_path, loss, rss, values):
    (path := tmp_path / "cycle.toml").write_text(CYCLE)
    data = shared_data / "series" / "lynx_hare.csv"
    result = sy.fit(path, data, "alpha,beta,gamma,delta", loss=loss, draws=0, seed=1)
    assert result.rss == pytest.approx(rss, rel=1e-5)
    assert result.estimates["value"].tolist() == pytest.approx(values, rel=1e-4)
    # Cycles twelve times as fast fit yearly counts equally well, and must not widen the intervals.
    assert (result.estimates["high"] < 2 * result.estimates["value"]).all()


@pytest.mark.parametrize(
    ("where", "rss", "values", "regime"),
    [
        (
            {"treatment": "mixture"},
            3874.22,
            [1.735, 0.8104, 226.03, 150.72, 1.4053, 0.31393],
            "coexistence",
        ),
        (None, 17467.3, [0.97306, 0.84957, 201.02, 210.74, 1.1301, 1.0857], "bistability"),
    ],
)
def test_gauses_paramecium_from_guesses_of_one(shared_data, where, rss, values, regime):
    data = shared_data / "series" / "paramecium_volume.csv"
    result = sy.fit(RIVALS, data, "growth,capacity,competition", where=where, draws=0)
    assert result.rss == pytest.approx(rss, rel=1e-5)
    assert result.estimates["value"].tolist() == pytest.approx(values, rel=1e-4)
    assert sy.equilibria(result.scenario).regime == regime


@pytest.mark.slow
def test_the_command_fits_a_run_and_its_scenario_goes_into_another(cli):
    made = cli("run", "textbook-competition", "--replicates", 3, "--seed", 1, "--out", "made")
    assert made.status == 0
    free = "growth,capacity,competition[first,second],size"
    options = ["--loss", "noise", "--starts", 2, "--draws", 10, "--set", "size=3", "--seed", 1]
    done = cli(
        "fit", "textbook-competition", "made/trajectories.csv", "--free", free, *options, "--json"
    )
    found = {each["name"]: each for each in done.json["estimates"]}
    assert found["size"]["value"] == pytest.approx(1, rel=0.4)
    assert found["capacity[second]"]["value"] == pytest.approx(200, rel=0.1)
    assert "rss" not in done.json
    assert [(row["regime"], row["chance"]) for row in done.json["regimes"]] == [("coexistence", 1)]
    fitted = sy.load_scenario(done.json["out"] + "/fitted.toml")
    assert fitted.size == found["size"]["value"]
    assert fitted.parameters["competition"][0, 1] == found["competition[first,second]"]["value"]


def test_the_fitted_scenario_has_the_fitted_values_at_the_datas_times():
    result = sy.fit(GROWTH, COUNTS.assign(day=COUNTS["day"] + 1990), "r,K", starts=4, draws=0)
    solved = sy.solve(result.scenario.replace(samples=13)).densities[0, COUNTS["day"], 0]
    assert result.residuals["fitted"].tolist() == pytest.approx(solved, rel=1e-6)
    assert ((solved - COUNTS["N"]) ** 2).sum() == pytest.approx(result.rss, rel=1e-5)
    for kind in ("fit", "residuals", "profile"):
        assert result.plot(kind=kind).lines


def test_an_earlier_and_fixed_start():
    data = pd.DataFrame({"t": [3.0, 4, 6], "N": 100 / (1 + 99 * np.exp(-np.array([2.0, 3, 5])))})
    result = sy.fit(GROWTH, data, "r,K", t0=1, fixed_start=True, starts=4, draws=0)
    assert result.estimates["value"].tolist() == pytest.approx([1, 100], rel=1e-5)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (COUNTS[:3], {}, "too few points. There are 3 usable observations for 3 unknowns"),
        (COUNTS.rename(columns={"N": "cells"}), {}, "'cells' matches no population"),
        (COUNTS.replace(13, 0), {"loss": "log"}, "N is 0 at time 2.*logarithm"),
        (COUNTS, {"free": "r,k"}, "Unknown name in free: 'k'"),
        (COUNTS, {"free": "r,size"}, "loss `noise`"),
        (COUNTS, {"free": "N"}, r"write initial\[N\]"),
        (COUNTS, {"loss": "logs"}, "Did you mean 'log'"),
        (COUNTS, {"t0": 1}, "after the first observation"),
        (COUNTS, {"bounds": {"K": (5, 1)}}, "no room"),
        (COUNTS, {"free": "r", "bounds": {"K": (1, 5)}}, "K is not free"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(sy.InputError, match=message):
        sy.fit(GROWTH, data, **{"free": "r,K", **options})


def test_a_guess_that_blows_up_is_told_whether_or_not_another_start_succeeds():
    runaway = GROWTH.replace(K=-1)
    rescued = sy.fit(
        runaway.replace(model={"equations": "dN/dt = r*N - K*N^2"}), COUNTS, "r,K", draws=0
    )
    assert "blows up" in rescued.summary()
    assert rescued.rss == pytest.approx(sy.fit(GROWTH, COUNTS, "r,K", draws=0).rss, rel=1e-6)
    with pytest.raises(sy.RunError, match=r"blows up.*none of the 3 other starts"):
        sy.fit(runaway, COUNTS, "r", bounds={"r": (1, 2)}, fixed_start=True, starts=4)

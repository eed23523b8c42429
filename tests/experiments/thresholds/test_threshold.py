import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from experiments import threshold, threshold_map
from sympatry import InputError, Scenario, load_scenario

RIVALRY, BACK = "competition[fox,jackal]", "competition[jackal,fox]"
QUESTION = {"vary": RIVALRY, "between": (0.2, 1.5), "species": "fox"}
REFERENCE = 0.7682
COMMAND = ("threshold", "small-population", "--vary", RIVALRY, "--between", 0.2, 1.5)


@pytest.mark.slow
def test_the_master_equation_gives_the_reference_value():
    result = threshold("small-population", engine="master", **QUESTION)
    row = result.agents.iloc[0]
    assert row["value"] == pytest.approx(REFERENCE, abs=5e-5)
    assert row["high"] - row["low"] < 1e-5


def test_the_interval_covers_the_reference_value():
    """It misses for one seed in 20."""
    row = threshold("small-population", precision=0.01, seed=1, **QUESTION).agents.iloc[0]
    assert row["value"] - 0.01 <= row["low"] < REFERENCE < row["high"] <= row["value"] + 0.01


@pytest.mark.slow
def test_mesa_covers_the_exact_value_of_a_smaller_case():
    """It misses for one seed in 20. The coverage script runs Mesa on the reference case."""
    small = load_scenario("small-population", {"size": 12, "t_end": 10}, seed=1)
    exact = threshold(small, engine="master", **QUESTION).agents["value"][0]
    row = threshold(small, engine="mesa", precision=0.1, workers=1, **QUESTION).agents.iloc[0]
    assert row["low"] < exact < row["high"]


def test_more_turnover_moves_the_runs_and_not_the_equation():
    result = threshold(load_scenario("small-population", {"turnover": 0.3}), seed=1, **QUESTION)
    assert result.agents["high"][0] < REFERENCE - 0.02
    assert result.ode == pytest.approx(1)


def test_runs_and_the_master_equation_share_the_cutoff():
    """A 95% interval's whole width is 3.9 standard errors: a false alarm once in 10,000."""
    scenario = load_scenario("small-population", {"size": 20, "t_end": 5, "cutoff": 0.25}, seed=1)
    exact = threshold(scenario, engine="master", **QUESTION)
    row = threshold(scenario, **QUESTION).agents.iloc[0]
    assert abs(row["value"] - exact.agents["value"][0]) < row["high"] - row["low"]
    lower = threshold(scenario.replace(cutoff=0.15), engine="master", **QUESTION)
    assert abs(row["value"] - lower.agents["value"][0]) > row["high"] - row["low"]
    assert "at most 5 individuals at size 20" in exact.summary()


def test_an_initial_density_lies_between_whole_counts():
    # Each of n individuals is dead by the horizon with chance 0.9, so all are with chance 0.9ⁿ.
    dying = Scenario(
        model="volterra",
        species=1,
        size=10,
        t_end=np.log(10),
        initial=1,
        seed=1,
        parameters={"growth": -1, "interaction": 0},
    )
    expected = (6 + (0.9**6 - 0.5) / (0.9**6 - 0.9**7)) / 10
    question = {"vary": "initial", "between": (0.1, 2)}
    assert threshold(dying, engine="master", **question).agents["value"][0] == pytest.approx(
        expected, abs=1e-5
    )
    assert threshold(dying, **question).agents["value"][0] == pytest.approx(expected, abs=0.06)


@pytest.mark.slow
def test_workers_and_other_sizes_do_not_change_a_result():
    options = {"seed": 3, "precision": 0.05, **QUESTION}
    alone = threshold("small-population", workers=1, **options)
    beside = threshold("small-population", workers=3, sizes=[20, 40], **options)
    assert alone.to_dict()["agents"] == beside.to_dict()["agents"][1:]


def test_the_command_writes_its_fields_and_report(cli):
    done = cli(*COMMAND, "--species", "fox", "--sizes", "40,400", "--seed", 1, "--json")
    document = done.json
    assert done.status == 0
    small, large = document["agents"]
    assert (small["size"], large["size"]) == (40, 400)
    assert (
        small["high"] < large["low"] < large["value"] < large["high"] < document["ode_at_horizon"]
    )
    assert document["ode"] == pytest.approx(1)
    folder = Path(document["out"])
    assert (folder / "report.html").read_text().count("data:image/png") == 2
    assert json.loads((folder / "manifest.json").read_text())["vary"] == RIVALRY
    assert (
        pd.read_csv(folder / "curve.csv")["runs"].sum() == small["replicates"] + large["replicates"]
    )


def test_no_crossing_is_null_and_not_an_error(cli):
    done = cli(*COMMAND[:-2], 0, 0.3, "--species", "fox", "--seed", 1, "--json")
    (row,) = done.json["agents"]
    assert (done.status, row["value"], row["low"], row["status"]) == (0, None, None, "never")


def test_runs_that_end_early_are_in_no_share(cli):
    done = cli(*COMMAND, "--species", "fox", "--set", "max_events=50", "--seed", 1, "--json")
    assert done.status == 1
    assert done.json["agents"][0]["status"] == "undecided"
    assert "ended early" in done.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"vary": "competiton"}, "Did you mean 'competition'"),
        ({"vary": "size"}, "Unknown quantity"),
        ({"vary": "diffusion"}, "Unknown quantity"),
        ({"vary": "competition[fox,wolf]"}, "wolf"),
        ({"vary": "competition[fox,fox]"}, "diagonal"),
        ({"between": (1, 1)}, "between"),
        ({"between": (0, np.nan)}, "between"),
        ({"between": (-1, 1)}, "competition"),
        ({"species": None}, "species"),
        ({"species": "wolf"}, "wolf"),
        ({"cr3": 0.7}, "only one"),
        ({"cr3": 0.7, "species": None}, "three species"),
        ({"sizes": []}, "sizes"),
        ({"sizes": [40, 0]}, "sizes"),
        ({"sizes": [40, 1e11], "engine": "fast"}, "Too many"),
        ({"sizes": [5000], "engine": "master"}, "Too many states"),
        ({"precision": 0}, "precision"),
        ({"replicates": 5}, "replicates"),
        ({"engine": "both"}, "engine"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*diagonal is unused")
def test_bad_input(options, words):
    with pytest.raises(InputError, match=words):
        threshold("small-population", **{**QUESTION, **options})


def test_the_map_has_the_textbook_boundaries():
    result = threshold_map(
        "small-population", x=(RIVALRY, 0.1, 2), y=(BACK, 0.15, 1.9), points=5, seed=1
    )
    lines = result.boundaries.query("source == 'ode'")
    x, y = lines["x0"], lines["y0"]
    # The start is symmetric, so the diagonal parts the two winners.
    gaps = np.where(np.minimum(x, y) < 1, abs(np.maximum(x, y) - 1), abs(x - y))
    assert len(lines) > 5
    assert gaps.max() < 0.02
    corners = result.outcomes.drop_duplicates(["x", "y"]).set_index(["x", "y"])
    places = [(0.1, 0.15), (2, 0.15), (0.1, 1.9)]
    for column in ("ode", "ode_at_horizon", "outcome"):
        assert corners.loc[places, column].tolist() == ["all survive", "only jackal", "only fox"]
    assert result.regimes["runs"].sum() == 25 * 20


def test_the_map_command(cli):
    axes = ("--x", RIVALRY, 0.1, 2, "--y", "growth[fox]", 0.5, 2)
    options = ("--species", "fox", "--points", 3, "--seed", 1, "--json")
    done = cli("threshold-map", "small-population", *axes, *options)
    assert {row["regime"] for row in done.json["regimes"]} == {"fox survives", "fox is lost"}
    assert Path(done.json["out"], "figures", "map.png").exists()
    assert cli("threshold-map", "small-population", *axes[:5], RIVALRY, 0, 1).status == 2

import numpy as np
import pandas as pd
import pytest

from experiments import ensemble, open_results
from experiments.ensembles import running
from sympatry import InputError, Scenario, load_scenario
from sympatry.model.catalogue import CATALOGUE, get_model
from tests.models.reference import interference_by_scipy

DRAWN = {"uniform": [0, 1]}


def community(**changes):
    fields = {"model": "interference", "species": 6, "size": 100, "t_end": 20, "seed": 3}
    return Scenario(**fields, initial=DRAWN, parameters={"competition": DRAWN}).replace(changes)


def test_rows_match_scipy_on_the_same_draws():
    result = ensemble(community(species=20, t_end=200), 5, vary="environment", values=[0.5, 2])
    assert len(result.communities) == 10
    for row in result.communities.itertuples():
        drawn = community(species=20, t_end=200, seed=int(row.seed), environment=row.environment)
        final = np.sort(interference_by_scipy(drawn, "LSODA", 1e-10)[-1])
        shares = final / final.sum()
        assert row.alive == (final > 0.001).sum()
        expected = [shares[-3:].sum(), (shares**2).sum(), final.mean()]
        assert [row.cr3, row.hhi, row.mean_density] == pytest.approx(expected, abs=1e-4)


def test_engines_share_the_draws():
    result = ensemble(community(size=20_000, t_end=3), 12, engine="fast,ode")
    cr3 = result.communities.pivot(index="community", columns="engine", values="cr3")
    assert (cr3["fast"] - cr3["ode"]).std() < 0.25 * cr3["ode"].std()
    assert result.differences["cr3"][0] == pytest.approx((cr3["fast"] - cr3["ode"]).mean())


def test_a_community_depends_only_on_the_seed_and_its_number():
    few = ensemble(community(), 3, engine="fast", workers=1).communities
    many = ensemble(community(), 40, engine=["ode", "fast"], workers=2).communities
    same = many[(many["engine"] == "fast") & (many["community"] < 3)].reset_index(drop=True)
    pd.testing.assert_frame_equal(few, same)
    assert not few["cr3"].equals(ensemble(community(), 3, engine="fast", seed=4).communities["cr3"])


@pytest.mark.slow
@pytest.mark.parametrize("worth_processes", [0, 1e9])
def test_two_processes_or_threads_give_the_same_table(monkeypatch, worth_processes):
    scenario = load_scenario("random-community", {"species": 8, "size": 100, "t_end": 5})
    options = {"engine": "ode,fast", "vary": "environment", "values": [0.5, 2]}
    alone = ensemble(scenario, 60, workers=1, **options).communities
    monkeypatch.setattr(running, "WORTH_PROCESSES", worth_processes)
    spread = ensemble(scenario, 60, workers=2, **options).communities
    pd.testing.assert_frame_equal(spread, alone, check_exact=True)


def test_survival_by_rank_follows_the_hierarchy():
    # The second rank settles at 1 − 2γ, so it lives in half of the communities.
    scenario = community(model="hierarchical", species=2, environment=2, t_end=3000)
    result = ensemble(scenario, 200)
    first, second = result.survival.itertuples()
    assert first.survival == 1
    assert second.survival == pytest.approx(0.5, abs=0.117)  # 3.3 standard errors: 0.1%
    assert result.communities["alive"].mean() == pytest.approx(1 + second.survival)


def test_thresholds_of_equal_species_lie_at_three_over_the_level():
    scenario = community(environment=0, t_end=50)
    result = ensemble(scenario, 3, vary="species", values=np.arange(9, 1, -1))
    assert result.thresholds["value"].tolist() == pytest.approx([3 / 0.45, 3 / 0.7], rel=0.015)
    assert result.thresholds["alive"].tolist() == pytest.approx(result.thresholds["value"].tolist())
    assert result.survival.groupby("species").size().tolist() == list(range(2, 10))


@pytest.mark.parametrize("model", CATALOGUE)
def test_every_model_runs(model):
    needed = {
        name: {"uniform": [0.2, 0.9]}
        for name, parameter in get_model(model).parameters.items()
        if parameter.default is None
    }
    scenario = Scenario(model=model, species=4, t_end=2, initial=0.5, parameters=needed, seed=1)
    table = ensemble(scenario, 2, engine="ode,fast", workers=1).communities
    assert table["alive"].between(1, 4).all()
    assert table["cr3"].nunique() == 4


def test_space_and_mesa():
    habitat = {"kind": "segment", "cells": 4, "diffusion": {"uniform": [0, 0.01]}}
    scenario = community(habitat=habitat, t_end=1)
    table = ensemble(scenario, 2, engine="ode,mesa", workers=1).communities
    density = table.pivot(index="community", columns="engine", values="mean_density")
    assert density["mesa"].to_numpy() == pytest.approx(density["ode"].to_numpy(), rel=0.3)


def test_failed_communities_are_kept_counted_and_left_out_of_means(cli, tmp_path):
    (tmp_path / "mutual.toml").write_text(
        'model = "volterra"\nspecies = 1\nt_end = 20\ninitial = 1\nseed = 1\n'
        "[parameters]\ninteraction = {uniform = [-1, 1]}\n"
    )
    done = cli("ensemble", "mutual.toml", "--communities", 12, "--out", "o", "--json")
    table = open_results("o").tables["communities"]
    scenario = Scenario(**open_results("o").manifest["scenario"])
    signs = [scenario.replace(seed=int(s)).parameters["interaction"].item() for s in table["seed"]]
    explodes = np.array(signs) < 0
    assert done.status == 1 and 0 < explodes.sum() < 12
    assert table["failure"].notna().tolist() == table["alive"].isna().tolist() == explodes.tolist()
    assert done.json["failed"] == explodes.sum() and done.json["means"][0]["alive"] == 1
    assert f"{explodes.sum()} of 12 runs failed" in done.err


@pytest.mark.parametrize("changes", [{"initial": 0}, {"competition": 0.5, "initial": 0.2}])
def test_empty_or_identical_communities_are_reported(changes, tmp_path):
    result = ensemble(community(**changes), 2, out=tmp_path / "o")
    assert ("Nobody survived" if changes["initial"] == 0 else "Nothing in") in result.summary()
    assert (tmp_path / "o" / "figures" / "distributions.png").exists()


def test_a_sweep_from_the_command_line(cli, tmp_path):
    done = cli(
        *(
            "ensemble",
            "random-community",
            "--communities",
            3,
            "--engine",
            "ode",
            "--engine",
            "fast",
        ),
        *("--vary", "species", "--values", "2..4,12", "--set", "t_end=2", "--out", "o", "--json"),
    )
    table = pd.read_csv(tmp_path / "o" / "communities.csv")
    assert done.status == 0 and len(done.json["thresholds"]) == 4
    assert list(table)[:6] == ["community", "engine", "species", "alive", "cr3", "hhi"]
    assert len(table) == 24 and (table["alive"] <= table["species"]).all()
    assert (tmp_path / "o" / "figures" / "curves.png").exists()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["--communities", 0], "communities"),
        (["--engine", "ode,agents"], "engine"),
        (["--vary", "environment"], "values"),
        (["--values", "1,2"], "vary"),
        (["--vary", "enviroment", "--values", "1"], "environment"),
        (["--vary", "environment", "--values", "1,x"], "values"),
        (["--vary", "environment", "--values", "1,nan"], "values"),
        (["--vary", "environment", "--values", "1,-1"], "environment"),
        (["--vary", "species", "--values", "2.5"], "species"),
        (["--vary", "seed", "--values", "1"], "vary"),
        (["--communities", 10**7, "--engine", "ode,fast"], "runs"),
        (["--engine", "mesa", "--set", "size=1e6"], "size"),
        (["--workers", 0], "workers"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, arguments, named):
    done = cli("ensemble", "random-community", *arguments)
    assert done.status == 2 and named in done.err
    assert not list(tmp_path.iterdir())


def test_intervals_stay_within_what_is_possible():
    sweep = {"vary": "environment", "values": np.linspace(1, 2, 11)}
    result = ensemble(community(species=2, t_end=50), 3, engine="ode,fast", **sweep)
    assert (result.communities["cr3"] == 1).all() and not result.differences["cr3"].any()
    # With three communities that differ, Student's interval is wider than the whole range.
    mixed = result.means[~result.means["alive"].isin([1, 2])]
    assert len(mixed) and (mixed["alive_high"] == 2).all() and mixed["hhi_high"].max() == 1


def test_one_community_can_be_taken_out():
    result = ensemble(community(), 2, vary="environment", values=[1, 2])
    assert result.scenario(1, 2).seed == result.communities["seed"].iloc[-1]
    assert result.scenario(1, 2).parameters["environment"] == 2
    with pytest.raises(InputError, match="value"):
        result.scenario(1)

import math

import numpy as np
import pandas as pd
import pytest

from abm.neutral.samplers import neutral_sample
from abm.neutral.statistics.bootstrap import neutrality_p_value
from experiments import run
from experiments.neutrality.fitting.result import fit_neutral
from experiments.neutrality.fitting.samples import load_sample
from sympatry import InputError, Scenario

COUNTS = {"oak": 8, "ash": 5, "elm": 3, "yew": 2, "fir": 1, "box": 1}


def counted(given, subsample=None):
    return dict(load_sample(given, subsample, 1).abundances.to_numpy())


@pytest.mark.parametrize("name", ["bci_abundance.csv", "bci_plots.csv"])
def test_barro_colorado_matches_the_published_fits(shared_data, name):
    fit = fit_neutral(shared_data / "neutral" / name, draws=99, seed=1)
    ewens, etienne, second = fit.ewens, fit.etienne, fit.etienne["second_peak"]
    assert f"{fit.fisher_alpha:.5f}" == "35.05477"
    assert "{theta:.4f} {loglik:.5f}".format(**ewens) == "34.9623 -318.84865"
    assert "{theta:.4f} {m:.6f} {loglik:.5f}".format(**etienne) == "47.6743 0.093425 -308.72541"
    assert "{theta:.2f} {m:.5f} {loglik:.3f}".format(**second) == "241.95 0.00295 -312.551"
    assert not fit.rejected


def test_a_small_sample_matches_a_solve_in_sixty_digits():
    """The untb manual's θ, 7.04796, is short of the peak by one unit in its last place."""
    etienne = fit_neutral([1, 1, 2, 3, 5, 8], draws=99).etienne
    assert etienne["theta"] == pytest.approx(7.04796943, abs=1e-6)
    assert etienne["m"] == pytest.approx(0.22635908, abs=1e-7)


def test_a_whole_census_fits():
    """Each interval holds the values that drew the sample."""
    fit = fit_neutral(neutral_sample(235_360, 48, m=0.1, seed=1), draws=99, seed=1)
    assert fit.ewens["loglik"] <= fit.etienne["loglik"] < 0
    assert any(low < 48 < high for low, high in fit.etienne["theta_pieces"])
    assert any(low < 0.1 < high for low, high in fit.etienne["m_pieces"])
    assert "interval of Etienne's m is 2 separate pieces" in fit.summary()


@pytest.mark.parametrize(
    "text",
    [
        "species,count\noak,8\nash,5\nlime,0\nelm,3\nyew,2\nfir,1\nbox,1\n",
        "species,height,count\noak,30.5,8\nash,2,5\nelm,9,3\nyew,4,2\nfir,1,1\nbox,1,1\n",
        "plot,oak,ash,elm,yew,fir,box\n1,3,5,,2,0,1\n2,5,0,3,0,1,0\n",
        "species,north,south\noak,3,5\nash,5,0\nelm,,3\nyew,2,0\nfir,0,1\nbox,1,0\nTotal,11,9\n",
        "plot,species,count\nA,oak,3\nA,ash,5\nB,oak,5\nB,elm,3\nB,yew,2\nB,fir,1\nA,box,1\n",
        "oak,ash,elm,yew,fir,box,plot\n3,5,,2,0,1,1\n5,0,3,0,1,0,2\n",
        "oak,ash,elm,yew,fir,box\n8,5,3,2,1,1\n",
    ],
)
def test_every_layout_reads_alike_from_a_file_or_a_frame(tmp_path, text):
    path = tmp_path / "trees.csv"
    path.write_text(text)
    assert counted(path) == COUNTS
    assert counted(pd.read_csv(path)) == COUNTS


@pytest.mark.parametrize(
    "text", ["1,8\n2,5\n3,3\n4,2\n", "abundance,species\n1,9\n2,4\n", "a,b\n1,8\n2,5\n3,3\n4,2\n"]
)
def test_an_ambiguous_layout_is_not_guessed(tmp_path, text):
    (tmp_path / "trees.csv").write_text(text)
    with pytest.raises(InputError, match="may"):
        counted(tmp_path / "trees.csv")


def test_counts_need_no_names(tmp_path):
    (tmp_path / "bare.txt").write_text("1\n8\n0\n5\n3\n2\n1\n")
    for given in (
        tmp_path / "bare.txt",
        [1, 8, 0, 5, 3, 2, 1],
        np.diag([8.0, 5, 3, 2, 1, 1]),
        COUNTS,
    ):
        assert list(counted(given).values()) == [8, 5, 3, 2, 1, 1]


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ({"oak": 0.7, "ash": 0.3}, "'oak' has a count of 0.7.*raw counts"),
        ([[4, -1], [2, 5]], "count of -1.*cannot be negative"),
        ([5, math.nan], "missing"),
        ([0, 0], "no individuals"),
        ([], "no individuals"),
        ([3, math.inf], "more than can be counted"),
        (["oak"], "give a file"),
        (None, "give a file"),
        ([5_000_000, 1], "limit is 5,000,000.*subsample"),
    ],
)
def test_bad_samples_are_refused_with_advice(sample, words):
    with pytest.raises(InputError, match=words):
        fit_neutral(sample)


def test_a_subsample_keeps_the_shares():
    """Four standard errors: a false alarm once in 15,000."""
    counts = counted({"oak": 9_000_000, "ash": 1_000_000}, 10_000)
    assert sum(counts.values()) == 10_000
    assert abs(counts["ash"] - 1000) < 4 * 30


@pytest.mark.parametrize(
    ("counts", "boundary", "theta"),
    [
        ([50_000], "one species", 0),
        ([1] * 9, "all singletons", None),
        ([1], "one individual", None),
    ],
)
def test_boundaries_are_stated(cli, tmp_path, counts, boundary, theta):
    (tmp_path / "counts.txt").write_text("\n".join(map(str, counts)))
    found = cli("neutral", "fit", "counts.txt", "--json", "--out", "fit").json
    assert (found["boundary"], found["ewens"]["theta"], found["p_value"]) == (boundary, theta, None)
    assert found["ewens"]["loglik"] == found["etienne"]["loglik"] == 0
    assert boundary in (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")


def test_a_fit_at_full_immigration_says_so():
    fit = fit_neutral([300, 1, 1, 1, 1], draws=99, seed=1)
    assert (fit.etienne["m"], fit.boundary) == (1, "no dispersal limitation")
    assert fit.etienne["theta"] == fit.ewens["theta"]


def test_the_test_spares_neutral_samples_and_catches_others():
    """More than 13 of 100 would be rejected at a true rate of 5% once in 2,000 times."""
    neutral = [neutral_sample(300, 10, m=0.2, seed=seed) for seed in range(100)]
    assert (
        sum(neutrality_p_value(sample, 99, 7 + n) <= 0.05 for n, sample in enumerate(neutral)) <= 13
    )
    assert neutrality_p_value(np.random.default_rng(1).poisson(15, 20), 99, 1) <= 0.05
    assert neutrality_p_value(np.array([280] + [1] * 20), 99, 1) <= 0.05


@pytest.mark.slow
def test_a_run_of_any_model_can_be_tested_live_or_from_its_folder(tmp_path):
    parameters = {"half_saturation": 0.1, "consumption": 0.001}
    parameters |= {"resource_growth": 1, "resource_capacity": 1}
    habitat = {"kind": "segment", "length": 2, "cells": 3, "boundary": "periodic", "diffusion": 0.1}
    fields = {"species": 15, "size": 20, "t_end": 5, "initial": 1, "seed": 1, "habitat": habitat}
    scenario = Scenario(model="exploitative", parameters=parameters, **fields)
    result = run(scenario, replicates=2)
    expected = dict(
        zip(scenario.species, result.arrays.amounts[0, -1, :15].sum(axis=1), strict=True)
    )
    assert counted(result) == counted(result.save(tmp_path / "run")) == expected
    assert fit_neutral(result, draws=99, seed=1).rejected
    with pytest.raises(InputError, match="not individuals"):
        fit_neutral(run(scenario, engine="ode"))


def test_the_command_writes_the_documented_fields_and_a_report(cli, tmp_path):
    (tmp_path / "trees.csv").write_text(
        "species,count\n=oak,8\nash,5\nelm,3\nyew,2\nfir,1\nbox,1\n"
    )
    found = cli("neutral", "fit", "trees.csv", "--json", "--seed", 1, "--out", "fit").json
    assert found["fisher_alpha"] * math.log1p(20 / found["fisher_alpha"]) == pytest.approx(6)
    assert {"theta", "loglik"} <= found["ewens"].keys()
    assert {"theta", "m", "loglik"} <= found["etienne"].keys()
    assert "'=oak" in (tmp_path / "fit" / "abundances.csv").read_text()
    envelope = pd.read_csv(tmp_path / "fit" / "envelope.csv").query("model == 'Etienne'")
    assert envelope["observed"].between(envelope["low"], envelope["high"]).all()
    assert envelope["mean"].sum() == pytest.approx(20)
    assert len(list((tmp_path / "fit" / "figures").iterdir())) == 3


def test_a_column_about_the_plot_is_no_species(tmp_path):
    (tmp_path / "plots.csv").write_text(
        "site,Year,oak,ash,elm,yew\nA,2020,1,0,2,1\nB,2020,0,1,0,2\n"
    )
    sample = load_sample(tmp_path / "plots.csv", None, 0)
    assert sample.abundances["count"].tolist() == [3, 2, 1, 1]
    assert "column Year" in sample.read_as.left_out


def test_a_second_peak_on_the_boundary_is_reported():
    fit = fit_neutral([50, 20, 9, 9, 4, 3, 2, 1, 1, 1], draws=99, seed=1)
    second = fit.etienne["second_peak"]
    assert fit.etienne["m"] < 1
    assert (second["m"], second["theta"]) == (1, fit.ewens["theta"])
    assert "cannot tell the two apart" in fit.summary()


def test_the_command_takes_the_readers_options_and_reports_them(cli, tmp_path):
    (tmp_path / "birds.csv").write_text("year,bird,seen\n1,tit,4\n2,tit,9\n2,jay,\n2,owl,2\n")
    asked = cli("neutral", "fit", "birds.csv")
    assert asked.status == 2
    assert "--column species=HEADING" in asked.err
    options = "--column species=bird --column count=seen --where year=2 --missing 1 --exclude owl"
    found = cli("neutral", "fit", "birds.csv", *options.split(), "--draws", 99, "--json").json
    assert (found["individuals"], found["species"]) == (10, 2)
    assert found["read_as"]["where"] == {"year": ["2"]}
    assert {"what": "1 row of owl", "why": "excluded on request"} in found["read_as"]["left_out"]

"""`fit_neutral` with a model: published values, the ways to give samples, and refusals."""

import json

import numpy as np
import pandas as pd
import pytest

from experiments import fit_neutral
from experiments.neutrality.fitting.samples import load_samples
from sympatry import InputError

PLOTS = pd.DataFrame(
    {"north": [9, 4, 1, 0, 0], "south": [0, 6, 2, 5, 1], "east": [7, 1, 0, 3, 0]},
    pd.Index(["oak", "ash", "elm", "yew", "fir"], name="species"),
)
RECORDS = PLOTS.rename_axis(columns="plot").stack().rename("count").reset_index()


def test_three_panama_plots_match_the_joint_fit(shared_data):
    fit = fit_neutral(shared_data / "neutral" / "panama_three_plots.csv", model="samples")
    text = "{theta:.2f} {immigrants:.2f} {loglik:.3f} {pooled_theta:.1f}".format(**fit.samples)
    assert text == "259.31 44.24 -1093.613 59.5"


def test_the_moths_match_the_published_lognormal(shared_data):
    fit = fit_neutral(shared_data / "neutral" / "moths.txt", model="lognormal")
    assert "{mu:.4f} {sigma:.4f} {loglik:.3f}".format(**fit.lognormal) == "1.9958 2.1874 -1086.066"
    assert f"{fit.logseries['loglik']:.3f}" == "-1087.713" and fit.preferred is None


def test_the_otu_table_matches_the_published_sloan_fit(shared_data):
    fit = fit_neutral(shared_data / "neutral" / "otu_table.csv", model="sloan")
    assert "{nm:.2f} {r2:.5f}".format(**fit.sloan) == "1397.03 0.73395"


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (PLOTS.reset_index(), {"species_in": "rows"}),
        (PLOTS.T.rename_axis("plot").reset_index(), {}),
        (RECORDS, {}),
        (RECORDS.rename(columns={"plot": "wood"}), {"columns": {"sample": "wood"}}),
        (RECORDS.loc[RECORDS.index.repeat(RECORDS["count"]), ["plot", "species"]], {}),
        (
            pd.concat([PLOTS.T // 2, PLOTS.T - PLOTS.T // 2]).rename_axis("site").reset_index(),
            {"columns": {"sample": "site"}},
        ),
    ],
)
def test_every_layout_gives_the_same_samples(tmp_path, table, options):
    table.to_csv(tmp_path / "wood.csv", index=False)
    read = load_samples(tmp_path / "wood.csv", None, 1, 2, **options)
    assert read.by_sample.to_dict() == PLOTS.to_dict() and read.read_as.samples == 3


def test_plots_numbered_within_sites_stay_apart():
    places = {"north": ("A", 1), "south": ("A", 2), "east": ("B", 1)}
    site, plot = zip(*map(places.get, RECORDS["plot"]), strict=True)
    records = RECORDS.assign(site=site, plot=plot)
    assert sorted(load_samples(records, None, 1, 2).by_sample.sum()) == [11, 14, 14]
    by_site = load_samples(records, None, 1, 2, columns={"sample": "site"}).by_sample
    assert by_site.sum().to_dict() == {"A": 28, "B": 11}


def test_subsamples_are_drawn_from_each_sample():
    read = load_samples(RECORDS, 12, 1, 2)
    assert read.by_sample.sum().to_dict() == {"north": 12, "south": 12}
    assert (read.by_sample <= PLOTS.loc[read.by_sample.index, ["north", "south"]]).all(axis=None)
    assert read.read_as.left_out == {"sample 'east'": "fewer than 12 individuals"}


def test_pooling_points_to_the_joint_fit():
    assert "--model samples" in fit_neutral(RECORDS, draws=99).summary()
    assert "--model" not in fit_neutral(RECORDS, where={"plot": "north"}, draws=99).summary()


@pytest.mark.parametrize(
    ("sample", "model", "message"),
    [
        ([5, 3, 1], "slone", "Did you mean 'sloan'"),
        ([5, 3, 1], "samples", "at least 2 samples"),
        ({"oak": 4, "ash": 2}, "lognormal", "three species"),
        ([1, 1, 1, 1], "lognormal", "above 1"),
        (np.eye(4), "samples", "no sample holds two species"),
        (np.full((4, 5), 2), "sloan", "occurs in 4 of the 4"),
        (RECORDS.replace("east", ""), "sloan", "its sample is unknown"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(sample, model, message):
    with pytest.raises(InputError, match=message):
        fit_neutral(sample, model=model)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("sloan", {"m", "nm", "r2"}),
        ("lognormal", {"mu", "sigma", "loglik"}),
        ("samples", {"theta", "immigrants", "loglik"}),
    ],
)
def test_the_command_writes_each_models_folder(cli, tmp_path, model, names):
    RECORDS.replace({"north": "$x^$ <b>"}).to_csv(tmp_path / "wood.csv", index=False)
    done = cli("neutral", "fit", "wood.csv", "--model", model, "--json", "--out", "fit")
    assert done.status == 0 and all(np.isfinite(done.json[model][name]) for name in names)
    assert json.loads((tmp_path / "fit" / "summary.json").read_text())[model] == done.json[model]
    page = (tmp_path / "fit" / "report.html").read_text()
    assert "<img" in page and "$ <b>" not in page

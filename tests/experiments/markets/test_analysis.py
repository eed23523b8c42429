import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import market
from experiments.markets.communities import base_scenario, with_entities
from experiments.markets.comparison import environment_ranges, place
from experiments.markets.result import analyse_market
from sympatry import InputError, Scenario, limits
from sympatry.model.catalogue import CATALOGUE


def one_year(volumes):
    return pd.DataFrame([volumes], index=[2020]).add_prefix("firm ")


def test_the_simulated_market_needs_no_file(cli, tmp_path):
    done = cli("market", "simulated", "--detail", 1, "--out", "out", "--json")
    assert done.status == 0
    document = done.json
    assert len(document["indices"]) == 4 * 40
    assert {"item", "year", "entities", "cr3", "hhi", "core"} <= set(document["indices"][0])
    assert document["excluded"] == []
    assert len(document["categories"]) == 2 * 40
    assert len(document["cr3_forecasts"]) == 7 * 3
    assert len(document["volume_forecasts"]) == 4 * 2
    assert "This market is simulated" in (tmp_path / "out" / "report.html").read_text("utf-8")
    saved = pd.read_csv(tmp_path / "out" / "indices.csv")
    assert saved["cr3"].tolist() == pytest.approx([row["cr3"] for row in document["indices"]])


def test_names_stay_text_and_thin_data_is_explained(cli, tmp_path):
    item = "<script>$x^{$</script>"
    rows = [("=1+1", 2018, 5), ("@b", 2018, 0), ("=1+1", 2019, 0), ("=1+1", 2021, 2)]
    text = "".join(f"{name},{item},{year},{value}\n" for name, year, value in rows)
    (tmp_path / "t.csv").write_text(f"firm,item,year,value\n{text}World,{item},2021,2\n")
    done = cli("market", "t.csv", "--out", "out")
    for words in ("No trade", "fewer than three", "Too few consecutive", "Left out: World"):
        assert words in done.out
    assert "<script>" not in (tmp_path / "out" / "report.html").read_text("utf-8")
    saved = pd.read_csv(tmp_path / "out" / "indices.csv")
    assert saved["leader1"].dropna().tolist() == ["'=1+1"] * 2
    np.testing.assert_array_equal(saved["cr3"], [1, np.nan, 1])


def test_shares_the_trend_and_the_reading_are_reported(cli, tmp_path):
    rows = "A,2000,x,5 B,2000,x,2 C,2000,x,2 D,2000,x,1 A,2001,x,1 B,2001,x,1 C,2001,x,4 D,2001,x,1"
    text = f"who,year,way,sold {rows} E,2001,x,3 World,2001,x,10 A,2001,y,9 ".replace(" ", "\n")
    (tmp_path / "t.csv").write_text(text)
    done = cli(
        "market", "t.csv", "--where", "way=x", "--column", "entity=who", "--out", "o", "--json"
    )
    shares = [(row["rank"], row["entity"], row["share"]) for row in done.json["shares"]]
    assert shares == [(1, "C", 0.4), (2, "E", 0.3), (3, "A", 0.1), (3, "B", 0.1), (3, "D", 0.1)]
    assert [row["change"] for row in done.json["shares"][:2]] == [pytest.approx(0.2), None]
    read_as = done.json["read_as"]
    assert (read_as["where"], read_as["columns"]["value"]) == ({"way": ["x"]}, "sold")
    assert [each["what"] for each in read_as["left_out"]] == ["World", "1 row"]
    page = (tmp_path / "o" / "report.html").read_text("utf-8")
    assert "CR3 fell from 0.900 in 2000 to 0.800 in 2001" in page
    assert "<td>40.0%</td>" in page


def test_one_period_is_drawn_as_bars_and_has_no_date(tmp_path):
    table = pd.DataFrame({"sales": [7, 52, 21, 20]}, ["D", "A", "B", "C"])
    result = analyse_market(table, against="neutral", communities=39, seed=1)
    bars = result.plot(kind="shares").patches
    assert [bar.get_width() for bar in bars] == pytest.approx([0.52, 0.21, 0.2, 0.07])
    assert not re.search(r"(in|,) 0\b(?!\.)", result.summary())
    figures = result.save(tmp_path / "out") / "figures"
    assert sorted(path.stem for path in figures.iterdir()) == ["against", "item-1"]


def test_a_part_year_does_not_bend_the_growth_rate():
    source = Path(__file__).parents[2] / "market" / "cases" / "part-year.csv"
    result = analyse_market(source)
    assert result.criteria["growth_rate"][0] == pytest.approx(0.049, abs=5e-4)
    assert "2020 (1 of 12 months)" in result.summary()
    quarters = analyse_market(source.with_name("quarters-across.csv"), periods="keep", year=2022)
    assert quarters.indices["period"].tolist() == [f"2022 Q{number}" for number in range(1, 5)]
    assert "in 2022 Q4" in quarters.summary()


def test_an_unreported_leader_is_pointed_out():
    panel = pd.DataFrame({"a": [50, np.nan], "b": 21, "c": 17, "d": 3}, index=[2019, 2020])
    (warning,) = analyse_market(panel).warnings
    assert "2020 (a)" in warning


def test_an_array_goes_through_the_same_code():
    densities = np.random.default_rng(0).random((5, 8))
    result = analyse_market(densities, year=2)
    assert result.indices["cr3"].tolist() == pytest.approx(market.cr(densities))
    assert result.criteria["hhi"].tolist() == pytest.approx([market.hhi(densities[2])])
    assert result.plot().lines[0].get_ydata() == pytest.approx(market.cr(densities))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "Cannot read absent.csv"),
        (["."], "not a file"),
        (["simulated", "--item", "simulated pear"], "Did you mean 'simulated pears'"),
        (["simulated", "--year", 1900], "from 1981 to 2020"),
        (["simulated", "--column", "firm"], "ROLE=HEADING"),
        (["simulated", "--cutoff", "nan"], "cutoff"),
        (["simulated", "--against", "interferance"], "Did you mean 'interference'"),
        (["simulated", "--against", "coexistence"], "cannot be given 30 species"),
        (["simulated", "--against", "neutral", "--per-individual", 1e30], "per_individual"),
        (["simulated", "--set", "size=5"], "--against"),
    ],
)
def test_bad_input(cli, tmp_path, arguments, message):
    done = cli("market", *arguments, "--detail", 1)
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert message in done.err


def test_an_oversized_file_is_refused_unread(cli, tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_bytes(bytes(2000))
    monkeypatch.setattr(limits, "TABLE_BYTES", 1000)
    assert "the limit is 1,000" in cli("market", "t.csv").err


def test_a_known_environment_is_found_again(tmp_path):
    # In a hierarchy with γ = 1, rank k settles at (1 − ε)^(k − 1).
    def volumes(environment):
        return (1 - environment) ** np.arange(8)

    scenario = Scenario(
        model="hierarchical",
        species=2,
        size=1000,
        t_end=500,
        initial=0.5,
        parameters={"competition": {"uniform": [0.99, 1.01]}, "environment": 0.1},
    )
    result = analyse_market(one_year(volumes(0.35)), against=scenario, seed=1, workers=1)
    table = result.comparison.set_index("environment")
    for environment in (0.1, 0.35):
        exact = market.cr(volumes(environment))
        assert table.loc[environment, "cr3_median"] == pytest.approx(exact, abs=0.005)
    assert table.loc[0.1, ["chosen", "cr3_inside", "cr3_percentile"]].tolist() == [True, False, 100]
    (both,) = result.environment_ranges.query("matched == 'both'").itertuples()
    assert 0.33 < both.low <= 0.35 + 1e-9 and 0.35 - 1e-9 <= both.high < 0.37
    said = " ".join(result.summary().split())
    assert re.match(r"The hierarchical model fits .* for ε .*0\.35.* \(ε is the strength of", said)
    assert "compatibility, not cause" in said
    assert (result.save(tmp_path / "out") / "figures" / "against.png").exists()


def test_a_range_between_the_values_tried_and_no_range():
    band = {"environment": [0.1, 10], "cr3_low": [0.2, 0.6], "cr3_high": [0.4, 0.8]}
    band |= {"item": "x", "cr3": 0.5, "survivors": 9, "survivors_low": 1, "survivors_high": 5}
    (found,) = environment_ranges(pd.DataFrame(band)).itertuples()
    assert found.matched == "cr3"
    assert (found.low, found.high) == pytest.approx((10**-0.5, 10**0.5), rel=0.03)


def test_a_draw_from_the_model_lies_outside_one_time_in_twenty():
    """4,000 trials put 5% within 1.1 points, but for one time in 500; plain quantiles give 9%."""
    draws = np.random.default_rng(0).random((4000, 41))
    outside = np.mean([not place("x", row[0], row[1:])["x_inside"] for row in draws])
    assert outside == pytest.approx(0.05, abs=0.011)
    low, high = np.quantile(draws[:, 1:], [0.025, 0.975], axis=1)
    assert np.mean((draws[:, 0] < low) | (draws[:, 0] > high)) > 0.05 + 0.011


@pytest.mark.parametrize(
    "model", sorted(set(CATALOGUE) - {"volterra", "lotka-volterra", "allee", "ricker"})
)
def test_catalogue_models_have_a_well_mixed_random_community(model):
    scenario = with_entities(base_scenario(model, {}, 1), 7)
    assert (scenario.model.name, len(scenario.species)) == (model, 7)
    assert scenario.habitat.cell_count == 1


def test_against_neutral():
    # Six individuals in four species are 3+1+1+1 or 2+2+1+1: CR3 is 5/6 either way.
    result = analyse_market(
        one_year([31, 9, 11, 12, 4]), against="neutral", per_individual=10, communities=39, seed=1
    )
    (row,) = result.comparison.query("chosen").itertuples()
    assert (row.individuals, row.entities, row.cr3_percentile) == (6, 4, 50)
    assert (row.cr3, row.cr3_low, row.cr3_high) == pytest.approx([5 / 6] * 3)
    even = analyse_market(one_year(np.arange(100, 130)), against="neutral", communities=99, seed=1)
    said = " ".join(even.summary().split())
    assert re.match(r"The neutral model \(pure chance\) does not fit .* less concentrated", said)
    assert "lies below" in said


def test_one_item_can_be_drawn_alone():
    result = analyse_market("simulated", item="simulated oats")
    shares = result.plot(kind="shares").lines[0].get_ydata()
    panel = result.volumes["simulated oats"]
    assert any(
        np.allclose(shares, panel[name] / panel.sum(axis=1), equal_nan=True) for name in panel
    )
    assert "forecast, 95%" in result.plot(kind="forecast").get_legend_handles_labels()[1]
    with pytest.raises(InputError, match="kind of plot"):
        result.plot(kind="comparison")


def test_the_largest_leads_among_equals_and_a_leading_remainder_is_flagged():
    result = analyse_market(
        pd.DataFrame({"A": [5], "Others": [20], "Z": [90], "B": [1]}, index=[2020])
    )
    assert result.criteria["most_frequent_leader"].tolist() == ["Z"]
    assert any(warning.startswith("Others stands for many") for warning in result.warnings)

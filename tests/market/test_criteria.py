import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

import market
from market.correlation import _spearman

# Gorynia (2024): table 1's fractions of items with low, moderate and high CR3, and table 2's score.
PUBLISHED = {
    "fruits": (0.23, 0.64, 0.13, 0.1),
    "vegetables": (0.1, 0.57, 0.33, 0.0),
    "cereals": (0.21, 0.64, 0.15, 0.1),
    "dairy": (0.67, 0.165, 0.165, 0.2),
    "sweets": (0.6, 0.2, 0.2, 0.1),
    "oils": (0.33, 0.67, 0, 0.2),
    "meat": (0, 0.83, 0.17, 0.1),
    "nuts": (0, 0.375, 0.625, -0.2),
    "spices": (0.2, 0.2, 0.6, -0.2),
    "alcohol": (0.6, 0.2, 0.2, 0.1),
    "soft drinks": (0.2, 0.8, 0, 0.2),
    "others": (0.4, 0.6, 0, 0.2),
}


def test_table_2_follows_from_table_1():
    table = np.array(list(PUBLISHED.values()))
    assert market.group_score(table[:, :3]).round(1).tolist() == table[:, 3].tolist()
    assert market.group_score(PUBLISHED["vegetables"][:3]) == -0.021


def test_a_score_of_zero_is_competitive():
    cr3 = {"a": 0.2, "b": 0.45, "c": 0.7, "d": 0.9, "e": np.nan, "loose": 0.1}
    table = market.group_criterion(cr3, {"a": "x", "b": "x", "c": "x", "d": "y", "e": "y"})
    assert table[["items", "score", "competitive"]].to_numpy().tolist() == [
        [3, 0, True],
        [1, -0.5, False],
    ]


def test_share_groups():
    # 50 entities make 20 bins of width 5, and a gap needs two empty ones.
    volumes = [*np.linspace(1, 9, 44), 17, 18, 32, 33, 34, 101, 0, np.nan]
    groups = market.share_groups(volumes)
    assert groups[["entities", "smallest"]].to_numpy().tolist() == [[1, 101], [3, 32], [46, 1]]
    assert groups["share"].sum() == pytest.approx(1)
    assert [len(market.share_groups(v)) for v in ([], [0, 0], [4], [3] * 9)] == [0, 0, 1, 1]


def test_leader_frequency():
    panel = pd.DataFrame(
        [[9, 8, 7, 1, 0], [9, 1, 7, 8, 0], [0] * 5, [9, 5, 5, 5, 1], [1] + [0] * 4]
    )
    assert market.leader_frequency(panel).to_dict() == {0: 1, 2: 0.75, 1: 0.5, 3: 0.5}


def test_shared_trends_inflate_k_but_not_on_changes():
    noise = np.random.default_rng(0).normal(0, 1, (40, 8))
    table = market.correlation_criterion(100 + 2 * np.arange(40)[:, None] + noise)
    assert table["k"].tolist() == [8, 8, 0, 0]
    assert table["concentration"].tolist() == ["low", "low", "high", "high"]
    assert market.correlation_criterion(noise[:9] + 10)["k"].isna().all()


@pytest.mark.parametrize("missing", [0, 0.3, 0.55])
def test_correlations_match_pandas_with_gaps_and_ties(missing):
    random = np.random.default_rng(1)
    common = random.normal(0.5, 1, (30, 1)).cumsum(axis=0)
    noise = random.normal(0, 1, (30, 40)) * np.linspace(0.05, 3, 40)
    panel = pd.DataFrame(50 + common + noise).round(1).assign(steady=0.1, constant=0.1)
    panel = panel.mask(random.random(panel.shape) < missing)
    expected = []
    for data in (panel, panel.diff()):
        for method in ("pearson", "spearman"):
            matrix = data.corr(method, 10).mask(np.eye(42, dtype=bool))
            expected.append((matrix > 0.95).any().sum() if matrix.notna().any(axis=None) else -1)
    assert market.correlation_criterion(panel)["k"].fillna(-1).tolist() == expected
    np.testing.assert_allclose(_spearman(panel.to_numpy()), panel.corr("spearman", 10), atol=1e-12)


def test_correlation_trend_is_the_least_squares_fit():
    trend = market.correlation_trend([0.12, 0.18, 0.3, 0.55, 0.79, 1.0], [30, 40, 12, 6, 1, 0])
    x, y = [0.15, 0.35, 0.55, 0.75, 0.95], [35, 12, 6, 1, 0]
    assert (trend["cr3"].tolist(), trend["mean_k"].tolist()) == (x, y)
    expected = curve_fit(lambda x, a, mu: np.exp(a + mu * x), x, y, (4, -4))[0]
    assert trend.loc[0, ["a", "mu"]].tolist() == pytest.approx(expected, rel=1e-4)
    assert market.correlation_trend([0.1, 0.5], [3, 1])["mu"].isna().all()

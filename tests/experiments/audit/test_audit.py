import numpy as np
import pytest

from experiments import ensemble, reproduce
from experiments.audit import checks, rule
from experiments.audit.claims import Claim, select, studies
from experiments.audit.jobs import plan
from experiments.audit.returns import compare
from experiments.inference.intervals import Estimate
from sympatry import Scenario
from sympatry.scenario.scenario import is_random

NAN = float("nan")


def horizons(short, long, margin=0.0):
    return rule.Horizons(*(Estimate(v, v - margin, v + margin) for v in (short, long)))


@pytest.mark.parametrize(
    ("equations", "agents", "status", "cause"),
    [
        ((60, 41), (60, 39), "reproduced", None),
        ((60, 41), (60, 30), "reproduced", "finite_size"),
        ((41.9, 50), (50, 50), "sensitive", "horizon"),
        ((50, 30), (50, 50), "sensitive", "horizon"),
        ((43, 42.1), (45, 40), "not_reproduced", "finite_size"),
        ((50, 50), (50, 50), "not_reproduced", "claim"),
        ((NAN, NAN), (NAN, NAN), "not_reproduced", "claim"),
    ],
)
def test_the_rule(equations, agents, status, cause):
    claim = Claim("id", "study", "survivors", 40, measure="alive")
    assert rule.status(claim, horizons(*equations)) == status
    assert rule.cause(claim, horizons(*equations), horizons(*agents))[0] == cause


def test_close_calls_and_inequalities():
    claim = Claim("id", "study", "survivors", 40, measure="alive")
    assert rule.is_close_call(claim, horizons(50, 41.8, 0.5))
    assert not rule.is_close_call(claim, horizons(50, 41, 0.5))
    assert not rule.matches(Claim("id", "study", "none", 0, measure="alive"), 1.0)
    assert not rule.matches(Claim("id", "study", "some", 0, relation=">"), 0.0)


@pytest.mark.parametrize(
    ("study", "horizon", "measure", "reference", "error"),
    [
        ("andreeva-interference", 1000, "alive", 10.6, 0.1),
        ("andreeva-interference", 100, "alive", 14.4, 0.2),
        ("andreeva-saturating", 100, "alive", 11.9, None),
        ("andreeva-narrow", 1000, "alive", 22.2, 0.3),
        ("gorynia-interference-1", 2000, "cr3", 0.061, None),
        ("gorynia-hierarchical-1", 100, "cr3", 0.063, None),
        ("gorynia-fragmented-1", 100, "cr3", 0.096, None),
        ("gorynia-resource-1", 100, "cr3", 0.156, None),
        ("gorynia-exploitative-1", 2000, "alive", 42.1, None),
        ("gorynia-avoidance-1", 2000, "cr3", 0.063, None),
        ("gorynia-seasonal-1", 100, "cr3", 0.064, None),
    ],
)
def test_set_ups_give_the_means_of_an_independent_lsoda_solve(
    study, horizon, measure, reference, error
):
    """Within 3.5 standard errors: 1% for all eleven. Unstated errors are for 25 communities."""
    sample = ensemble(studies()[study].scenario(horizon, 2), 40, workers=1).communities[measure]
    rounding = 0.05 if measure == "alive" else 0.0005
    spread = np.hypot(error or sample.std() / 5, sample.sem())
    bound = rounding + 3.5 * spread
    assert abs(sample.mean() - reference) < bound < abs(1.5 * sample.mean() - reference)


def test_every_claim_has_a_set_up_that_loads():
    planned = plan(select(), True, 1)
    assert len({series.name for series in planned}) == len(planned)
    assert {series.study.id for series in planned} == set(studies())
    for claim in select():
        study = studies()[claim.study]
        assert (claim.measure == "check") == (study.check in checks.CHECKS)
        assert claim.at is None or claim.at in study.values_for("fast")


def test_no_row_rests_on_fewer_than_thirty_communities():
    for series in plan(select(), False, 1):
        fixed = series.engine == "ode" and not is_random(series.design.scenario)
        assert series.design.communities >= 30 or fixed, series.name


def test_andreevas_seasonal_factor_is_the_printed_one():
    values = studies()["andreeva-seasonal"].scenario(100, 1).parameters
    shifts = (values["phase"] + np.pi / 2) * 365 / np.pi
    assert 0 <= shifts.min() < 40 and 325 < shifts.max() <= 365
    for t in (0, 100, 500):
        season = (1 - values["amplitude"] * np.cos(values["frequency"] * t + values["phase"])) / 2
        printed = 1 - np.sin((t + shifts) * np.pi / 365)
        assert values["environment"] * season == pytest.approx(printed)


def test_statuses_are_computed_from_the_runs(cli, tmp_path):
    claims = ("gorynia-hierarchical-1", "gorynia-figure-42-constant", "shapiro-2")
    done = cli("reproduce", *claims, "--quick", "--json")
    found = {row["id"]: row for row in done.json["claims"]}
    assert done.status == 0 and len(found) == 4
    survivors = found["gorynia-hierarchical-1-survivors"]
    assert (survivors["published"], survivors["measured"]) == (34, 50)
    assert (survivors["status"], survivors["cause"]) == ("not_reproduced", "claim")
    assert found["shapiro-2-loss"]["status"] == "reproduced"
    journals = {path: path.stat().st_size for path in tmp_path.glob("results/*/journals/*")}
    assert journals
    assert cli("reproduce", *claims, "--quick", "--json").json == done.json
    assert journals == {path: path.stat().st_size for path in tmp_path.glob("results/*/journals/*")}


def test_eleven_survivors_reproduce(monkeypatch):
    monkeypatch.setattr("experiments.audit.jobs._QUICK_SHARE", 0.05)
    (row,) = reproduce("andreeva-interference", quick=True, workers=1).claims.itertuples()
    assert row.status == "reproduced" and row.agents_long < row.measured < row.ode_short


def test_claims_are_listed_and_unknown_ones_refused(cli):
    assert "tokarev-weak-coexistence" in cli("reproduce", "tokarev", "--list").out
    done = cli("reproduce", "andreva")
    assert done.status == 2 and "Did you mean 'andreeva'" in done.err


@pytest.mark.parametrize(("rivalry", "strong"), [(0.5, False), (2, True)])
def test_checks_tell_tokarevs_regimes_apart(rivalry, strong):
    interaction = {"interaction": [[1, rivalry], [rivalry, 1]]}
    pair = Scenario(model="volterra", species=2, t_end=99, initial=[1, 0.5], parameters=interaction)
    assert checks.PREMISES["strong_competition"](pair) == strong
    assert checks.PREMISES["weak_competition"](pair) != strong
    for name in ("either_wins", "one_survives", "some_lost"):
        assert checks.CHECKS[name](pair, "ode", [99]) == [strong]
    for name in ("all_survive", "none_lost"):
        assert checks.CHECKS[name](pair, "ode", [99]) == [not strong]


@pytest.mark.parametrize(("fecundity", "settles"), [(6, True), (9, False)])
def test_rickers_winner_settles_only_below_e_squared(fecundity, settles):
    values = {"fecundity": fecundity, "sensitivity": [[1, 2], [2, 1]], "demand": np.eye(2)}
    pair = Scenario(model="ricker", species=2, t_end=500, initial=0.5, parameters=values)
    assert checks.CHECKS["winner_settles"](pair, "ode", [500]) == [settles]


@pytest.mark.parametrize(
    ("individuals", "expected"),
    [
        ([1, 1, 0, 0, 1, 0], (1, 0, 0)),
        ([1, 1, 1, 1, 1, 0], (0, 1, 0)),
        ([1, 0, 0, 0, 0, 0], (0, 0, 1)),
        ([1, 1, 1, 0, 0, 1], (0, 0, 1)),
    ],
)
def test_returns_are_matched_by_species_and_time(individuals, expected):
    # The second species only rises, and the third only falls: neither returns.
    equations = np.array([[1, 1e-9, 0.1, 1, 1, 0], [0, 0, 1, 1, 1, 1], [1, 1, 1, 0, 0, 0]]).T
    other = np.column_stack([individuals, equations[:, 1:]])
    assert compare(equations, other, 0.5, 100) == (*expected, 1)

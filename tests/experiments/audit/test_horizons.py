"""Every horizon from one solve, against separate solves and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from experiments import reproduce
from experiments.audit import checks, horizons
from experiments.audit.claims import Claim, select, studies
from experiments.audit.jobs import Series, plan
from experiments.audit.measures import by_horizon, measure
from experiments.ensembles.design import Design
from experiments.output.figures import new_figure
from sympatry import Scenario
from sympatry.runner import Runner

READ = plan(select("gorynia-interference-1"), True, 1)[0].horizons


def solved(name, communities, read_at):
    study = studies()[name]
    design = Design(study.scenario(read_at[-1], 1), communities, ("ode",), study.vary, study.values)
    series = Series(study, design, read_at)
    with Runner(1) as runner:
        series.run(runner, None, lambda _: None)
    return series


def course(published, values, **fields):
    claim = Claim("id", "study", "text", published, measure="crossing", **fields)
    return horizons.interpolated(claim, READ, values(np.array(READ)))


def test_every_horizon_matches_scipy():
    series = solved("andreeva-interference", 2, [100])
    for number in range(2):
        scenario = series.design.draw(number)
        rivals = scenario.parameters["competition"].copy()
        np.fill_diagonal(rivals, 1)
        logs = solve_ivp(
            lambda t, x, rivals=rivals: 1 - rivals @ np.exp(x),
            (0, 100),
            np.log(scenario.initial[:, 0]),
            t_eval=series.horizons,
            rtol=1e-9,
            atol=1e-9,
        ).y
        densities = np.sort(np.exp(logs), axis=0)
        cr3 = densities[-3:].sum(axis=0) / densities.sum(axis=0)
        assert series.measures["cr3"][number, 0] == pytest.approx(cr3, abs=1e-4)
        assert series.measures["alive"][number, 0].tolist() == (densities > 1e-3).sum(0).tolist()


def test_an_earlier_horizon_gives_what_stopping_there_gives():
    long, stopped = (solved("gorynia-hierarchical-2", 2, [end]) for end in (100, 20))
    for claim in select("gorynia-hierarchical-2"):
        found = by_horizon(claim, long)[long.horizons.index(20)]
        assert found == pytest.approx(measure(claim, stopped.jobs[0]).value, rel=1e-3)


def test_a_check_is_answered_at_each_horizon():
    """The second species dies at rate 0.1 from density 1, so it is lost at t = 69.08."""
    values = {"growth": [1, -0.1], "interaction": [[1, 0], [0, 0]]}
    pair = Scenario(model="volterra", species=2, t_end=99, initial=1, parameters=values)
    assert checks.CHECKS["all_survive"](pair, "ode", [1, 69, 70, 99]) == [True, True, False, False]


def test_a_match_between_two_horizons_is_found():
    """700/t is within 5% of 100 from t = 6.67 to 7.37, where no horizon is read."""
    (span,) = course(100, lambda t: 700 / t).spans
    assert span == pytest.approx((700 / 105, 700 / 95), rel=0.012)
    assert course(100, lambda t: np.where(t < 7, np.nan, 700 / t)).spans == []
    assert len(course(100, lambda t: 50 + 100 * np.exp(-(np.log(t / 30) ** 2))).spans) == 2


def test_claims_are_explained_together_only_where_their_ranges_overlap():
    first = course(100, lambda t: 700 / t, level=1)
    overlapping, apart = (course(value, lambda t: 1400 / t, level=2) for value in (205, 50))
    found = horizons.together("model", [first, overlapping])
    assert found.explained
    assert found.spans[0] == pytest.approx((700 / 105, 1400 / (0.95 * 205)), rel=0.012)
    found = horizons.together("model", [first, apart])
    assert (found.quantities, found.ever, found.most, found.explained) == (2, 2, 1, False)
    # Two printed values of one quantity cannot both match, and either will do.
    assert horizons.together("model", [first, apart, overlapping]).explained
    never = replace(first, values=first.values * np.nan)
    assert horizons.together("model", [never]).spans == []


def test_the_audit_reports_horizons_and_keeps_its_statuses():
    audit = reproduce("gorynia-hierarchical-1", quick=True, workers=1)
    claims = audit.claims.set_index("claim")
    assert set(claims["status"]) == {"not_reproduced"}
    assert claims.loc["survivors", "matching_horizons"] == "none"
    assert not audit.models["explained"].any() and "chosen afterwards" in audit.summary()
    ax = audit.plot(new_figure()[1], kind="horizons")
    assert "survivors: 34" in [name.get_text() for name in ax.get_yticklabels()]

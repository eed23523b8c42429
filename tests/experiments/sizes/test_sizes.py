from pathlib import Path

import numpy as np
import pytest

from experiments import size_sweep
from experiments.sizes.sweep import Convergence, SizeRow, fit_rate
from ode.noise.linear import linear_noise_variances
from ode.solver.solution import solve
from sympatry import load_scenario


def test_runs_converge_as_the_central_limit_theorem_says():
    scenario = load_scenario("coexistence", seed=1)
    result = size_sweep(scenario, sizes=[3000, 10, 300, 1000])
    table = result.sizes.set_index("size")
    assert table["verdict"].tolist() == ["diverges", "agrees", "agrees", "agrees"]
    assert "extinction" in table["causes"][10]
    assert result.smallest_size == 300
    assert result.rate.value == pytest.approx(0.5, abs=0.04)
    peaks = solve(scenario).densities[0].max(axis=0)
    predicted = np.sqrt((linear_noise_variances(scenario) / peaks**2).mean())
    # 3.3 standard errors: a false alarm once in 1,000. The fault is twice the variance.
    error, bound = table["error"][1000], 3.3 * table["error_se"][1000]
    assert abs(error - predicted) < bound < abs(error - np.sqrt(2) * predicted)


def test_under_drift_no_small_size_agrees(cli):
    done = cli("size-sweep", "neutral-drift", "--sizes", "20,50,100", "--seed", 1, "--json")
    assert (done.status, done.json["smallest_size"]) == (0, None)
    assert done.json["rate"]["high"] < 0.25
    assert "No size agrees" in Path(done.json["out"], "report.html").read_text()


def test_the_fit_leaves_out_sizes_before_the_power_law():
    sizes = [10, 100, 1000, 10_000]
    errors = [0.9, *(2 * size**-0.7 for size in sizes[1:])]
    rate = fit_rate([SizeRow(s, "", "", 9, e, e / 100) for s, e in zip(sizes, errors, strict=True)])
    assert (rate.value, rate.from_size, rate.factor) == pytest.approx((0.7, 100, 2))


def test_a_size_below_one_that_diverges_is_not_trusted():
    verdicts = {1: "agrees", 2: "diverges", 3: "inconclusive", 4: "agrees"}
    rows = [SizeRow(size, verdict, "", 9) for size, verdict in verdicts.items()]
    assert Convergence(None, rows, None, None, 0.05, "fast").smallest_size == 4
    assert Convergence(None, rows[:3], None, None, 0.05, "fast").smallest_size is None


@pytest.mark.parametrize(
    "arguments",
    [
        ("--sizes", "a,b"),
        ("--sizes", "1e11", "--engine", "fast"),
        ("--tolerance", 5),
        ("--engine", "ode"),
    ],
)
def test_bad_input(cli, arguments):
    assert cli("size-sweep", "coexistence", *arguments).status == 2

"""Thresholds and the master equation, against what a modeller would otherwise write."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
from harness import Row, print_table, require, timed
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

import experiments
from ode.master.transient import expectations
from sympatry import load_scenario

RIVALRY = "competition[fox,jackal]"
EXACT = 0.76818


def three_sizes() -> Row:
    """The whole command on two cores, with its start-up and its report."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = (
            f"threshold small-population --vary {RIVALRY} --between 0.2 1.5 --species fox "
            "--sizes 50,500,5000 --precision 0.02 --workers 2 --seed 1 --json"
        )
        command = [sys.executable, "-c", "from experiments.cli.app import main; main()"]
        started = time.perf_counter()
        done = subprocess.run(
            command + arguments.split(), cwd=folder, stdout=subprocess.PIPE, check=True
        )
        seconds = time.perf_counter() - started
    reaches = [
        max(size["high"] - size["value"], size["value"] - size["low"])
        for size in json.loads(done.stdout)["agents"]
    ]
    return Row(
        "`threshold` at sizes 50, 500 and 5000, whole command",
        f"{seconds:.1f} s",
        check=require(max(reaches) <= 0.02, "each interval within ±0.02"),
    )


def even_grid() -> Row:
    """The same estimate from runs spread evenly, as a sweep with a probit fit would give."""
    import statsmodels.api as sm

    from abm.simulation import simulate

    scenario = load_scenario("small-population", {"size": 500, "samples": 2}, seed=1)
    found = experiments.threshold(
        scenario, vary=RIVALRY, between=(0.2, 1.5), species="fox", precision=0.005
    ).agents.iloc[0]
    values, each = np.linspace(0.2, 1.5, 27), 200
    lost = np.array(
        [
            (
                simulate(scenario.replace({RIVALRY: v}), each, first=k * each).amounts[:, -1, 0]
                == 0
            ).sum()
            for k, v in enumerate(values)
        ]
    )
    family = sm.families.Binomial(sm.families.links.Probit())
    fit = sm.GLM(np.column_stack([lost, each - lost]), sm.add_constant(values), family).fit()
    middle = -fit.params[0] / fit.params[1]
    gradient = np.array([1, middle]) / fit.params[1]
    reach = 1.96 * np.sqrt(gradient @ fit.cov_params() @ gradient)
    ours = (found["high"] - found["low"]) / 2
    needed = each * len(values) * (reach / ours) ** 2
    return Row(
        f"runs for a threshold to ±{ours:.4f} at size 500",
        f"{found['replicates']:,}",
        "27 even steps and a statsmodels probit, scaled to that width",
        f"{needed:,.0f}",
        needed / found["replicates"],
        require(abs(middle - found["value"]) < reach + ours, "the intervals overlap"),
    )


def scipy_master(ceiling: int = 85, size: int = 40) -> float:
    fox, jackal = np.indices((ceiling + 1,) * 2).reshape(2, -1)
    moves = {
        ceiling + 1: fox * (fox < ceiling),
        1: jackal * (jackal < ceiling),
        -ceiling - 1: fox * (fox - 1 + EXACT * jackal) / size,
        -1: jackal * (jackal - 1 + 0.5 * fox) / size,
    }
    bands = [*moves.values(), -sum(moves.values())]
    generator = sparse.dia_array((bands, [*(-step for step in moves), 0]), shape=(len(fox),) * 2)
    start = ((fox == size // 2) & (jackal == size // 2)).astype(float)
    return float(expm_multiply(50 * generator.tocsr(), start)[fox == 0].sum())


def master_equation() -> Row:
    scenario = load_scenario("small-population", {RIVALRY: EXACT, "samples": 2})
    ours, solved = timed(lambda: expectations(scenario, lambda counts: counts == 0))
    theirs, chance = timed(scipy_master, 1)
    return Row(
        "master equation, two species, size 40, to t = 50",
        f"{ours:.2f} s",
        "SciPy `expm_multiply` on a typed-out generator",
        f"{theirs:.2f} s",
        theirs / ours,
        require(abs(solved.values[-1, 0] - chance) < 1e-6, "probabilities within 1e-6"),
    )


def rows() -> Iterator[Row]:
    yield master_equation()
    yield even_grid()
    yield three_sizes()


if __name__ == "__main__":
    print_table(rows())

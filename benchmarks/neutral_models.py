"""Bias and coverage of the joint, Sloan and lognormal fits, on data with known parameters.

Run it from the repository's root, as `python -m benchmarks.neutral_models`.
"""

import numpy as np
import pandas as pd

from abm.neutral.statistics.joint import fit_jointly
from abm.neutral.statistics.lognormal import fit_lognormal
from abm.neutral.statistics.sloan import fit_sloan
from tests.abm.neutral.exact import joint_sample

DATA_SETS = 100


def show(name: str, truth: float, found: list[tuple[float, tuple[float, float]]]) -> None:
    covered = np.mean([low <= truth <= high for _, (low, high) in found])
    median = np.median([value for value, _ in found])
    print(f"{name}: true {truth:g}, median {median:.3g}, covered {covered:.0%}", flush=True)


def main() -> None:
    random = np.random.default_rng(1)
    tables = [pd.DataFrame(joint_sample(random, [1000] * 20, 50, 100)) for _ in range(DATA_SETS)]
    joint, sloan = list(map(fit_jointly, tables)), list(map(fit_sloan, tables))
    show("samples, θ", 50, [(fit.theta, fit.theta_interval) for fit in joint])
    show("samples, I", 100, [(fit.immigrants, fit.immigrants_interval) for fit in joint])
    show("sloan, Nm", 100, [(fit.nm, 1000 * np.array(fit.m_interval)) for fit in sloan])
    usual = float(np.median([fit.m for fit in sloan]))
    show("sloan, its own median m", usual, [(fit.m, fit.m_interval) for fit in sloan])
    outside = np.mean([(fit.taxa["position"] != "within").mean() for fit in sloan])
    print(f"sloan: {outside:.1%} of taxa outside the band")
    counts = random.poisson(random.lognormal(2, 2, (DATA_SETS, 200)))
    laws = [fit_lognormal(row[row > 0]) for row in counts]
    show("lognormal, μ", 2, [(fit.mu, fit.mu_interval) for fit in laws])
    show("lognormal, σ", 2, [(fit.sigma, fit.sigma_interval) for fit in laws])


if __name__ == "__main__":
    main()

"""Zero-sum communities and neutral fits, beside plain NumPy."""

from collections.abc import Iterator

import numpy as np
from harness import Row, print_table, require, timed
from scipy.special import gammaln

from abm.neutral.community import NeutralCommunity
from abm.neutral.forward import run_compiled
from abm.neutral.samplers import neutral_sample, stationary_state
from abm.neutral.statistics.coefficients import log_coefficients


def numpy_replacements(size: int, speciation: float, generations: int, seed: int) -> np.ndarray:
    """Richness after each generation. Random numbers come in blocks; each death needs the last."""
    rng = np.random.default_rng(seed)
    sites, named, richness = np.zeros(size, int), 1, []
    for _ in range(generations):
        deaths = rng.integers(size, size=rng.poisson(size))
        parents = (deaths + rng.integers(1, size, size=len(deaths))) % size
        novel = rng.random(len(deaths)) < speciation
        for dead, parent, new in zip(
            deaths.tolist(), parents.tolist(), novel.tolist(), strict=True
        ):
            sites[dead] = named if new else sites[parent]
            named += new
        richness.append(len(np.unique(sites)))
    return np.array(richness)


def replacements() -> Row:
    size, speciation, long, short = 10_000, 0.01, 5_000, 600
    community = NeutralCommunity(size, speciation=speciation, initial="monodominant")
    ours, (history, _) = timed(lambda: run_compiled(community, np.arange(long + 1.0), 1, 0))
    theirs, richness = timed(lambda: numpy_replacements(size, speciation, short, 1), 1)
    theta = speciation * (size - 1) / (1 - speciation)
    expected = (theta / (theta + np.arange(size))).sum()
    errors = [abs(curve[300:].mean() / expected - 1) for curve in (history.richness, richness)]
    our_rate, their_rate = size * long / ours / 1e6, size * short / theirs / 1e6
    return Row(
        "zero-sum replacements, 10,000 individuals, well mixed",
        f"{our_rate:.0f} million/s",
        "NumPy loop",
        f"{their_rate:.1f} million/s",
        our_rate / their_rate,
        require(max(errors) < 0.05, "both within 5% of Ewens' richness"),
    )


def python_coalescence(side: int, speciation: float, seed: int) -> int:
    """The richness of a periodic landscape, by the same method on a set of occupied sites."""
    rng = np.random.default_rng(seed)
    steps = [(down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right]
    lineages = list(range(side * side))
    occupied, richness = set(lineages), 0
    while lineages:
        for pick, fate, way in zip(*rng.random((3, 100_000)).tolist(), strict=True):
            if not lineages:
                break
            chosen = int(pick * len(lineages))
            occupied.remove(lineages[chosen])
            row, column = divmod(lineages[chosen], side)
            down, right = steps[int(way * 8)]
            site = (row + down) % side * side + (column + right) % side
            richness += fate < speciation
            if fate < speciation or site in occupied:
                lineages[chosen] = lineages[-1]
                lineages.pop()
            else:
                occupied.add(site)
                lineages[chosen] = site
    return richness


def landscape() -> Row:
    community = NeutralCommunity(shape=(1000, 1000), speciation=0.001)
    ours, sites = timed(lambda: stationary_state(community, seed=1))
    theirs, richness = timed(lambda: python_coalescence(1000, 0.001, 1), 1)
    return Row(
        "stationary 1000 × 1000 landscape, speciation 0.001",
        f"{ours:.2f} s",
        "coalescence in Python and NumPy",
        f"{theirs:.1f} s",
        theirs / ours,
        require(abs(len(np.unique(sites)) / richness - 1) < 0.05, "richness within 5%"),
    )


def numpy_coefficients(abundances: np.ndarray) -> np.ndarray:
    stirling, factors = np.zeros(1), {1: np.zeros(1)}
    for n in range(1, abundances.max()):
        stirling = np.logaddexp(
            np.append(stirling + np.log(n), -np.inf), np.append(-np.inf, stirling)
        )
        factors[n + 1] = stirling + gammaln(np.arange(1, n + 2)) - gammaln(n + 1)
    product = np.zeros(1)
    for n in abundances:
        grown = np.full(len(product) + n - 1, -np.inf)
        for shift, term in enumerate(factors[n]):
            part = grown[shift : shift + len(product)]
            np.logaddexp(part, product + term, out=part)
        product = grown
    return product


def likelihood() -> Row:
    sample = neutral_sample(21_457, 47.67, m=0.0934, seed=1)
    ours, fast = timed(lambda: log_coefficients(sample))
    theirs, plain = timed(lambda: numpy_coefficients(sample), 1)
    return Row(
        "coefficients of Etienne's likelihood, 21,457 individuals",
        f"{ours:.3f} s",
        "NumPy, in log space",
        f"{theirs:.1f} s",
        theirs / ours,
        require(np.abs(fast - plain).max() < 1e-6, "logarithms equal to 1e-6"),
    )


def rows() -> Iterator[Row]:
    yield replacements()
    yield landscape()
    yield likelihood()


if __name__ == "__main__":
    print_table(rows())

"""Laws of tiny communities, worked out from their definitions alone."""

import itertools
from collections import Counter, defaultdict

import numpy as np
from scipy.stats import chisquare

#: Each statistical check fails a correct program with about this probability.
ERROR_RATE = 1e-4
Z = 3.9


def urn_law(individuals, theta, rivals):
    """Abundances and their chances, by following every path of Etienne's urn."""
    law = {((1, 1),): 1.0}  # For each species: its individuals and its immigrant ancestors.
    for drawn in range(1, individuals):
        new = 1.0 if np.isinf(rivals) else rivals / (rivals + drawn)
        grown = defaultdict(float)
        for state, chance in law.items():
            ancestors = sum(a for _, a in state)
            grown[tuple(sorted([*state, (1, 1)]))] += chance * new * theta / (theta + ancestors)
            for place, (n, a) in enumerate(state):
                rest = state[:place] + state[place + 1 :]
                grown[tuple(sorted([*rest, (n + 1, a)]))] += chance * (1 - new) * n / drawn
                joins = new * a / (theta + ancestors)
                grown[tuple(sorted([*rest, (n + 1, a + 1)]))] += chance * joins
        law = grown
    abundances = defaultdict(float)
    for state, chance in law.items():
        abundances[tuple(sorted((n for n, _ in state), reverse=True))] += chance
    return dict(abundances)


def follows(samples, law):
    """A chi-square test of abundances against a law, which need not be normalised."""
    seen = Counter(tuple(sorted(map(int, sample), reverse=True)) for sample in samples)
    assert seen.keys() <= law.keys()
    observed = np.array([seen[key] for key in law])
    expected = np.array(list(law.values())) / sum(law.values()) * observed.sum()
    groups = np.unique(
        np.where(expected < 5, expected.argmax(), range(len(law))), return_inverse=True
    )
    pooled = [np.bincount(groups[1], weights=values) for values in (observed, expected)]
    return chisquare(*pooled).pvalue > ERROR_RATE


def averages(values, expected):
    values = np.asarray(values, float)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return bool(np.all(abs(values.mean(axis=0) - expected) <= Z * error + 1e-12))


def identity_chances(shape, dispersal, boundary, speciation):
    """The stationary chance that two sites hold one species, as sites × sites."""
    places = np.array(list(itertools.product(*map(range, shape))))
    gaps = abs(places[:, None] - places)
    if boundary == "periodic":
        gaps = np.minimum(gaps, shape - gaps)
    count = len(places)
    parents = (gaps.max(axis=-1) <= dispersal) - np.eye(count)
    parents /= parents.sum(axis=1, keepdims=True)
    same = np.eye(count)
    for _ in range(2000):
        same = (1 - speciation) / 2 * (parents @ same + same @ parents.T)
        np.fill_diagonal(same, 1)
    return same


def joint_urn_law(sizes, theta, rivals):
    """Species × samples and their chances, along every path of Etienne's (2007) urn."""
    law = {(): 1.0}  # For each species: its counts by sample, and its ancestors in all of them.
    for sample, size in enumerate(sizes):
        one = np.eye(len(sizes), dtype=int)[sample]
        for drawn in range(size):
            new, grown = rivals / (rivals + drawn), defaultdict(float)
            for state, chance in law.items():
                ancestors = sum(a for _, a in state)
                founded = tuple(sorted([*state, (tuple(one.tolist()), 1)]))
                grown[founded] += chance * new * theta / (theta + ancestors)
                for place, (counts, a) in enumerate(state):
                    rest, more = state[:place] + state[place + 1 :], tuple((counts + one).tolist())
                    born = counts[sample] / (rivals + drawn)
                    grown[tuple(sorted([*rest, (more, a)]))] += chance * born
                    joins = new * a / (theta + ancestors)
                    grown[tuple(sorted([*rest, (more, a + 1)]))] += chance * joins
            law = grown
    tables = defaultdict(float)
    for state, chance in law.items():
        tables[tuple(counts for counts, _ in state)] += chance
    return dict(tables)


def joint_sample(random, sizes, theta, rivals):
    """Species × samples: a metacommunity by stick-breaking, then a Pólya urn for each sample."""
    breaks = random.beta(1, theta, int(25 * theta))
    shares = breaks * np.cumprod(np.append(1, 1 - breaks[:-1]))
    counts = np.array([random.multinomial(n, random.dirichlet(rivals * shares)) for n in sizes]).T
    return counts[counts.any(axis=1)]

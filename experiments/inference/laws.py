"""Do two sets of runs follow the same law?"""

import numpy as np
import pandas as pd

from sympatry.trajectories import Trajectories

_PERMUTATIONS = 4999
#: Runs of each set beyond this add cost, and little power that matters.
_MOST_RUNS = 2000


def same_law_p(first: Trajectories, second: Trajectories) -> float:
    """The p-value of a permutation test, exact whatever the distributions.

    It compares the location and the spread of each population's density, and of their total, at
    up to six times; in space, also in four stretches of the habitat.
    """
    return samples_p(_features(first), _features(second))


def samples_p(first: np.ndarray, second: np.ndarray) -> float:
    """For two samples as runs × features: the largest standardised rank sum over all features."""
    smaller, larger = sorted((first[:_MOST_RUNS], second[:_MOST_RUNS]), key=len)
    pooled = np.concatenate([smaller, larger])
    spread = np.abs(pooled - np.median(pooled, axis=0))
    ranks = pd.DataFrame(np.hstack([pooled, spread])).rank().to_numpy()
    ranks = ranks[:, ranks.std(axis=0) > 0]
    ranks = (ranks - ranks.mean(axis=0)) / ranks.std(axis=0)
    chosen = np.arange(len(pooled)) < len(smaller)
    observed = np.abs(chosen @ ranks).max(initial=0)
    shuffled = np.random.default_rng(0).permuted(np.tile(chosen, (_PERMUTATIONS, 1)), axis=1)
    as_large = np.abs(shuffled @ ranks).max(axis=1, initial=0) >= observed - 1e-9
    return float((1 + as_large.sum()) / (1 + _PERMUTATIONS))


def _features(runs: Trajectories) -> np.ndarray:
    last = len(runs.times) - 1
    samples = np.unique(np.ceil(last * np.array([0.03, 0.1, 0.25, 0.5, 0.75, 1])).astype(int))
    counts = runs.completed().amounts[:_MOST_RUNS, samples]
    stretches = np.array_split(counts, min(4, counts.shape[-1]), axis=-1)
    parts = [counts.sum(axis=(2, 3)), counts.sum(axis=3)]
    parts += [stretch.sum(axis=3) for stretch in stretches if len(stretches) > 1]
    return np.hstack([part.reshape(len(counts), -1) for part in parts])

"""Whether an entity that equals the sum of others is their total, or does so by chance."""

import numpy as np


def resolution(values: np.ndarray) -> float:
    """The step to which the figures were rounded: a power of ten, or five times one."""
    sample = values[values > 0]
    sample = sample[:: len(sample) // 200 + 1]
    if not sample.size:
        return 1.0
    top = 10.0 ** np.floor(np.log10(sample.min()) + 1)
    steps = np.outer(top / 10.0 ** np.arange(12), [1, 0.5]).ravel()
    counts = sample[:, None] / steps
    whole = ((np.abs(counts - counts.round()) < 1e-3) & (counts > 0.5)).all(axis=0)
    return float(steps[whole.argmax() if whole.any() else -1])


def agreeing(total: np.ndarray, parts: np.ndarray, step: float) -> np.ndarray:
    """The years in which the parts (years by entities) make the total, but for rounding."""
    slack = min(step, 1.0) * 0.75 * np.sqrt((parts > 0).sum(axis=1) + 1)
    miss = np.abs(parts.sum(axis=1) - total)
    return (total > 0) & (miss <= np.minimum(slack, 0.02 * total) + 1e-6 * total)


def digits(total: np.ndarray, parts: np.ndarray, step: float) -> float:
    """How many digits agree: −log₁₀ of the chance that unrelated entities would fit as well.

    A further year counts only as far as the parts' shares have moved. The result is 0 unless
    most of the years agree.
    """
    tried = (total > 0) & ((parts > 0).sum(axis=1) > 1)
    good = agreeing(total, parts, step) & tried
    if not good.any() or good.sum() < 0.7 * tried.sum():
        return 0.0
    total, parts = total[good], parts[good]
    shares = parts / total[:, None]
    margin = np.maximum(np.maximum(2 * np.abs(parts.sum(axis=1) - total), step) / total, 1e-9)
    moved = np.abs(np.diff(shares, axis=0)).max(axis=1)
    later = np.log10(np.maximum(moved / np.maximum(margin[1:], margin[:-1]) / 2, 1)).sum()
    # Thirds and quarters are round figures too, whatever scales them.
    multiples = shares[0, :, None] * np.arange(1, 21)
    simple = (np.abs(multiples - multiples.round()) <= np.minimum(20 * margin[0], 0.01)).all(axis=0)
    first = min(-np.log10(margin[0]), 1.0 if simple.any() else np.inf)
    return float(max(first, 0) + later - 2 * (tried.sum() - good.sum()))

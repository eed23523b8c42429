"""Exact results for a well-mixed zero-sum community. Time is in generations."""

import math

import numpy as np
from scipy.optimize import brentq


def fundamental_number(probability: float, individuals: int) -> float:
    """θ from the speciation probability, or I from the immigration one: p(J − 1)/(1 − p)."""
    return math.inf if probability == 1 else probability * (individuals - 1) / (1 - probability)


def expected_richness(theta: float, individuals: int) -> float:
    """Σ θ/(θ + i) over i from 0 to J − 1 (Ewens 1972)."""
    if math.isinf(theta):
        return float(individuals)
    return 1 + float((theta / (theta + np.arange(1, individuals))).sum())


def ewens_theta(individuals: int, species: int) -> float:
    """The θ at which `species` are expected, which is also the likeliest θ."""
    if species in (1, individuals):
        return 0.0 if species == 1 else math.inf

    def excess(log_theta: float) -> float:
        return expected_richness(math.exp(log_theta), individuals) - species

    return math.exp(brentq(excess, -5, 2 * math.log(individuals) + 1, xtol=1e-13))


def mean_fixation_time(counts: np.ndarray) -> float:
    """The mean wait until one species is left, without newcomers or fitness differences.

    It is (J − 1)/J · (Σᵢ (J − nᵢ) Σ 1/k − 1), with k from J − nᵢ to J − 1.
    """
    total = int(counts.sum())
    if counts.max() == total:
        return 0.0
    harmonic = np.concatenate([[0.0], np.cumsum(1 / np.arange(1, total))])
    others = total - counts
    return float((total - 1) / total * (others @ (harmonic[-1] - harmonic[others - 1]) - 1))


def expected_heterozygosity(
    start: float, individuals: int, speciation: float, times: np.ndarray
) -> np.ndarray:
    """The chance that two different individuals differ in species, without immigration."""
    rate = 2 * (speciation + (1 - speciation) / (individuals - 1))
    settled = 2 * speciation / rate
    return settled + (start - settled) * np.exp(-rate * times)

"""The sampling formulas of Ewens (1972) and Etienne (2005), in log space.

    Ewens:    P = J!/(Πnᵢ ΠΦⱼ!) · θ^S/(θ)_J
    Etienne:  P = J!/(Πnᵢ ΠΦⱼ!) · θ^S/(I)_J · Σ K(D, A) I^A/(θ)_A

for J individuals in S species, Φⱼ of them with j individuals, and I = m(J − 1)/(1 − m).
For several samples with one θ and one I (Etienne 2007), J!/(I)_J is a product over the samples,
the nᵢ are the cells above 0, and Φ counts the species that are alike in every sample.
Points of Etienne's surface are (ln θ, ln I).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from abm.neutral.statistics.coefficients import NEGLIGIBLE, joint_log_coefficients, log_coefficients
from sympatry.compiled import compiled

_GOLDEN = (3 - math.sqrt(5)) / 2


class Surface(NamedTuple):
    """All that Etienne's likelihood needs from the data."""

    #: Of each sample.
    individuals: np.ndarray
    species: int
    #: The A at which `log_k` starts.
    fewest_ancestors: int
    constant: float
    log_k: np.ndarray
    k_ratios: np.ndarray


def _log_arrangements(abundances: np.ndarray) -> float:
    ties = np.unique(abundances, axis=0, return_counts=True)[1]
    orders = gammaln(abundances.sum(axis=0) + 1).sum()
    return float(orders - np.log(abundances[abundances > 0]).sum() - gammaln(ties + 1).sum())


def ewens_loglik(abundances: np.ndarray, theta: float) -> float:
    rising = _log_rising(theta, int(abundances.sum()))
    return _log_arrangements(abundances) + len(abundances) * math.log(theta) - rising


def surface_of(abundances: np.ndarray) -> Surface:
    """From one sample's abundances, or from species × samples. No species or sample is empty."""
    log_k = (log_coefficients if abundances.ndim == 1 else joint_log_coefficients)(abundances)
    return Surface(
        np.array(abundances.sum(axis=0), np.int64, ndmin=1),
        len(abundances),
        int(np.count_nonzero(abundances)),
        _log_arrangements(abundances),
        log_k,
        np.exp(np.diff(log_k)),
    )


@compiled(allocates=False)
def _log_rising(x: float, n: int) -> float:
    """ln x(x + 1)...(x + n − 1). For large x a difference of log-gammas loses every digit."""
    if x < 1000:
        return math.lgamma(x + n) - math.lgamma(x)
    series = (1 / (x + n) - 1 / x) / 12 - (1 / (x + n) ** 3 - 1 / x**3) / 360
    return (x + n - 0.5) * math.log1p(n / x) + n * (math.log(x) - 1) + series


@compiled(allocates=False)
def etienne_loglik(surface: Surface, log_theta: float, log_rivals: float) -> float:
    theta, rivals = math.exp(log_theta), math.exp(log_rivals)
    ratios, first = surface.k_ratios, theta + surface.fewest_ancestors
    peak, high = 0, len(ratios)
    while peak < high:
        middle = (peak + high) // 2
        if ratios[middle] * rivals > first + middle:
            peak = middle + 1
        else:
            high = middle
    total = term = 1.0
    for a in range(peak, len(ratios)):
        term *= ratios[a] * rivals / (first + a)
        total += term
        if term < NEGLIGIBLE:
            break
    term = 1.0
    for a in range(peak - 1, -1, -1):
        term *= (first + a) / (ratios[a] * rivals)
        total += term
        if term < NEGLIGIBLE:
            break
    ancestors = surface.fewest_ancestors + peak
    largest = surface.log_k[peak] + ancestors * log_rivals - _log_rising(theta, ancestors)
    outside = surface.species * log_theta
    for sample in range(len(surface.individuals)):
        outside -= _log_rising(rivals, surface.individuals[sample])
    return surface.constant + outside + largest + math.log(total)


@compiled(allocates=False)
def highest_on_line(
    surface: Surface, x: float, y: float, dx: float, dy: float, reach: int
) -> tuple[float, float]:
    """The s within ±reach at which (x + s·dx, y + s·dy) is highest, and the height there."""
    best, height = 0.0, -math.inf
    for step in range(-reach, reach + 1):
        value = etienne_loglik(surface, x + step * dx, y + step * dy)
        if value > height:
            best, height = float(step), value
    low, high = best - 1, best + 1
    while high - low > 1e-7:
        wider = high if high - best > best - low else low
        trial = best + _GOLDEN * (wider - best)
        value = etienne_loglik(surface, x + trial * dx, y + trial * dy)
        if value > height:
            best, trial, height = trial, best, value
        low, high = (low, trial) if trial > best else (trial, high)
    return best, height

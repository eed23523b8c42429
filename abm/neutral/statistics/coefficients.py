"""The coefficients K(D, A) of Etienne's (2005) sampling formula, as logarithms.

They belong to the product, over species, of the polynomials Σₐ s(n, a)(a − 1)!/(n − 1)! xᵃ,
where s is an unsigned Stirling number of the first kind. Every such sequence is log-concave, so
a sum can start at its largest term and stop once the terms no longer matter. Where its
terms form a wide bell, every so many of them stand for the rest, which keeps the work near J ln J.
"""

import heapq
import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import gammaln

from sympatry.compiled import compiled
from sympatry.progress import stage
from sympatry.runner import checkpoint

#: A term this much smaller than the largest ends a sum.
NEGLIGIBLE = 1e-17
_LOG_NEGLIGIBLE = math.log(NEGLIGIBLE)
_ROWS_PER_CALL = 1_000
_SUMS_PER_CALL = 20_000
# The recurrence for s(n, a) takes n² steps. Beyond this row, products are quicker.
_LAST_BY_RECURRENCE = 10_000
# The standard deviation, in terms, from which a bell is sampled.
_WIDE = 50


@compiled(allocates=False)
def _raise_rows(ratios: np.ndarray, origin: int, first: int, last: int) -> None:
    """From row `first` to row `last`, where row n is the product of x + k for origin ≤ k < n.

    Row n lies in ratios[n % 2], as the ratios of its successive coefficients, which cannot
    overflow, with zeros beyond. From origin 1 they are s(n, a + 1)/s(n, a).
    """
    for n in range(first, last):
        old, new = ratios[n % 2], ratios[(n + 1) % 2]
        new[0] = old[0] + 1 / n
        for a in range(n - origin):
            new[a + 1] = (n * old[a + 1] + 1) * old[a] / (n * old[a] + 1)


@compiled(allocates=False)
def _sampled_bell(left: np.ndarray, right: np.ndarray, i: int, j: int) -> float:
    """The sum of the terms around the largest, (i, j), over that term; 0 unless a wide bell.

    Terms half a standard deviation apart miss a bell's sum by about e⁻⁷⁹ (Poisson summation).
    """
    top = left[i] + right[j]
    down, up = min(i, len(right) - 1 - j), min(j, len(left) - 1 - i)
    if min(down, up) < _WIDE:
        return 0.0
    fall = 2 * top - left[i - _WIDE] - right[j + _WIDE] - left[i + _WIDE] - right[j - _WIDE]
    if not 0 < fall < 1:
        return 0.0
    stride, total = int(_WIDE / math.sqrt(fall) / 2), 1.0
    for direction, room in ((-1, down), (1, up)):
        away, log_term = 0, 0.0
        while log_term > _LOG_NEGLIGIBLE:
            away += stride
            if away > room:
                return 0.0
            log_term = left[i + direction * away] + right[j - direction * away] - top
            total += math.exp(log_term)
    return total * stride


@compiled(allocates=False)
def _convolve(
    left: np.ndarray,
    right: np.ndarray,
    left_steps: np.ndarray,
    right_steps: np.ndarray,
    out: np.ndarray,
    first: int,
) -> None:
    """Terms of the product from `first` on. The steps are each factor's ratios up, then down."""
    peak = 0
    for k in range(first, first + len(out)):
        low, high = max(0, k - len(right) + 1), min(k, len(left) - 1)
        peak = max(peak, low)
        while peak < high and left_steps[0, peak] * right_steps[1, k - peak - 1] > 1:
            peak += 1
        bell = _sampled_bell(left, right, peak, k - peak)
        if bell > 0:
            out[k - first] = left[peak] + right[k - peak] + math.log(bell)
            continue
        total = term = 1.0
        for i in range(peak, high):
            term *= left_steps[0, i] * right_steps[1, k - i - 1]
            total += term
            if term < NEGLIGIBLE:
                break
        term = 1.0
        for i in range(peak - 1, low - 1, -1):
            term *= left_steps[1, i] * right_steps[0, k - i - 1]
            total += term
            if term < NEGLIGIBLE:
                break
        out[k - first] = left[peak] + right[k - peak] + math.log(total)


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    out = np.empty(len(left) + len(right) - 1)
    steps = [np.exp(np.outer([1, -1], np.diff(factor))) for factor in (left, right)]
    for first in range(0, len(out), _SUMS_PER_CALL):
        _convolve(left, right, *steps, out[first : first + _SUMS_PER_CALL], first)
        checkpoint()
    return out


def _stretch(first: int, last: int) -> np.ndarray:
    """The log coefficients of the product of 1 + x/k, for first ≤ k < last."""
    if last - first > _ROWS_PER_CALL:
        middle = (first + last) // 2
        return _product(_stretch(first, middle), _stretch(middle, last))
    ratios = np.zeros((2, last - first))
    _raise_rows(ratios, first, first, last)
    return np.concatenate([[0.0], np.cumsum(np.log(ratios[last % 2]))])


def _factors(abundances: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each abundance, from the least, with its polynomial for a from 1 to n."""
    sizes = np.unique(abundances)
    ratios, row = np.zeros((2, _LAST_BY_RECURRENCE)), 1
    factor = np.zeros(1)
    for n in sizes[sizes <= _LAST_BY_RECURRENCE].tolist():
        _raise_rows(ratios, 1, row, n)
        steps = np.log(ratios[n % 2, : n - 1] * np.arange(1, n))
        row, factor = n, np.concatenate([[0.0], np.cumsum(steps)])
        yield n, factor
    stirling = factor - gammaln(np.arange(1, row + 1))
    for n in sizes[sizes > _LAST_BY_RECURRENCE].tolist():
        row, stirling = n, _product(stirling, _stretch(row, n))
        yield n, stirling + gammaln(np.arange(1, n + 1))


def stirling_rows(sizes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each distinct n, with ln s(n, a)/(n − 1)! for a from 1 to n."""
    for n, factor in _factors(sizes):
        yield n, factor - gammaln(np.arange(1, n + 1))


def _product_of_all(factors: Iterable[np.ndarray]) -> np.ndarray:
    """Shortest first: far less work than multiplying each into one long product."""
    heap = [(len(factor), place, factor) for place, factor in enumerate(factors)]
    constant = sum(factor[0] for length, _, factor in heap if length == 1)
    heap = [entry for entry in heap if entry[0] > 1]
    heapq.heapify(heap)
    while len(heap) > 1:
        (_, place, left), (_, _, right) = heapq.heappop(heap), heapq.heappop(heap)
        product = _product(left, right)
        heapq.heappush(heap, (len(product), place, product))
    return constant + (heap[0][2] if heap else np.zeros(1))


def log_coefficients(abundances: np.ndarray) -> np.ndarray:
    """ln K(D, A), for A from the number of species to the number of individuals."""
    with stage("Preparing the likelihood"):
        factors = dict(_factors(abundances))
        return _product_of_all(factors[n] for n in abundances.tolist())


def joint_log_coefficients(counts: np.ndarray) -> np.ndarray:
    """The same for species × samples, with A from the number of cells above 0 (Etienne 2007).

    A species' ancestors are summed over the samples before they are weighed by (a − 1)!.
    Its Stirling rows have real roots, so by Newton's inequalities the result is log-concave too.
    """

    def factor(found: np.ndarray) -> np.ndarray:
        ways = _product_of_all(rows[n] for n in found.tolist())
        return ways + gammaln(np.arange(len(found), found.sum() + 1))

    with stage("Preparing the likelihood"):
        rows = dict(stirling_rows(counts[counts > 0]))
        return _product_of_all(factor(species[species > 0]) for species in counts)

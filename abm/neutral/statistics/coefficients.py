"""The coefficients K(D, A) of Etienne's (2005) sampling formula, as logarithms.

They belong to the product, over species, of the polynomials Σₐ s(n, a)(a − 1)!/(n − 1)! xᵃ,
where s is an unsigned Stirling number of the first kind. Every such sequence is log-concave, so
a sum can start at its largest term and stop once the terms no longer matter.
"""

import heapq
import math

import numpy as np

from sympatry.compiled import compiled
from sympatry.progress import stage
from sympatry.runner import checkpoint

#: A term this much smaller than the largest ends a sum.
NEGLIGIBLE = 1e-17
_ROWS_PER_CALL = 1_000
_SUMS_PER_CALL = 20_000


@compiled(allocates=False)
def _raise_rows(ratios: np.ndarray, first: int, last: int) -> None:
    """From row `first` to row `last` of s(n, a + 1)/s(n, a), which cannot overflow.

    Row n lies in ratios[n % 2], with the ratio for a at index a − 1, and zeros beyond.
    """
    for n in range(first, last):
        old, new = ratios[n % 2], ratios[(n + 1) % 2]
        new[0] = old[0] + 1 / n
        for a in range(n - 1):
            new[a + 1] = (n * old[a + 1] + 1) * old[a] / (n * old[a] + 1)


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


def _factors(abundances: np.ndarray) -> dict[int, np.ndarray]:
    """Each abundance's polynomial, for a from 1 to n."""
    largest = int(abundances.max())
    ratios, factors, row = np.zeros((2, largest)), {}, 1
    with stage("Preparing the likelihood", largest**2) as advance:
        for n in np.unique(abundances).tolist():
            while row < n:
                last = min(n, row + _ROWS_PER_CALL)
                _raise_rows(ratios, row, last)
                advance(last**2 - row**2)
                checkpoint()
                row = last
            steps = np.log(ratios[n % 2, : n - 1] * np.arange(1, n))
            factors[n] = np.concatenate([[0.0], np.cumsum(steps)])
    return factors


def log_coefficients(abundances: np.ndarray) -> np.ndarray:
    """ln K(D, A), for A from the number of species to the number of individuals."""
    factors = _factors(abundances)
    # Shortest first: far less work than multiplying each into one long product.
    heap = [(n, place, factors[n]) for place, n in enumerate(abundances.tolist()) if n > 1]
    heapq.heapify(heap)
    while len(heap) > 1:
        (_, place, left), (_, _, right) = heapq.heappop(heap), heapq.heappop(heap)
        product = _product(left, right)
        heapq.heappush(heap, (len(product), place, product))
    return heap[0][2] if heap else np.zeros(1)

"""The exponential, written out: unlike the library's, a loop over it is vectorised."""

import numpy as np

from sympatry.compiled import inlined, inlined_loosely
from sympatry.process import arithmetic

# ln 2 in two parts, the first so short that its multiples are exact (Cody and Waite 1980).
_LOG_2, _LOG_2_REST = 0.693145751953125, 1.42860682030941723212e-6
# Taylor's series, highest power first. It is exact to rounding within ±ln 2 / 2.
_SERIES = tuple(1 / np.cumprod(np.maximum(np.arange(13.0), 1))[::-1])


def _exponential(x: float, lowest: float, highest: float) -> float:
    """Of `x` held between two ends, which must lie within ±700."""
    x = min(max(x, lowest), highest)
    power = np.floor(x * (1 / (_LOG_2 + _LOG_2_REST)) + 0.5)
    rest, total = x - power * _LOG_2 - power * _LOG_2_REST, 0.0
    for term in _SERIES:
        total = total * rest + term
    return total * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)


exponential, loose_exponential = inlined(_exponential), inlined_loosely(_exponential)


@inlined
def fill_exponentials(values: np.ndarray, results: np.ndarray) -> None:
    extremes = 0
    for i in range(len(values)):
        results[i] = exponential(values[i], -700.0, 700.0)
        extremes += not abs(values[i]) < 700
    for i in range(len(values) if extremes else 0):
        results[i] = arithmetic.exp(values[i])

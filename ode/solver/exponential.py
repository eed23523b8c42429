"""The exponential, written out: unlike the library's, a loop over it is vectorised."""

import numpy as np

from sympatry.compiled import inlined_loosely

_LOG_2 = float(np.log(2))
# Taylor's series, highest power first. It is exact to rounding within ±ln 2 / 2.
_SERIES = tuple(1 / np.cumprod(np.maximum(np.arange(13.0), 1))[::-1])


@inlined_loosely
def exponential(x: float, lowest: float, highest: float) -> float:
    """Of `x` held between two ends, which must lie within ±700."""
    x = min(max(x, lowest), highest)
    power = np.floor(x * (1 / _LOG_2) + 0.5)
    rest, total = x - power * _LOG_2, 0.0
    for term in _SERIES:
        total = total * rest + term
    return total * np.int64((np.int64(np.int32(power)) + 1023) << 52).view(np.float64)

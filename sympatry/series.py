"""Observations of a scenario's populations over time."""

from typing import NamedTuple

import numpy as np


class Series(NamedTuple):
    """One culture, site or run."""

    name: str
    #: Increasing, and on the data's own clock. A time is repeated where it was sampled again.
    times: np.ndarray
    #: Times × all the scenario's populations, in its densities; NaN where nothing was observed.
    values: np.ndarray

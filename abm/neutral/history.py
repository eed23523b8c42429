"""What one run of a zero-sum community leaves behind, on either engine."""

from dataclasses import dataclass

import numpy as np

from abm.neutral.community import NeutralCommunity

#: Lifetimes are kept for this many arrivals in a run: the first ones, so that none is favoured.
ARRIVALS = 10_000


@dataclass(frozen=True)
class History:
    """A run. A sample at time t is the state before the next death."""

    #: At each sample time: the number of species, and the sum of their squared counts.
    richness: np.ndarray
    squares: np.ndarray
    #: Sample times × listed species.
    counts: np.ndarray
    #: For each species that arrived while absent: when, and when it died out (NaN if it lives).
    stays: np.ndarray
    #: When one species first held every site, and which; NaN and −1 if none did.
    fixation_time: float
    winner: int


def arrivals_kept(community: NeutralCommunity) -> int:
    return ARRIVALS if community.newcomer_chance else 0

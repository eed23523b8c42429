"""The usual summaries of a community, as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sympatry.runner import checkpoint

_RANKS = 1_000
_AREAS = 16


def band(rows: Sequence[Any] | np.ndarray) -> dict[str, np.ndarray]:
    """Each column's mean, and the range of its middle 95%."""
    low, high = np.quantile(rows, [0.025, 0.975], axis=0, method="nearest")
    return {"mean": np.mean(rows, axis=0), "low": low, "high": high}


def shown_ranks(species: int) -> np.ndarray:
    """Every rank up to a thousand, and at most a thousand more, evenly spread."""
    spread = np.linspace(1, species, _RANKS).round().astype(int)
    return np.union1d(np.arange(1, min(species, _RANKS) + 1), spread)


def rank_table(samples: list[np.ndarray]) -> pd.DataFrame:
    """Abundance by rank over several samples; a rank that a sample lacks counts as 0."""
    ranks = shown_ranks(max(map(len, samples)))
    rows = [np.append(sample, 0)[np.minimum(ranks - 1, len(sample))] for sample in samples]
    return pd.DataFrame({"rank": ranks, **band(rows)})


def octave_counts(abundances: np.ndarray, individuals: int) -> np.ndarray:
    """Species in Preston's doubling classes: 1, 2-3, 4-7, and so on up to `individuals`."""
    return np.bincount(np.frexp(abundances)[1] - 1, minlength=individuals.bit_length())


def octave_table(rows: list[np.ndarray], **columns: np.ndarray) -> pd.DataFrame:
    """The band of `octave_counts`, beside other `columns`, without the empty top classes."""
    fewest = 2 ** np.arange(len(rows[0]))
    table = pd.DataFrame({"fewest": fewest, "most": 2 * fewest - 1, **columns, **band(rows)})
    return table.iloc[: np.flatnonzero(table[["high", *columns]].any(axis=1)).max(initial=0) + 1]


def species_area(sites: np.ndarray) -> dict[int, float]:
    """Mean richness by area, over the quadrats of each size that tile the landscape."""
    grid = np.atleast_2d(sites)
    curve: dict[int, float] = {}
    for side in np.unique(np.geomspace(1, max(grid.shape), _AREAS).round().astype(int)):
        high, wide = np.minimum(side, grid.shape)
        rows, columns = grid.shape[0] // high, grid.shape[1] // wide
        tiles = grid[: rows * high, : columns * wide].reshape(rows, high, columns, wide)
        quadrats = np.sort(tiles.swapaxes(1, 2).reshape(rows * columns, -1), axis=1)
        curve[int(high * wide)] = 1 + np.count_nonzero(np.diff(quadrats, axis=1)) / len(quadrats)
        checkpoint()
    return curve

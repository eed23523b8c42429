"""Every index of one market, year by year."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from market import concentration, inequality
from market.concentration import CR3_BANDS, HHI_BANDS, band
from market.series import as_panel
from sympatry.arguments import number_between

#: A core of this many entities marks a competitive market.
COMPETITIVE_CORE = 12
_CHANGES = ("entries", "exits", "appeared", "vanished")


def indices(volumes: ArrayLike, *, cutoff: float = 0.0) -> pd.DataFrame:
    """A table of every index of concentration, with a row for each year.

    Args:
        volumes: A DataFrame or array with a row for each year and a column for each entity, and NaN
            where a value is missing.
        cutoff: The volume above which an entity counts for survivors, entries and exits.

    Examples:
        >>> sy.indices([[5, 3, 1, 1], [8, 2, 0, 0]])["entities"].tolist()
        [4, 2]
    """
    cutoff = number_between("cutoff", cutoff, 0, 1e300)
    panel = as_panel(volumes)
    values = panel.to_numpy()
    known = np.where(np.isnan(values), 0.0, values)
    cumulated = known.cumsum(axis=0)
    cr3, hhi, core = concentration.cr(known), concentration.hhi(known), concentration.core(known)
    columns = {
        "entities": concentration.survivors(known, 0),
        "total": known.sum(axis=1),
        "cr3": cr3,
        "cr3_band": band(cr3, CR3_BANDS),
        "hhi": hhi,
        "hhi_10000": 10_000 * hhi,
        "hhi_band": band(hhi, HHI_BANDS),
        "core": core,
        "core_competitive": core >= COMPETITIVE_CORE,
        "cumulative_core": concentration.core(cumulated),
        "cumulative_cr3": concentration.cr(cumulated),
        **{f"cr{n}": concentration.cr(known, n) for n in (1, 4, 8)},
        "linda3": inequality.linda(known),
        "linda3_european": inequality.linda(known, european=True),
        "linda_core": inequality.linda_core(known),
        "linda_core_european": inequality.linda_core(known, european=True),
        "entropy": inequality.entropy(known),
        "gini": inequality.gini(known),
        "gini_corrected": inequality.gini(known, corrected=True),
        "hall_tideman": inequality.hall_tideman(known),
        "relative_concentration": inequality.relative_concentration(known),
        "survivors": concentration.survivors(known, cutoff),
        **_changes(values, cutoff),
        **_leaders(known, panel.columns),
    }
    return pd.DataFrame(columns, panel.index)


def _changes(values: np.ndarray, cutoff: float) -> dict[str, pd.arrays.IntegerArray]:
    """Missing is not zero: a move from or to a missing value is counted apart."""
    above, below, missing = values > cutoff, values <= cutoff, np.isnan(values)
    moves = ((below, above), (above, below), (missing, above), (above, missing))
    first = np.arange(len(values)) == 0
    return {
        name: pd.arrays.IntegerArray((np.roll(old, 1, axis=0) & new).sum(axis=1), first.copy())
        for name, (old, new) in zip(_CHANGES, moves, strict=True)
    }


def _leaders(known: np.ndarray, names: pd.Index) -> dict[str, np.ndarray]:
    padded = np.pad(known, ((0, 0), (0, 3)))
    order = np.argsort(-padded, axis=1, kind="stable")[:, :3]
    order[np.take_along_axis(padded, order, axis=1) == 0] = -1
    labels = np.append(names.to_numpy(object), np.array([None]))
    return {f"leader{place + 1}": labels[order[:, place]] for place in range(3)}

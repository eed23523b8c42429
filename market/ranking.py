"""Who holds what in one year, and how the concentration came to be there."""

import numpy as np
import pandas as pd

# A long series also has its trend over this many last years.
_RECENT = 10


def ranked_shares(panel: pd.DataFrame, year: float) -> pd.DataFrame:
    """The year's entities, largest first. `change` is that of the share since the year before."""
    at = panel.index.get_loc(year)
    recent = panel.iloc[max(at - 1, 0) : at + 1]
    shares = recent.div(recent.sum(axis=1), axis=0)
    volumes = panel.iloc[at][panel.iloc[at] > 0].sort_values(ascending=False, kind="stable")
    share = shares.iloc[-1][volumes.index]
    columns = {
        "rank": volumes.rank(method="min", ascending=False).astype(int),
        "volume": volumes,
        "share": share,
        "cumulative_share": share.cumsum(),
        "change": share - shares.iloc[0][volumes.index] if at else np.nan,
    }
    return pd.DataFrame(columns).rename_axis("entity").reset_index()


def trend(indices: pd.DataFrame) -> pd.DataFrame:
    """CR3 and the entities at both ends of `indices` (by year), and of its last ten years."""
    traded = indices.loc[indices["entities"] > 0, ["cr3", "entities"]].reset_index()
    last = traded.iloc[-1:].reset_index(drop=True)
    age = last["year"][0] - traded["year"]
    spans = {
        "whole": age > 0,
        "recent": age.between(_RECENT / 2, _RECENT) & (age[0] > 1.5 * _RECENT),
    }
    firsts = traded.loc[[rows.idxmax() for rows in spans.values() if rows.any()]]
    names = [name for name, rows in spans.items() if rows.any()]
    return firsts.add_prefix("first_").assign(span=names).merge(last, how="cross")

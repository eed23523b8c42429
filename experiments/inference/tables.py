"""Steps that several analyses take in making their tables."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd


def stacked(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    """One above the other. The columns are there even if no part has a row."""
    filled = [part[columns] for part in parts if len(part)]
    return pd.concat(filled, ignore_index=True) if filled else pd.DataFrame(columns=columns)


def with_bounds(name: str, estimate: Iterable[Any]) -> dict[str, Any]:
    """The columns for a value and the ends of its interval."""
    return dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))


def stretches(marked: np.ndarray) -> np.ndarray:
    """A row for each run of marked entries: its start, and the position after its end."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)

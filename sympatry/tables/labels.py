"""Columns of names, held as small integers, with the spellings of one name brought together."""

from collections import Counter

import numpy as np
import pandas as pd

from sympatry.tables.cells import Cell
from sympatry.tables.text import folded, tidy


class Labels:
    """Numbers each name that it meets. Code 0 is the empty name."""

    def __init__(self) -> None:
        self._by_cell: dict[Cell, tuple[int, str]] = {}
        self._by_key = {"": 0}
        self._spellings: list[Counter[str]] = [Counter({"": 1})]
        self.keys = [""]

    def encode(self, cells: np.ndarray) -> np.ndarray:
        places, distinct = pd.factorize(cells)
        counts = np.bincount(places + 1, minlength=len(distinct) + 1)[1:]
        codes = [self._code(*seen) for seen in zip(distinct.tolist(), counts, strict=True)]
        return np.array([*codes, 0], np.int32)[places]

    def _code(self, cell: Cell, count: int) -> int:
        if cell not in self._by_cell:
            key = folded(cell)
            if key not in self._by_key:
                self._by_key[key] = len(self.keys)
                self.keys.append(key)
                self._spellings.append(Counter())
            self._by_cell[cell] = self._by_key[key], tidy(cell)
        code, spelling = self._by_cell[cell]
        self._spellings[code][spelling] += count
        return code

    def find(self, key: str) -> int:
        return self._by_key.get(key, -1)

    def name(self, code: int) -> str:
        """The commonest spelling."""
        return self._spellings[code].most_common(1)[0][0]

    def decode(self, codes: np.ndarray) -> pd.Categorical:
        names = pd.Index([self.name(code) for code in range(len(self.keys))], dtype=object)
        order = names.argsort()
        return pd.Categorical.from_codes(order.argsort().astype(np.int32)[codes], names[order])

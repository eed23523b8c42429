"""One side of a trade table as a matrix of markets by names, from which overlaps are struck."""

import re
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import csc_array

from market.trade import countries, names
from market.trade.findings import TIME, Findings, numbered
from sympatry.tables.text import folded


class Side:
    """The exporters or the importers, each with its code.

    A market is an item in one period; for the importers, it is also that of one exporter.
    """

    def __init__(self, table: pd.DataFrame, role: str, findings: Findings, kept: Collection[str]):
        self.table, self.role, self.findings, self.kept = table, role, findings, kept
        code = "code" if role == "entity" else "partner_code"
        if code in table:
            pairs = table[[role, code]].drop_duplicates().sort_values(code)
            self.codes = dict(zip(pairs[role], pairs[code], strict=True))
        else:
            self.codes = dict.fromkeys(table[role].unique(), "")
        self.scheme = self._scheme(findings.columns.get(code, findings.columns[role]))
        self._keys = {name: folded(name) for name in self.codes}
        self._struck: dict[str, Any] = {}

    def _scheme(self, heading: str) -> str:
        columns = self.findings.columns
        faostat = bool(re.match(r"area|reporter country|partner country|код", folded(heading)))
        scheme = names.code_scheme(heading, faostat=faostat and "element" in columns)
        lettered = any(re.fullmatch("[A-Z]{3}", code) for code in self.codes.values())
        owid = (folded(columns[self.role]), scheme) == ("entity", "code") and lettered
        return "owid" if owid else scheme

    @cached_property
    def countries(self) -> dict[str, str]:
        """The two-letter code of each name that is a country's."""
        found = {
            name: countries.by_name(name)
            or (len(code) == 3 == sum(map(str.isupper, code)) and countries.by_code(code))
            for name, code in self.codes.items()
        }
        return {name: code for name, code in found.items() if code}

    @cached_property
    def market(self) -> np.ndarray:
        keys = ["item", *TIME, *(["entity"] if self.role == "partner" else [])]
        return numbered(self.table, keys).to_numpy()

    @cached_property
    def _volumes(self) -> csc_array:
        column = self.table[self.role].cat
        places = self.market, column.codes.to_numpy()
        shape = self.market.max() + 1, len(column.categories)
        return csc_array((self.table["value"].abs().to_numpy(), places), shape)

    def by_market(self, column: str) -> np.ndarray:
        values = self.table[column]
        numbers = (values.cat.codes if column == "item" else values).to_numpy()
        found = np.zeros(self.market.max() + 1, numbers.dtype)
        found[self.market] = numbers
        return found

    def held(self, by: Iterable[str]) -> np.ndarray:
        """The volume that those names hold together in each market, struck or not."""
        places = self.table[self.role].cat.categories.get_indexer(list(by))
        return self._volumes[:, places].sum(axis=1)

    def standing(self, among: Iterable[str]) -> np.ndarray:
        """As `held`, but only where they have not been struck."""
        left = [self.held([name]) * ~self._struck.get(name, np.False_) for name in among]
        return np.sum(left, axis=0)

    def largest(self, among: Iterable[str]) -> np.ndarray:
        """The most that one of those names holds in each market."""
        places = self.table[self.role].cat.categories.get_indexer(list(among))
        return (
            self._volumes[:, places].max(axis=1).toarray().ravel() if len(places) else self.held(())
        )

    def matching(self, pattern: str) -> list[str]:
        search = re.compile(pattern).search
        return [name for name, key in self._keys.items() if search(key)]

    def strike(self, name: str, why: str, markets: np.ndarray | None = None) -> None:
        """Leaves the name out of those markets, or else of all, unless the user keeps it."""
        if name in self.kept or (markets is not None and not (self.held([name])[markets]).any()):
            return
        where = np.True_ if markets is None else markets
        self._struck[name] = self._struck.get(name, np.False_) | where
        label = why if self.role == "entity" else f"as a partner: {why}"
        self.findings.excluded.setdefault(name, label)

    def is_struck(self, name: str) -> bool:
        return name in self._struck

    def remaining(self) -> pd.DataFrame:
        if not self._struck:
            return self.table
        column = self.table[self.role]
        keep = ~column.isin(self._struck).to_numpy()
        rows = np.flatnonzero(~keep)
        for name, at in column.iloc[rows].groupby(column.iloc[rows], observed=True).indices.items():
            if self._struck[name].ndim:
                keep[rows[at]] = ~self._struck[name][self.market[rows[at]]]
        return self.table[keep]

"""Totals that stand just above or below their parts, as a statistical table prints them."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from market.trade import evidence

_MOST_ROUNDS = 12
_MOST_CANDIDATES = 300


class Run(NamedTuple):
    total: int
    parts: np.ndarray
    digits: float


def nested_totals(values: np.ndarray, hinted: Collection[int], needed: float) -> list[Run]:
    """The totals among the columns of `values` (years by entities, in the table's order).

    Each total found is taken out, so that those around it can be found next. It needs `needed`
    digits of agreement, unless its name has `hinted` at it. Totals that fit inside one another
    vouch for each other, and so their digits add up.
    """
    step, active = evidence.resolution(values), np.arange(values.shape[1])
    # Each family is filed under the first of its parts.
    families: dict[int, list[Run]] = {}
    named: list[Run] = []
    for _ in range(_MOST_ROUNDS):
        found = [
            run for run in _runs(values, active, step) if run.digits > 0 or run.total in hinted
        ]
        found = [run for run in found if run.digits >= needed or run.total in hinted] or found
        if not found:
            break
        taken: set[int] = set()
        totals = []
        for run in sorted(found, key=lambda run: (run.total not in hinted, -run.digits)):
            if taken.isdisjoint([run.total, *run.parts]):
                taken |= {run.total, *run.parts}
                inner = [member for part in run.parts for member in families.pop(part, ())]
                families[run.parts[0]] = [run, *inner]
                named += [run, *inner] if run.total in hinted else []
                totals.append(run.total)
        active = np.setdiff1d(active, totals)
    groups = list(families.values())
    # Subtotals side by side vouch for each other too, if between them they cover the table.
    if sum(len(each[0].parts) for each in groups) == len(active):
        groups = [[run for each in groups for run in each]]
    sure = [run for each in groups if sum(run.digits for run in each) >= needed for run in each]
    return list({run.total: run for run in (*sure, *named)}.values())


def _runs(values: np.ndarray, active: np.ndarray, step: float) -> Iterator[Run]:
    """Candidates come from running sums over all years and in the last, and are then checked."""
    seen = set()
    for order in (active, active[::-1]):
        for line in (values[:, order].sum(axis=0), values[-1, order]):
            ends = line.cumsum()
            above = np.minimum(np.searchsorted(ends, ends + line), len(ends) - 1)
            misses = [np.abs(ends[end] - ends - line) for end in (above, above - 1)]
            last = np.where(misses[0] <= misses[1], above, above - 1)
            length = last - np.arange(len(ends))
            slack = min(step, 1.0) * np.sqrt(len(values) * (np.abs(length) + 1)) + 1e-6 * line
            close = np.minimum(*misses) <= np.minimum(slack, 0.02 * line)
            places = np.flatnonzero(close & (length > 1) & (line > 0))
            for at in places[np.argsort(-line[places])[:_MOST_CANDIDATES]]:
                total, parts = order[at], order[at + 1 : last[at] + 1]
                if (total, parts[-1]) not in seen:
                    seen.add((total, parts[-1]))
                    if (digits := evidence.digits(values[:, total], values[:, parts], step)) > 0:
                        # A longer run has more sums to try, and each row has two sides.
                        yield Run(int(total), np.sort(parts), digits - np.log10(4 * len(parts)))

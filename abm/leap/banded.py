"""Solves with I − τJ, where J is the Jacobian of the leaping reactions' drift."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from abm.leap.layout import Work
from sympatry.compiled import subroutine

#: The most numbers that one thread holds for implicit steps.
_ROOM = 10_000_000


class Banded(NamedTuple):
    #: Each rate's derivative by each population of its cell, at the start and end of a drift.
    slopes: np.ndarray
    #: Each site's row. Rows are ordered so that the band is narrow.
    rows: np.ndarray
    #: The LU factors, by row, with the diagonal in the middle; and a vector in the rows' order.
    matrix: np.ndarray
    vector: np.ndarray


def implicit_cost(populations: int, width: int, band: int) -> float:
    """An implicit step's cost in explicit ones, with `width` reactions in each cell."""
    return 6 + populations / 2 + populations * band * (band + 10) / (15 * max(width, 1))


def _ranks(source: np.ndarray, target: np.ndarray, cells: int) -> np.ndarray:
    """Each cell's place in order of distance from an outermost one, so that neighbours are close.

    SciPy's Cuthill-McKee order breaks ties by a sort that depends on the processor.
    """
    ends = source.astype(np.int32), target.astype(np.int32)
    links = coo_array((np.ones(len(source)), ends), (cells, cells)).tocsr()
    _, part = connected_components(links, directed=False)
    by_degree = np.argsort(np.diff(links.indptr), kind="stable")
    starts = by_degree[np.unique(part[by_degree], return_index=True)[1]]
    distance = dijkstra(links, directed=False, indices=starts, unweighted=True, min_only=True)
    return np.argsort(np.lexsort((distance, part)))


def make_banded(work: Work) -> Banded | None:
    """None where there is no room for it. This also sets the run's `implicit_cost`."""
    run, changes = work.run[0], work.changes
    populations, cells, width = (int(run[name]) for name in ("populations", "cells", "width"))
    source, target = changes["reaction"] // max(width, 1), changes["site"] // populations
    rank = _ranks(source, target, cells) if cells > 1 else np.zeros(1, int)
    band = populations * (1 + int(np.abs(rank[source] - rank[target]).max(initial=0))) - 1
    run["implicit_cost"] = np.inf
    if len(work.sites) * (2 * band + 1 + 2 * width) > _ROOM:
        return None
    run["implicit_cost"] = implicit_cost(populations, width, band)
    return Banded(
        np.zeros((2, len(work.reactions), populations)),
        (rank[:, None] * populations + np.arange(populations)).ravel(),
        np.zeros((len(work.sites), 2 * band + 1)),
        np.zeros(len(work.sites)),
    )


@subroutine
def factorise(work: Work, banded: Banded, tau: float, past: float) -> None:
    """J mixes a share `past` of the first slopes with the last.

    There is no pivoting: the matrix nears I as τ shrinks, and a step with a large error is refused.
    """
    run, matrix, rows, slopes = work.run[0], banded.matrix, banded.rows, banded.slopes
    count, band = len(matrix), matrix.shape[1] // 2
    for row in range(count):
        for column in range(2 * band + 1):
            matrix[row, column] = column == band
    for position in range(len(work.changes)):
        change = work.changes[position]
        number, row = change.reaction, rows[change.site]
        if work.reactions[number].leaps:
            first = band + rows[number // run.width * run.populations] - row
            for other in range(run.populations):
                slope = past * slopes[0, number, other] + (1 - past) * slopes[1, number, other]
                matrix[row, first + other] -= tau * change.by * slope
    for pivot in range(count):
        reach = min(band, count - 1 - pivot)
        for below in range(1, reach + 1):
            factor = matrix[pivot + below, band - below] / matrix[pivot, band]
            matrix[pivot + below, band - below] = factor
            for right in range(1, (reach + 1) * (factor != 0)):
                matrix[pivot + below, band - below + right] -= factor * matrix[pivot, band + right]


@subroutine
def solve(banded: Banded, values: np.ndarray) -> None:
    """Replace `values`, one for each site, with the solution."""
    matrix, vector = banded.matrix, banded.vector
    count, band = len(matrix), matrix.shape[1] // 2
    for site in range(count):
        vector[banded.rows[site]] = values[site]
    for row in range(count):
        for left in range(1, min(band, row) + 1):
            vector[row] -= matrix[row, band - left] * vector[row - left]
    for row in range(count - 1, -1, -1):
        for right in range(1, min(band, count - 1 - row) + 1):
            vector[row] -= matrix[row, band + right] * vector[row + right]
        vector[row] /= matrix[row, band]
    for site in range(count):
        values[site] = vector[banded.rows[site]]

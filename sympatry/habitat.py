"""The cell-centred mesh that agents hop on and the PDE is solved on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

#: Stands for a neighbour where an edge absorbs or reflects.
OUTSIDE = -1


@dataclass(frozen=True)
class Habitat:
    """A box of equal cells: no axes when well mixed, one on a segment, two on a grid.

    `boundary` holds a (low edge, high edge) pair for each axis. Cells are numbered with the
    last axis running fastest, so per-cell values reshape to `cells`, indexed [x, y].
    """

    length: tuple[float, ...] = ()
    cells: tuple[int, ...] = ()
    boundary: tuple[tuple[str, str], ...] = ()

    @property
    def kind(self) -> str:
        return ("mixed", "segment", "grid")[len(self.cells)]

    @property
    def spatial(self) -> bool:
        return bool(self.cells)

    @property
    def cell_count(self) -> int:
        return math.prod(self.cells)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(side / count for side, count in zip(self.length, self.cells, strict=True))

    @property
    def cell_volume(self) -> float:
        return math.prod(self.spacing)

    @cached_property
    def centres(self) -> np.ndarray:
        """The coordinates of each cell's centre, as cells × axes."""
        positions = np.indices(self.cells).reshape(len(self.cells), self.cell_count).T
        return (positions + 0.5) * np.array(self.spacing)

    @cached_property
    def _hops(self) -> tuple[np.ndarray, np.ndarray]:
        """Each cell's neighbours, and the rate of hopping to them at D = 1, as cells × directions.

        An absorbing edge lies half a cell from the centre, hence its double rate.
        """
        numbers = np.arange(self.cell_count).reshape(self.cells)
        neighbours = np.empty((*self.cells, 2 * len(self.cells)), np.int64)
        rates = np.empty(neighbours.shape)
        for axis, (spacing, edges) in enumerate(zip(self.spacing, self.boundary, strict=True)):
            for side, edge in enumerate(edges):
                direction = 2 * axis + side
                neighbours[..., direction] = np.roll(numbers, 1 - 2 * side, axis)
                rates[..., direction] = 1 / spacing**2
                if edge != "periodic":
                    rim: Any = (*[slice(None)] * axis, -side, ..., direction)
                    neighbours[rim] = OUTSIDE
                    rates[rim] *= 2 if edge == "absorbing" else 0
        shape = (self.cell_count, 2 * len(self.cells))
        return neighbours.reshape(shape), rates.reshape(shape)


def hops_of(habitat: Habitat) -> tuple[np.ndarray, np.ndarray]:
    return habitat._hops

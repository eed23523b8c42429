"""A habitat of patches, joined by links that may be one-way and unequal."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from sympatry.habitat import OUTSIDE, Habitat

if TYPE_CHECKING:
    from scipy import sparse


@dataclass(frozen=True)
class Network(Habitat):
    """Each patch is a cell of volume 1. There are no lengths, edges or coordinates."""

    patches: tuple[str, ...] = ()
    #: (from, to, weight), in order, with patches by position. No pair comes twice.
    links: tuple[tuple[int, int, float], ...] = field(default=(), repr=False)
    #: Where pictures put the patches, if the scenario says.
    positions: tuple[tuple[float, float], ...] = field(default=(), repr=False, compare=False)

    @property
    def kind(self) -> str:
        return "network"

    @property
    def spacing(self) -> tuple[float, ...]:
        return ()

    @property
    def centres(self) -> np.ndarray:
        return np.empty((self.cell_count, 0))

    @cached_property
    def weights(self) -> "sparse.csr_array":
        """Row i, column j: the rate of moving from patch i to patch j at a diffusion of 1."""
        from scipy import sparse

        origins, destinations, weights = np.reshape(self.links, (-1, 3)).T
        ends = origins.astype(np.int64), destinations.astype(np.int64)
        return sparse.csr_array((weights, ends), shape=(self.cell_count,) * 2)

    @cached_property
    def leaving(self) -> np.ndarray:
        """The total weight of the links from each patch."""
        return self.weights.sum(axis=1)

    @property
    def symmetric(self) -> bool:
        """Whether every link weighs the same both ways."""
        return not (self.weights != self.weights.T).count_nonzero()

    @property
    def balanced(self) -> bool:
        """Whether movement leaves an even density even."""
        return np.allclose(self.weights.sum(axis=0), self.leaving, rtol=1e-12, atol=0)

    @property
    def connected(self) -> bool:
        """Whether every patch can be reached from every other."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.weights, connection="strong")[0] == 1

    @cached_property
    def _hops(self) -> tuple[np.ndarray, np.ndarray]:
        """A patch with fewer links than the most has spare directions, like a reflecting edge."""
        counts = np.diff(self.weights.indptr)
        used = np.arange(max(counts.max(), 1)) < counts[:, None]
        neighbours, rates = np.full(used.shape, OUTSIDE, np.int64), np.zeros(used.shape)
        neighbours[used], rates[used] = self.weights.indices, self.weights.data
        return neighbours, rates


def patches_of(habitat: Habitat) -> tuple[str, ...]:
    """The patches' names; none unless it is a network."""
    return habitat.patches if isinstance(habitat, Network) else ()


def same_cells(one: Habitat, other: Habitat) -> bool:
    """Whether two habitats can be compared cell by cell."""
    return one.cells == other.cells and patches_of(one) == patches_of(other)

"""Mends what makes Mesa slow or leaky with many agents and many models."""

import copyreg
import weakref
from itertools import count
from random import Random
from typing import Any

import mesa
from mesa.discrete_space import Cell, DiscreteSpace, OrthogonalVonNeumannGrid

from sympatry.habitat import Habitat
from sympatry.network import Network

_COUNTERS = getattr(mesa.Agent, "_ids", None)


class _Occupants(dict[Any, None]):
    """Stands in for a cell's list of agents, from which removal is linear."""

    def append(self, agent: Any) -> None:
        self[agent] = None

    def remove(self, agent: Any) -> None:
        del self[agent]

    def copy(self) -> Any:
        return list(self)


class RoomyCell(Cell):
    """A cell that is entered and left in constant time, however full."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._agents = _Occupants()

    @property
    def is_empty(self) -> bool:
        return not self._agents


def make_space(habitat: Habitat, random: Random) -> DiscreteSpace | None:
    """Mesa's space for a habitat. In a network, a cell's `coordinate` is its patch's name."""
    if not isinstance(habitat, Network):
        return make_grid(habitat, random) if habitat.spatial else None
    import networkx

    graph, names = networkx.DiGraph(), habitat.patches
    graph.add_nodes_from(names)
    graph.add_weighted_edges_from((names[i], names[j], weight) for i, j, weight in habitat.links)
    _forget_neighbourhoods()
    return mesa.discrete_space.Network(graph, random=random, cell_klass=RoomyCell)


def _forget_neighbourhoods() -> None:
    """Mesa remembers every cell that was asked for its neighbours, and with it the whole model."""
    for name in ("get_neighborhood", "_neighborhood"):
        if hasattr(remembered := getattr(Cell, name, None), "cache_clear"):
            remembered.cache_clear()  # type: ignore[union-attr]


def make_grid(habitat: Habitat, random: Random) -> OrthogonalVonNeumannGrid:
    """Mesa's grid for a habitat, with cells in the habitat's order."""
    wraps = [edges[0] == "periodic" for edges in habitat.boundary]
    grid = OrthogonalVonNeumannGrid(
        habitat.cells, torus=all(wraps), random=random, cell_klass=RoomyCell
    )
    if any(wraps) and not all(wraps):
        axis = wraps.index(True)
        forward, back = ((1, 0), (-1, 0)) if axis == 0 else ((0, 1), (0, -1))
        for first in grid.all_cells:
            if first.coordinate[axis] == 0:
                x, y = first.coordinate
                last = grid[(habitat.cells[0] - 1, y) if axis == 0 else (x, habitat.cells[1] - 1)]
                first.connect(last, back)
                last.connect(first, forward)
    _forget_neighbourhoods()
    # Mesa makes a class for each grid and registers it with copyreg for good.
    weakref.finalize(grid, copyreg.dispatch_table.pop, grid.cell_klass, None)
    return grid


class _WeakKey:
    """Finds a model's entry in a dict without keeping the model alive."""

    def __init__(self, model: mesa.Model) -> None:
        self._model, self._hash = weakref.ref(model), hash(model)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return other is self._model()


class LeanModel(mesa.Model):
    """A model that is freed when unused, and whose copies go on numbering their agents.

    Mesa 3.3 keeps each model's counter in `Agent._ids`, for ever; later ones keep it on the model.
    """

    def __init__(self, rng: int) -> None:
        super().__init__(rng=rng)
        self._number_agents_from(1)

    def _number_agents_from(self, first: int) -> None:
        if _COUNTERS is not None:
            key = _WeakKey(self)
            _COUNTERS[key] = count(first)
            weakref.finalize(self, _COUNTERS.pop, key, None)

    def __getstate__(self) -> dict[str, Any]:
        if _COUNTERS is None:
            return dict(self.__dict__)
        following = next(_COUNTERS[self])
        _COUNTERS[self] = count(following)
        return {**self.__dict__, "_next_agent": following}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self._number_agents_from(self.__dict__.pop("_next_agent", 1))

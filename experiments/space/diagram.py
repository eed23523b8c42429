"""Where a network's patches go in a picture, and its links and names drawn there."""

from dataclasses import dataclass
from typing import Any

import networkx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from scipy.sparse.csgraph import shortest_path
from scipy.spatial import KDTree

from experiments.output.figures import label
from sympatry.network import Network

#: More patches than this are too many to name.
MOST_NAMED = 20
#: Only this many of the heaviest links are drawn.
MOST_LINKS = 5000
_MOST_ARROWS = 150
_MOST_RELAXED = 150
_GREY = "#8a8a8a"


@dataclass(frozen=True)
class Diagram:
    """Patches as discs of one `radius`, in a box from the origin to `extent`."""

    places: np.ndarray
    radius: float
    extent: tuple[float, float]

    @classmethod
    def of(cls, network: Network) -> "Diagram":
        places = np.array(network.positions) if network.positions else _arranged(network)
        places = (places - places.min(axis=0)) / (np.ptp(places, axis=0).max() or 1)
        gaps = KDTree(places).query(places, [2])[0].clip(max=1)
        # Discs may overlap rather than be too small to see.
        radius = float(min(max(0.33 * np.quantile(gaps, 0.2), 0.2 / len(places) ** 0.5), 0.17))
        margin = radius + 0.07
        width, height = places.max(axis=0) + 2 * margin
        return cls(places + margin, radius, (width, height))

    def discs(self, ax: Axes, left: float, shares: Any = 1.0, **style: Any) -> EllipseCollection:
        """One for each patch, with these `shares` of the full radius."""
        widths = np.broadcast_to(2 * self.radius * shares, len(self.places))
        where = {"offsets": self.places + np.array([left, 0]), "offset_transform": ax.transData}
        discs = EllipseCollection(widths, widths, 0 * widths, units="xy", **where, **style)
        ax.add_collection(discs, autolim=False)
        return discs

    def draw(self, ax: Axes, network: Network, left: float = 0.0) -> None:
        """The links, the empty patches and their names."""
        places = self.places + np.array([left, 0])
        self._links(ax, network, places)
        self.discs(ax, left, facecolor="white", edgecolor=_GREY, lw=min(0.7, 30 * self.radius))
        if len(places) <= MOST_NAMED:
            style: Any = {"ha": "center", "fontsize": "small", "textcoords": "offset points"}
            box = {"facecolor": "white", "alpha": 0.7, "lw": 0, "pad": 0.5}
            for name, (x, y) in zip(network.patches, places, strict=True):
                up = 1 if y > self.extent[1] / 2 + 1e-6 else -1
                at, side = (x, y + up * self.radius), "bottom" if up > 0 else "top"
                ax.annotate(label(name, 16), at, (0, 2 * up), va=side, bbox=box, **style)

    def _links(self, ax: Axes, network: Network, places: np.ndarray) -> None:
        links = sorted(network.links, key=lambda link: -link[2])[:MOST_LINKS]
        if not links:
            return
        shares = np.array([weight for _, _, weight in links]) / links[0][2]
        widths = (0.15 + 0.85 * shares) * min(3, max(40 * self.radius, 0.6))
        ends = places[[link[:2] for link in links]]
        if network.symmetric or len(links) > _MOST_ARROWS:
            colour = _GREY if len(links) <= _MOST_ARROWS else "#cccccc"
            ax.add_collection(LineCollection(list(ends), colors=colour, lw=widths, zorder=0))
            return
        for (i, j, _), (tail, head), width in zip(links, ends, widths, strict=True):
            along = self.radius * (head - tail) / (np.linalg.norm(head - tail) or 1)
            # Links in opposite directions each keep to their own side.
            aside = 0.3 * np.array([along[1], -along[0]]) * bool(network.weights[j, i])
            arrow = {"arrowstyle": "-|>", "color": _GREY, "lw": width, "shrinkA": 0, "shrinkB": 1}
            ax.annotate("", head - along + aside, tail + along + aside, arrowprops=arrow, zorder=0)


def name_patches(ax: Axes, network: Network) -> None:
    """Label an x axis on which the patches stand at 1, 2, and so on."""
    count = network.cell_count
    ax.set(xlim=(0.5, count + 0.5), xlabel="patch")
    if count <= MOST_NAMED:
        names = [label(name, 12) for name in network.patches]
        crowded = count * max(map(len, names)) > 40
        ax.set_xticks(range(1, count + 1), names, rotation=90 * crowded, fontsize="small")
    else:
        ax.set_xlabel("patch, by its place in the list")


def _arranged(network: Network) -> np.ndarray:
    """Places whose distances are near the number of links between them."""
    count = network.cell_count
    if count <= 2:
        return np.column_stack([np.arange(count), np.zeros(count)])
    small = count <= _MOST_RELAXED
    landmarks = np.arange(count) if small else np.linspace(0, count - 1, 50).astype(int)
    steps = shortest_path(network.weights, "D", directed=False, unweighted=True, indices=landmarks)
    steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
    # Classical scaling from landmarks (Brandes and Pich 2007), shaken so that twins part.
    squares = steps.T**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    directions, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    places = directions[:, :2] * np.sqrt(strengths[:2])
    places *= steps.max() / np.ptp(places, axis=0).max()
    places += np.random.default_rng(0).uniform(-0.2, 0.2, places.shape)
    if small:
        distances = {i: dict(enumerate(row)) for i, row in enumerate(steps)}
        graph = networkx.empty_graph(count)
        relaxed = networkx.kamada_kawai_layout(graph, distances, dict(enumerate(places)))
        places = np.array(list(relaxed.values()))
    return places

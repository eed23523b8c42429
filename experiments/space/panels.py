"""The figures that a report gains when its scenario has a habitat."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from experiments.output.figures import drawn, label, label_panels, new_figure, new_panels, shade
from experiments.output.page import Page
from experiments.space.charts import CHARTS
from experiments.space.diagram import MOST_LINKS, name_patches
from experiments.space.edges import edge_sentence, mark_lethal_edges
from experiments.space.graphs import MOST_PIES
from experiments.space.layers import Layer, Layers
from experiments.space.plots import MOST_PROFILES, animate, plot_space, scene_size
from experiments.space.scenes import FEW, Profiles, has_dots, line_key, line_style, shades
from experiments.space.speeds import FrontSpeeds
from sympatry.network import Network
from sympatry.trajectories import Trajectories

_MOST_ROWS = 3
_MOST_TIMES = 201
#: Up to this many patches get a panel each.
_MOST_PATCHES = 9


def add_space_figures(
    page: Page,
    equation: Trajectories | None,
    runs: Trajectories | None,
    fronts: FrontSpeeds | None = None,
) -> None:
    """Profiles and space-time diagrams, or maps of a grid or a network; then an animation."""
    sources = [source for source in (equation, runs) if source is not None]
    if not any(source.scenario.habitat.spatial for source in sources):
        return
    layers = Layers(equation, runs)
    page.heading("In space")
    if fronts:
        CHARTS.add_to(page, fronts, ["fronts"])
    rows, edges, end = layers.leading(_MOST_ROWS), edge_sentence(layers), layers.times[-1]
    if layers.habitat.kind == "segment":
        names = layers.leading(MOST_PROFILES)
        caption = f"Density along the segment at several times{_among(layers, names)}."
        page.figure("profiles", _profiles(layers, names), caption + edges)
        caption = f"Density at every place and time{_among(layers, rows)}. Darker is denser."
        caption += " A front shows as a slanting border." * bool(fronts) + edges
        page.figure("space-time", _panels(layers, rows), caption)
    elif isinstance(network := layers.habitat, Network):
        figure = drawn(plot_space, equation, runs, size=scene_size(layers))
        page.figure("network", figure, _network_caption(network, len(layers.species)))
        page.figure("patches", *_by_patch(layers, network))
        # With one population, the page may have opened with this very figure.
        repeated = list(page.figures.values()).count(page.figures["patches"]) > 1
        page.fold("Each patch over time, as above" * repeated)
    else:
        caption = f"The habitat at t = {end:.4g}."
        if runs is not None and has_dots(layers.all[0], layers.species):
            caption += " Each dot is one individual, drawn at a random place within its cell."
        if equation is not None and 1 < len(layers.species) <= FEW:
            caption += " In the equation's map, colours mix where species share a cell."
        page.figure("map", drawn(plot_space, equation, runs, size=(8, 3.8)), caption + edges)
        caption = f"Density at t = {end:.4g}{_among(layers, rows)}. Darker is denser."
        page.figure("density-maps", _panels(layers, rows, end), caption + edges)
    page.image(animate(equation, runs).gif, "image/gif", f"The habitat from t = 0 to {end:.4g}.")


def one_population(
    equation: Trajectories | None, runs: Trajectories | None, name: str, time: float
) -> tuple[Figure, str]:
    """A figure of where it lives, at this time or over all times, and its caption."""
    layers = Layers(equation, runs)
    if name not in layers.names:
        # The equation is another scenario's, which calls it something else.
        return one_population(None, runs, name, time)
    if isinstance(network := layers.habitat, Network):
        return _by_patch(layers, network, name)
    if layers.habitat.kind == "grid":
        figure, caption = _panels(layers, [name], time), "Where {} lives. Darker is denser."
    else:
        figure = drawn(
            partial(plot_space, equation, runs, species=name, time=time), size=(7.5, 3.4)
        )
        caption = "The density of {} along the segment."
    return figure, caption.format(name) + edge_sentence(layers)


def _by_patch(layers: Layers, network: Network, name: str | None = None) -> tuple[Figure, str]:
    few = network.cell_count <= _MOST_PATCHES
    names = [name] if name else layers.leading(MOST_PROFILES if few else _MOST_ROWS)
    whose = f" of {name}" if name else ""
    caption = f"The density{whose} in each patch over time{'' if name else _among(layers, names)}."
    if few:
        return _patches(layers, names, network), caption
    return _panels(layers, names), f"{caption} Darker is denser."


def _among(layers: Layers, names: list[str]) -> str:
    if len(names) == len(layers.names):
        return ""
    if len(names) == len(layers.species):
        return ", without the resources"
    return f", for the {len(names)} of {len(layers.species)} species that are densest at the end"


def _profiles(layers: Layers, names: list[str]) -> Figure:
    # Most of the change is early, so the times crowd towards the start.
    times = sorted({layers.time(share * layers.times[-1]) for share in (0, 0.15, 0.5, 1)})
    shape = (2, 2) if len(times) == 4 else (1, len(times))
    size = (8.5, 2.7 * shape[0])
    figure, axes = new_figure(*shape, size, sharex=True, sharey=True, squeeze=False)
    for ax, time in zip(axes.flat, times, strict=True):
        Profiles(ax, layers, names, times).draw(time)
        ax.label_outer()
    figure.legend(handles=line_key(layers, names), loc="outside right upper", frameon=False)
    return figure


def _network_caption(network: Network, species: int) -> str:
    colour = ", and its slices show each species' share"
    if network.cell_count > MOST_PIES:
        colour = ", and its colour shows the commonest species"
    return (
        "The network at the end. A disc's area shows the density in a patch"
        f"{colour * (species > 1)}. A thicker link carries individuals at a higher rate."
        + f" Only the {MOST_LINKS:,} heaviest are drawn." * (len(network.links) > MOST_LINKS)
        + " The layout is not a map." * (not network.positions)
    )


def _patches(layers: Layers, names: list[str], network: Network) -> Figure:
    count, times = network.cell_count, layers.spread(_MOST_TIMES)
    figure, axes = new_panels(count, 3, 8.5, 2.1, sharey=True)
    for layer in layers.all:
        values = [layer.densities(names, layer.sample(time)) for time in times]
        shape = (len(times), len(names), count)
        means = np.broadcast_to([runs.mean(axis=0) for runs in values], shape)
        bands = np.array([np.quantile(runs, (0.05, 0.95), axis=0) for runs in values])
        low, high = np.broadcast_to(bands.swapaxes(0, 1), (2, *shape))
        for name, patch in np.ndindex(shape[1:]):
            ax, colour, at = axes[patch], layers.colours[names[name]], np.s_[:, name, patch]
            ax.plot(times, means[at], **line_style(layers, layer, colour))
            if len(layer.source) > 1:
                shade(ax, times, low[at], high[at], colour)
    axes[0].set_ylim(bottom=0)
    label_panels(figure, network.patches, "time", "density")
    figure.legend(handles=line_key(layers, names), loc="outside right upper", frameon=False)
    return figure


def _picture(
    layers: Layers, layer: Layer, name: str, first: bool, time: float | None
) -> np.ndarray:
    if time is not None:
        return layer.densities([name], layer.sample(time), first).mean(axis=0)[0].T
    samples = map(layer.sample, layers.spread(_MOST_TIMES))
    return np.array([layer.densities([name], sample, first).mean(axis=0)[0] for sample in samples])


def _panels(layers: Layers, names: list[str], time: float | None = None) -> Figure:
    """A row for each name, on one colour scale: one run, the mean of the runs, the equation.

    They are maps of a grid at `time`, or else place against time.
    """
    columns = []
    for layer in layers.all:
        count = len(layer.source)
        columns.append((layer, True, layer.first_title))
        if count > 1:
            columns.append((layer, False, f"mean of {count:,} runs"))
    grid = layers.habitat.kind == "grid"
    size = (max(2.5 * len(columns) + 1.2, 5.5), 2.2 * len(names) + 0.7)
    figure, axes = new_figure(
        len(names), len(columns), size, sharex="col", sharey=True, squeeze=False
    )
    for row, name in zip(axes, names, strict=True):
        pictures = [_picture(layers, layer, name, first, time) for layer, first, _ in columns]
        top = layers.peaks([name], layers.spread(12) if time is None else [time])[0]
        for ax, values, (layer, _, title) in zip(row, pictures, columns, strict=True):
            height = layer.length[1] if grid else layers.times[-1] or 1.0
            across = (0, layer.length[0]) if layer.length else (0.5, layers.habitat.cells[0] + 0.5)
            image = ax.imshow(
                values,
                shades(layers.colours[name]),
                vmin=0,
                vmax=top,
                extent=(*across, 0, height),
                origin="lower",
                aspect="auto",
                interpolation="nearest",
            )
            mark_lethal_edges(ax, layer)
            ax.set(xlabel="x" if grid else "position x", ylabel="y" if grid else "time")
            if isinstance(layers.habitat, Network):
                name_patches(ax, layers.habitat)
            ax.set_title(title if name == names[0] else "", fontsize="medium")
            ax.label_outer()
        figure.colorbar(image, ax=row, label=label(name, 24), pad=0.02, aspect=14)
    return figure

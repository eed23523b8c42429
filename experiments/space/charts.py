"""The charts of a spatial analysis."""

from itertools import cycle
from typing import Any

import numpy as np

from experiments.output.charts import Chart, Charts
from experiments.output.figures import EQUATION_COLOUR, colours_of, label, legend_line, side_legend
from experiments.output.lazy import Axes
from experiments.output.wording import number
from experiments.space.analysis import SpaceFindings
from experiments.space.layers import Layers
from experiments.space.scenes import FEW
from experiments.space.speeds import FrontSpeeds
from experiments.space.wording import state_name

_DASHES = (":", "-.", "--", (0, (6, 1, 1, 1, 1, 1)))


def _fronts(record: SpaceFindings | FrontSpeeds, ax: Axes) -> None:
    import seaborn as sns

    fronts, paths = record.fronts, record.positions
    colours, several = colours_of(record.scenario.populations), fronts.species.nunique() > 1
    for name, rows in fronts.groupby("species", sort=False):
        who = f"{label(name, 16)}, " * several
        own = paths[paths.species == name]
        pde, equation = own[own.engine == "ode"], rows.iloc[0]
        colour = colours[name] if several else EQUATION_COLOUR
        ax.plot(pde.time, pde.position, c=colour, label=f"{who}PDE: {equation.speed:.3g}")
        tints = sns.light_palette(colours[name], len(rows) + 1)[:1:-1]
        for row, tint in zip(rows.iloc[:0:-1].itertuples(), tints, strict=True):
            path, text = own[own["size"] == row.size], f"size {row.size:,.10g}: {number(row.speed)}"
            ax.plot(path.time, path.position, "--", c=tint, lw=2, label=who + text)
        if not several and np.isfinite(equation.linear):
            straight = pde.position.dropna().iloc[0] + equation.linear * pde.time
            ax.plot(
                pde.time, straight, ":", c="#888888", label=f"linear speed: {equation.linear:.3g}"
            )
    ax.set(xlabel="time", ylabel="position of the front")
    if len(fronts) <= 2 * FEW:
        side_legend(ax, title="speed")


def _galerkin(record: SpaceFindings, ax: Axes) -> None:
    equation, series = record.equation, record.series
    layers = Layers(equation, None)
    habitat, names = layers.habitat, layers.leading(4)
    x = (np.arange(habitat.cells[0]) + 0.5) * habitat.spacing[0]
    sample = len(layers.times) - 1
    curves = [(equation, "PDE", {"lw": 4, "alpha": 0.35})] + [
        (solution, f"{count} mode{'s' * (count > 1)}", {"ls": dashes})
        for (count, solution), dashes in zip(series.items(), cycle(_DASHES))
    ]
    for name in names:
        population = equation.scenario.populations.index(name)
        for solution, _, style in curves:
            rows = solution.amounts[0, sample, population].reshape(len(x), -1)
            ax.plot(x, rows[:, rows.shape[1] // 2], color=layers.colours[name], **style)
    handles = [legend_line(label(n, 24), color=layers.colours[n], lw=6) for n in names]
    handles += [legend_line(text, color="#555555", **style) for _, text, style in curves]
    ax.set(xlabel="position x", ylabel=f"density at t = {layers.times[-1]:.4g}")
    side_legend(ax, handles)


def _critical(record: SpaceFindings, ax: Axes) -> None:
    critical = record.critical
    colours, shown = colours_of(record.scenario.populations), critical.head(FEW)
    marks = shown[["diffusion", "critical_diffusion", "critical_diffusion_with_rivals"]].to_numpy()
    rates = np.linspace(0, 1, 25) ** 2 * (1.3 * marks[np.isfinite(marks)].max() or 1.0)
    # Species often share a curve, so the earlier ones are wider and show around the later.
    for row, width in zip(shown.itertuples(), np.linspace(4, 1.2, len(shown)), strict=True):
        name = label(row.species, 24)
        curves: list[tuple[bool, float, float, dict[str, Any]]] = [
            (False, row.growth, row.critical_diffusion, {"lw": width, "label": name})
        ]
        if abs(row.growth_with_rivals - row.growth) > 1e-9:
            style: dict[str, Any] = {"ls": "--", "label": f"{name}, with rivals"}
            curves.append((True, row.growth_with_rivals, row.critical_diffusion_with_rivals, style))
        for rivals, own, threshold, style in curves:
            colour = colours[row.species]
            ax.plot(
                rates, record.growth_when_rare(row.species, rates, rivals), color=colour, **style
            )
            ax.plot(row.diffusion, own, "o", color=colour, ms=8, zorder=3)
            if 0 < threshold < np.inf:
                ax.plot(threshold, 0, "o", color=colour, mfc="white", ms=8, zorder=3)
    ax.axhline(0, color="#888888", lw=0.8, zorder=0)
    ax.set(xlabel="diffusion rate D", ylabel="growth rate when rare")
    side_legend(ax, title=f"first {FEW} of {len(critical)}" if len(critical) > FEW else None)


def _modes(record: SpaceFindings, ax: Axes) -> None:
    import seaborn as sns

    states, modes = record.states, record.modes
    # Short waves all decay fast, and would squeeze the part that matters into a corner.
    scale = modes.groupby("state").growth.max().abs().max()
    near = modes[(modes.growth > -2 * scale) | (modes["mode"] < 4)]
    shown = modes[modes.wavenumber <= near.wavenumber.max()]
    colours = sns.color_palette("Dark2", len(states))
    for state, colour in zip(states.itertuples(), colours, strict=True):
        curve, name = shown[shown.state == state.state], label(state_name(state.densities), 60)
        ax.plot(curve.wavenumber, curve.growth, "o-", color=colour, ms=3, lw=1, label=name)
    ax.axhline(0, color="#888888", lw=0.8, zorder=0)
    if scale and len(near) > 4 * len(states):
        ax.set_ylim(-2 * scale, 1.2 * scale)
    ax.set(xlabel="wavenumber q", ylabel="growth rate of the mode")
    if len(states) <= 2 * FEW:
        ax.legend(title="uniform state", fontsize="small")


CHARTS = Charts(
    fronts=Chart(
        _fronts,
        "How far the front has come, from the edge or centre behind it. The front is the furthest "
        "point at which the density is half its final peak. Its speed is the slope of its line "
        "over the second half of the time shown.",
    ),
    galerkin=Chart(
        _galerkin,
        "The final profile when the solution is built from a few waves (Galerkin's method), "
        "beside the PDE's. Of a grid, the middle row is shown.",
    ),
    critical=Chart(
        _critical,
        "How fast each species grows when rare, at other diffusion rates. "
        "A dot marks its own diffusion rate. A ring, if there is one, marks the critical rate, "
        "above which it dies out.",
    ),
    modes=Chart(
        _modes,
        "How fast a small wave grows when it disturbs each uniform state. A larger wavenumber is a "
        "shorter wave. A state is unstable if any of its waves has a growth rate above zero.",
    ),
)

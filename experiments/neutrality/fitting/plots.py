"""The figures of a neutral fit."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes

from abm.neutral.statistics.estimates import DROP
from experiments.neutrality import figures
from experiments.output.figures import AGENT_COLOUR

if TYPE_CHECKING:
    from experiments.neutrality.fitting.result import NeutralFit


def _ranks(fit: "NeutralFit", ax: Axes) -> Axes:
    if fit._tests:
        ewens, etienne = fit._tests["Ewens"].ranks, fit._tests["Etienne"].ranks
        name = "Etienne fit, with 95% envelope"
        figures.draw_band(ax, etienne["rank"], etienne, name, AGENT_COLOUR)
        ax.plot(ewens["rank"], ewens["mean"], ":", color="#555555", label="Ewens fit")
    return figures.draw_ranks(ax, fit.abundances["count"].to_numpy(), "observed")


def _octaves(fit: "NeutralFit", ax: Axes) -> Axes:
    name = "Etienne fit, with 95% range"
    return figures.draw_octaves(ax, fit._tests["Etienne"].octaves, name)


def _likelihood(fit: "NeutralFit", ax: Axes) -> Axes:
    assert fit._ridge is not None
    ridge, best, second = fit._ridge, fit.etienne, fit.etienne["second_peak"]
    ax.plot(ridge["m"], ridge["loglik"], color=AGENT_COLOUR)
    for peak, name, fill in ((best, "best fit", "full"), (second, "second peak", "none")):
        if peak:
            text = f"{name}: θ {peak['theta']:.4g}, m {peak['m']:.3g}"
            ax.plot(peak["m"], peak["loglik"], "ko", fillstyle=fill, label=text)
    ax.axhline(best["loglik"] - DROP, ls=":", color="#555555", label="95% intervals end here")
    ax.set(xlabel="immigration probability m", ylabel="log-likelihood along the ridge")
    figures.log_axis(ax, "x")
    ax.legend(frameon=False)
    return ax


FIGURES = {"ranks": _ranks, "octaves": _octaves, "likelihood": _likelihood}

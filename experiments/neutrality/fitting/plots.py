"""The figures of a neutral fit."""

from matplotlib.axes import Axes

from abm.neutral.statistics.estimates import DROP
from abm.neutral.statistics.fits import Fits
from experiments.neutrality import figures
from experiments.output.figures import AGENT_COLOUR, axes_or_new
from sympatry.errors import InputError, check_name


def plot_fits(fits: Fits, kind: str, ax: Axes | None = None) -> Axes:
    check_name("kind", kind, _FIGURES)
    if kind != "ranks" and not fits.etienne.test:
        raise InputError(f"kind: a sample of {fits.boundary} has only the 'ranks' figure.")
    return _FIGURES[kind](fits, axes_or_new(ax))


def _ranks(fits: Fits, ax: Axes) -> Axes:
    if fits.ewens.test and fits.etienne.test:
        ewens, etienne = fits.ewens.test.ranks, fits.etienne.test.ranks
        name = "Etienne fit, with 95% envelope"
        figures.draw_mean(ax, etienne["rank"], etienne, name)
        ax.plot(ewens["rank"], ewens["mean"], ":", color="#555555", label="Ewens fit")
    return figures.draw_ranks(ax, fits.abundances, "observed")


def _octaves(fits: Fits, ax: Axes) -> Axes:
    assert fits.etienne.test
    return figures.draw_octaves(ax, fits.etienne.test.octaves, "Etienne fit, with 95% range")


def _likelihood(fits: Fits, ax: Axes) -> Axes:
    assert fits.ridge is not None
    best, second = fits.etienne, fits.second_peak
    ax.plot(fits.ridge["m"], fits.ridge["loglik"], color=AGENT_COLOUR)
    for peak, name, fill in ((best, "best fit", "full"), (second, "second peak", "none")):
        if peak:
            text = f"{name}: θ {peak.theta:.4g}, m {peak.m:.3g}"
            ax.plot(peak.m, peak.loglik, "ko", fillstyle=fill, label=text)
    ax.axhline(best.loglik - DROP, ls=":", color="#555555", label="95% intervals end here")
    ax.set(xlabel="immigration probability m", ylabel="log-likelihood along the ridge")
    figures.log_axis(ax, "x")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.3 * (high - low))  # Room for the legend, above both peaks.
    ax.legend(frameon=False, loc="upper center")
    return ax


_FIGURES = {"ranks": _ranks, "octaves": _octaves, "likelihood": _likelihood}

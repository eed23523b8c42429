"""The figures of a neutral fit."""

from abm.neutral.statistics.estimates import DROP
from abm.neutral.statistics.fits import Fits
from experiments.neutrality import figures
from experiments.output.charts import Chart, Charts
from experiments.output.figures import AGENT_COLOUR, inner_legend, log_axis
from experiments.output.lazy import Axes


def _ranks(fits: Fits, ax: Axes) -> None:
    if fits.ewens.test and fits.etienne.test:
        ewens, etienne = fits.ewens.test.ranks, fits.etienne.test.ranks
        name = "Etienne fit, with 95% envelope"
        figures.draw_mean(ax, etienne["rank"], etienne, name)
        ax.plot(ewens["rank"], ewens["mean"], ":", color="#555555", label="Ewens fit")
    figures.draw_ranks(ax, fits.abundances, "observed")


def _octaves(fits: Fits, ax: Axes) -> None:
    assert fits.etienne.test
    figures.draw_octaves(ax, fits.etienne.test.octaves, "Etienne fit, with 95% range")


def _likelihood(fits: Fits, ax: Axes) -> None:
    assert fits.ridge is not None
    best, second = fits.etienne, fits.second_peak
    ax.plot(fits.ridge["m"], fits.ridge["loglik"], color=AGENT_COLOUR)
    for peak, name, fill in ((best, "best fit", "full"), (second, "second peak", "none")):
        if peak:
            text = f"{name}: θ {peak.theta:.4g}, m {peak.m:.3g}"
            ax.plot(peak.m, peak.loglik, "ko", fillstyle=fill, label=text)
    ax.axhline(best.loglik - DROP, ls=":", color="#555555", label="95% intervals end here")
    ax.set(xlabel="immigration probability m", ylabel="log-likelihood along the ridge")
    log_axis(ax, "x")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.3 * (high - low))  # Room for the legend, above both peaks.
    inner_legend(ax, loc="upper center")


_TESTED = "a sample that can be tested", lambda fits: bool(fits.etienne.test)
CHARTS = Charts(
    ranks=Chart(
        _ranks,
        "Rank and abundance. At each rank the envelope holds 95% of neutral samples "
        "of the same size and richness, so a few points may stray outside by chance.",
    ),
    octaves=Chart(
        _octaves, "Preston's octaves: how many species are rare, and how many common.", *_TESTED
    ),
    likelihood=Chart(
        _likelihood,
        "The ridge of Etienne's likelihood. θ grows without bound at its left "
        "end, m is 1 at its right, and both ends equal the Ewens fit.",
        *_TESTED,
    ),
)

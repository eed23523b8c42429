"""The figure of the lognormal and the log-series."""

from abm.neutral.statistics.lognormal import Lognormal
from experiments.neutrality.figures import octave_axes
from experiments.output.charts import Chart, Charts
from experiments.output.figures import AGENT_COLOUR, EQUATION_COLOUR
from experiments.output.lazy import Axes


def _octaves(fit: Lognormal, ax: Axes) -> None:
    table = fit.octaves
    ax.plot(table["lognormal"], "o-", color=AGENT_COLOUR, label="Poisson-lognormal")
    ax.plot(table["logseries"], "s:", color=EQUATION_COLOUR, markersize=4, label="log-series")
    octave_axes(ax, table)


CHARTS = Charts(
    octaves=Chart(_octaves, "Preston's octaves, with the species that each fitted law expects.")
)

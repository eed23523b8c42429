"""The figures of a niche gradient."""

from functools import partial

from abm.neutral.statistics.bootstrap import LEVEL
from experiments.neutrality.niches.gradient import Gradient
from experiments.output.charts import Chart, Charts
from experiments.output.figures import AGENT_COLOUR, EQUATION_COLOUR, draw_band, inner_legend
from experiments.output.lazy import Axes


def _against_gamma(kind: str, title: str, record: Gradient, ax: Axes) -> None:
    table = record.table
    gamma = table["competition"]
    name = "power, with 95% interval" if kind == "power" else "individuals: mean and 95% of runs"
    columns = (table[kind + end] for end in ("", "_low", "_high"))
    draw_band(ax, gamma, *columns, marker="o", color=AGENT_COLOUR, label=name)
    if kind == "power":
        ax.axhline(LEVEL, ls=":", color="#555555", label="the test's level, 5%")
    else:
        ax.plot(gamma, table[f"{kind}_ode"], ".--", color=EQUATION_COLOUR, label="equation")
    top = 1.03 if kind == "power" else 1.08 * ax.dataLim.y1
    ax.set(ylabel=title, ylim=(0, top), xlim=sorted(ax.get_xlim(), reverse=True))
    ax.set_xlabel("competition between species, γ (1 is neutral, 0 is separate niches)")
    inner_legend(ax)


CHARTS = Charts(
    (kind, Chart(partial(_against_gamma, kind, title), caption))
    for kind, title, caption in [
        ("power", "share of runs rejected", "How often the test rejects neutrality."),
        ("survivors", "surviving species", "Species alive at the census."),
        ("cr3", "CR3", "The share of the three commonest species."),
    ]
)

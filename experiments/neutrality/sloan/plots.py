"""The figure of Sloan's model."""

from abm.neutral.statistics.sloan import Sloan
from experiments.output.charts import Chart, Charts
from experiments.output.figures import AGENT_COLOUR, draw_band, in_percent, top_legend
from experiments.output.lazy import Axes

_MARKS = {"above": ("^", "#009E73"), "within": ("o", "#555555"), "below": ("v", "#D55E00")}


def _occurrence(sloan: Sloan, ax: Axes) -> None:
    curve, taxa = sloan.curve, sloan.taxa
    for position, (marker, colour) in _MARKS.items():
        chosen = taxa[taxa["position"] == position]
        name = f"{position} the band ({len(chosen):,})"
        points = chosen["share"], chosen["occurrence"]
        ax.plot(*points, marker, markersize=4, mew=0, alpha=0.7, color=colour, label=name)
    name = f"fit: Nm {sloan.nm:,.5g}, R² {sloan.r2:.3f}"
    draw_band(
        ax,
        *(curve[c] for c in ("share", "predicted", "low", "high")),
        color=AGENT_COLOUR,
        label=name,
    )
    ax.set(xscale="log", xlabel="mean relative abundance", ylabel="samples that hold the taxon")
    in_percent(ax.yaxis)
    top_legend(ax)


CHARTS = Charts(
    occurrence=Chart(
        _occurrence,
        "Each point is a taxon. Those above the band occur in more samples than their abundance "
        "suggests, and those below in fewer. The band is Wilson's 95% interval about the curve. "
        "A taxon within half a sample of the curve counts as inside.",
    )
)

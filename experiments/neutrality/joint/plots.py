"""The figures of a fit to several samples."""

import numpy as np

from abm.neutral.statistics.estimates import DROP
from abm.neutral.statistics.joint import Joint
from experiments.output.charts import Chart, Charts
from experiments.output.figures import AGENT_COLOUR, EQUATION_COLOUR, label, log_axis, top_legend
from experiments.output.lazy import Axes

_MOST_NAMED = 40


def _richness(joint: Joint, ax: Axes) -> None:
    table = joint.communities
    places = np.arange(1, len(table) + 1)
    name = "expected, ± 2 standard deviations"
    reach = 2 * table["deviation"]
    ax.errorbar(places, table["expected"], reach, fmt="_", ms=12, color=AGENT_COLOUR, label=name)
    ax.plot(places, table["species"], "o", markersize=4, color=EQUATION_COLOUR, label="observed")
    if len(table) <= _MOST_NAMED:
        names = [label(name, 16) for name in table["sample"]]
        ax.set_xticks(places, names, rotation=90 if sum(map(len, names)) > 45 else 0)
    ax.set(xlabel="sample", ylabel="species", xlim=(0.5, len(table) + 0.5), ylim=(0, None))
    top_legend(ax)


def _likelihood(joint: Joint, ax: Axes) -> None:
    ax.plot(joint.profile["theta"], joint.profile["loglik"], color=AGENT_COLOUR)
    if np.isfinite(joint.theta):
        ax.plot(joint.theta, joint.loglik, "ko", label=f"best fit: θ {joint.theta:.4g}")
    ax.axhline(joint.loglik - DROP, ls=":", color="#555555", label="the 95% interval ends here")
    ax.set(xlabel="θ", ylabel="log-likelihood at the best I")
    ax.set_ylim(joint.loglik - 10, joint.loglik + 1)
    log_axis(ax, "x")
    top_legend(ax)


CHARTS = Charts(
    richness=Chart(
        _richness,
        "Species in each sample, beside what the fit expects of a sample of that size. "
        "If the model holds, about 19 in 20 lie on their bars.",
    ),
    likelihood=Chart(_likelihood, "The profile likelihood of θ."),
)

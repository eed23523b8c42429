"""What `fit_neutral` returns for several samples with one θ."""

from typing import TYPE_CHECKING

from experiments.neutrality.fitting.fitted import Fitted
from experiments.neutrality.joint.report import JointReport
from experiments.output.result import report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class JointFit(Fitted):
    """Separate communities fitted with one θ and an equal number of immigrants I.

    Attributes:
        samples: theta and immigrants, each with its `_interval`; loglik; and pooled_theta,
            which is what the same counts give as one community.
        communities: For each sample: individuals, m, species, and the species expected with
            their standard deviation.
    """

    def __init__(self, report: JointReport) -> None:
        super().__init__(report)
        self.samples, self.communities = report.results()["samples"], report.record.communities

    def plot(self, ax: "Axes | None" = None, *, kind: str = "richness") -> "Axes":
        """Draw "richness" (each sample's species, and those expected) or "likelihood"."""
        from experiments.neutrality.joint.plots import CHARTS

        return CHARTS.plot(kind, report_of(self).record, ax)

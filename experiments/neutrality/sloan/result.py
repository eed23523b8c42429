"""What `fit_neutral` returns for Sloan's model."""

from typing import TYPE_CHECKING

from experiments.neutrality.fitting.fitted import Fitted
from experiments.neutrality.sloan.report import SloanReport
from experiments.output.result import report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SloanFit(Fitted):
    """How often taxa occur among samples, fitted by Sloan's model.

    Attributes:
        sloan: m and nm, each with its `_interval`; r2; r2_sampling, for random samples from one
            pool; the mean depth N; and the names of the taxa above and below the band.
        taxa: Each taxon's mean share, its occurrence, that predicted with the band's low and high
            ends, and its position: above, within or below.
    """

    def __init__(self, report: SloanReport) -> None:
        super().__init__(report)
        self.sloan, self.taxa = report.results()["sloan"], report.record.taxa

    def plot(self, ax: "Axes | None" = None, *, kind: str = "occurrence") -> "Axes":
        """Draw "occurrence" against mean abundance, with the fitted curve and its band."""
        from experiments.neutrality.sloan.plots import CHARTS

        return CHARTS.plot(kind, report_of(self).record, ax)

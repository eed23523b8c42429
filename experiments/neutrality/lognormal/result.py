"""What `fit_neutral` returns for the lognormal and the log-series."""

from typing import TYPE_CHECKING

from experiments.neutrality.fitting.fitted import Fitted
from experiments.neutrality.lognormal.report import LognormalReport
from experiments.output.result import report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LognormalFit(Fitted):
    """The Poisson-lognormal and the log-series, fitted to the species that were seen.

    Attributes:
        lognormal: mu and sigma, each with its `_interval`; loglik and aic; and boundary, which is
            "poisson" or "power law" if sigma lies at an end of its range.
        logseries: alpha with its `_interval`, loglik and aic.
        preferred: "lognormal" or "logseries", if its AIC is lower by more than 2; or else None.
        octaves: The species in Preston's octaves, observed and expected under each law.
    """

    def __init__(self, report: LognormalReport) -> None:
        super().__init__(report)
        results = report.results()
        self.lognormal, self.logseries = results["lognormal"], results["logseries"]
        self.preferred, self.octaves = report.record.preferred, report.record.octaves

    def plot(self, ax: "Axes | None" = None, *, kind: str = "octaves") -> "Axes":
        """Draw the "octaves", with the species that each law expects in them."""
        from experiments.neutrality.lognormal.plots import CHARTS

        return CHARTS.plot(kind, report_of(self).record, ax)

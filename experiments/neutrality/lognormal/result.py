"""What `fit_neutral` returns for the lognormal and the log-series."""

from typing import Any

import pandas as pd

from abm.neutral.statistics.lognormal import Lognormal
from experiments.neutrality.fitting.fitted import Fitted, from_results
from experiments.neutrality.lognormal.plots import CHARTS
from experiments.neutrality.lognormal.report import LognormalReport
from experiments.output.result import drawing_any, from_record


class LognormalFit(Fitted[Lognormal], report=LognormalReport):
    """The Poisson-lognormal and the log-series, fitted to the species that were seen.

    Attributes:
        lognormal: mu and sigma, each with its `_interval`; loglik and aic; and boundary, which is
            "poisson" or "power law" if sigma lies at an end of its range.
        logseries: alpha with its `_interval`, loglik and aic.
        preferred: "lognormal" or "logseries", if its AIC is lower by more than 2; or else None.
        octaves: The species in Preston's octaves, observed and expected under each law.
    """

    lognormal: dict[str, Any] = from_results("lognormal")
    logseries: dict[str, Any] = from_results("logseries")
    preferred: str | None = from_record()
    octaves: pd.DataFrame = from_record()

    plot = drawing_any(CHARTS, "octaves")

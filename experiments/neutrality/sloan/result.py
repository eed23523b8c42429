"""What `fit_neutral` returns for Sloan's model."""

from typing import Any

import pandas as pd

from abm.neutral.statistics.sloan import Sloan
from experiments.neutrality.fitting.fitted import Fitted, from_results
from experiments.neutrality.sloan.plots import CHARTS
from experiments.neutrality.sloan.report import SloanReport
from experiments.output.result import drawing_any, from_record


class SloanFit(Fitted[Sloan], report=SloanReport):
    """How often taxa occur among samples, fitted by Sloan's model.

    Attributes:
        sloan: m and nm, each with its `_interval`; r2; r2_sampling, for random samples from one
            pool; the mean depth N; and the names of the taxa above and below the band.
        taxa: Each taxon's mean share, its occurrence, that predicted with the band's low and high
            ends, and its position: above, within or below.
    """

    sloan: dict[str, Any] = from_results("sloan")
    taxa: pd.DataFrame = from_record()

    plot = drawing_any(CHARTS, "occurrence")

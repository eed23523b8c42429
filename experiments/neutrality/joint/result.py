"""What `fit_neutral` returns for several samples with one θ."""

from typing import Any

import pandas as pd

from abm.neutral.statistics.joint import Joint
from experiments.neutrality.fitting.fitted import Fitted, from_results
from experiments.neutrality.joint.plots import CHARTS
from experiments.neutrality.joint.report import JointReport
from experiments.output.result import drawing_any, from_record


class JointFit(Fitted[Joint], report=JointReport):
    """Separate communities fitted with one θ and an equal number of immigrants I.

    Attributes:
        samples: theta and immigrants, each with its `_interval`; loglik; and pooled_theta,
            which is what the same counts give as one community.
        communities: For each sample: individuals, m, species, and the species expected with
            their standard deviation.
    """

    samples: dict[str, Any] = from_results("samples")
    communities: pd.DataFrame = from_record()

    plot = drawing_any(CHARTS, "richness")

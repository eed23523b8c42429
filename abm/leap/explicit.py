"""The drift of the leaping reactions, by one step of Dormand and Prince (1980)."""

import numpy as np

from abm.leap.layout import Work
from abm.leap.rates import count_firings, fill_drift, rate_all, within
from sympatry.compiled import inlined
from sympatry.dormand_prince import ERRORS, NODES, WEIGHTS
from sympatry.process.arrays import Process

#: Row s makes the next state from stages 0 to s. The last row is the error of the fourth order.
_WEIGHTS = np.vstack([np.pad(WEIGHTS[1:], ((0, 0), (0, 1))), ERRORS])


@inlined
def drift_explicitly(process: Process, work: Work, begun: float) -> float:
    """Drift for half the step, from the share `begun`. Returns the error, where 1 is allowed.

    The rates must be those of the present amounts, and are so again afterwards.
    """
    stages, trial, amounts = work.scratch, work.scratch[7], work.amounts
    duration, error = work.run[0].step / 2, 0.0
    for stage in range(7):
        if stage:
            rate_all(process, work, trial, within(work, begun + NODES[stage] / 2))
        fill_drift(work, stages[stage])
        count_firings(work, duration * _WEIGHTS[5, stage])
        for site in range(len(work.sites)):
            change = 0.0
            for earlier in range(stage + 1):
                change += _WEIGHTS[stage, earlier] * stages[earlier, site]
            if stage < 6:
                trial[site] = max(amounts[site] + duration * change, 0.0)
            else:
                error = max(error, abs(duration * change) / work.sites[site].allowed)
                amounts[site] = trial[site]
    return error

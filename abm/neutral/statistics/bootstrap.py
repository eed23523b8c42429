"""The test of neutrality: is the sample an ordinary draw from its own fitted model?

Draws have the sample's numbers of individuals and species. That removes θ from Ewens' model
altogether, which makes its test exact, and leaves Etienne's depending little on it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from abm.neutral.statistics.estimates import Peak, Ridge, fit_ewens
from abm.neutral.statistics.summaries import band, octave_counts, octave_table, shown_ranks
from abm.neutral.urns import samples_with_richness
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.progress import staged

LEVEL = 0.05
_STATISTICS = ("Simpson concentration", "mean log abundance", "singletons")


@dataclass(frozen=True)
class NeutralityTest:
    """One p-value for three two-sided statistics, and the sample beside the draws' 95% range."""

    p_value: float
    statistics: pd.DataFrame
    ranks: pd.DataFrame
    octaves: pd.DataFrame

    @property
    def rejected(self) -> bool:
        return self.p_value <= LEVEL


def checked_draws(draws: int) -> int:
    return whole_number("draws", draws, 99, limits.NEUTRAL_DRAWS)


def _statistics(abundances: np.ndarray) -> tuple[float, float, float]:
    concentration = (abundances @ abundances) / abundances.sum() ** 2
    return concentration, np.log(abundances).mean(), (abundances == 1).sum()


def _p_values(values: np.ndarray) -> tuple[float, np.ndarray]:
    """The joint and the separate p-values of row 0 among all rows.

    Rows are ordered by their most extreme statistic, then by the next (the extreme rank length
    of Myllymäki and others 2017), so that looking at three costs no extra false alarms.
    """
    tails = np.minimum(*(rankdata(side, method="max", axis=0) for side in (values, -values)))
    ordered = [tuple(row) for row in np.sort(tails, axis=1).tolist()]
    joint = sum(row <= ordered[0] for row in ordered) / len(values)
    return joint, np.minimum(2 * tails[0] / len(values), 1.0)


def bootstrap(abundances: np.ndarray, fit: Peak, draws: int, seed: int) -> NeutralityTest:
    """Test `abundances`, sorted from commonest to rarest, against `draws` samples from `fit`."""
    individuals, ranks = int(abundances.sum()), shown_ranks(len(abundances))
    values, curves, octaves = [_statistics(abundances)], [], []
    samples = samples_with_richness(
        individuals, len(abundances), draws, seed, fit.theta, fit.rivals
    )
    for sample in staged("Drawing neutral samples", samples, draws):
        values.append(_statistics(sample))
        curves.append(sample[ranks - 1])
        octaves.append(octave_counts(sample, individuals))
    joint, separate = _p_values(np.array(values))
    statistics = {"statistic": _STATISTICS, "observed": values[0], **band(values[1:])}
    return NeutralityTest(
        joint,
        pd.DataFrame({**statistics, "p_value": separate}),
        pd.DataFrame({"rank": ranks, "observed": abundances[ranks - 1], **band(curves)}),
        octave_table(octaves, observed=octave_counts(abundances, individuals)),
    )


def neutrality_p_value(counts: np.ndarray, draws: int, seed: int) -> float:
    """Fit Etienne's model and test against it; NaN where there is nothing to test."""
    abundances = np.sort(counts[counts > 0])[::-1]
    if not 1 < len(abundances) < abundances.sum():
        return np.nan
    best = Ridge(abundances, fit_ewens(abundances)).peaks[0]
    return bootstrap(abundances, best, draws, seed).p_value

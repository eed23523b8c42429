"""Fisher's, Ewens' and Etienne's models fitted to one sample, and tested against it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from abm.neutral.statistics.bootstrap import NeutralityTest, bootstrap
from abm.neutral.statistics.estimates import (
    Interval,
    Ridge,
    ewens_interval,
    fisher_alpha,
    fit_ewens,
    immigration,
    span,
)

_UNKNOWN = ((math.nan, math.nan),)


@dataclass(frozen=True)
class ModelFit:
    """Estimates with their 95% intervals; NaN where unknown. In Ewens' model m is 1."""

    theta: float
    m: float
    loglik: float
    #: The values that the data allow. A valley between two peaks may part them.
    theta_pieces: Sequence[Interval] = _UNKNOWN
    m_pieces: Sequence[Interval] = _UNKNOWN
    test: NeutralityTest | None = None

    @property
    def theta_interval(self) -> Interval:
        return span(self.theta_pieces)

    @property
    def m_interval(self) -> Interval:
        return span(self.m_pieces)

    @property
    def p_value(self) -> float:
        return self.test.p_value if self.test else math.nan


@dataclass(frozen=True)
class Fits:
    """`boundary` names the edge of the parameters that the fit lies on, if it does."""

    #: From commonest to rarest.
    abundances: np.ndarray
    alpha: float
    alpha_interval: Interval
    ewens: ModelFit
    etienne: ModelFit
    boundary: str | None
    second_peak: ModelFit | None = None
    #: m and the log-likelihood along Etienne's ridge.
    ridge: pd.DataFrame | None = None

    @property
    def rejected(self) -> bool:
        return bool(self.etienne.test and self.etienne.test.rejected)

    @property
    def estimates(self) -> pd.DataFrame:
        ewens, etienne = self.ewens, self.etienne
        rows = [
            ("Fisher", "α", self.alpha, *self.alpha_interval, np.nan, np.nan),
            ("Ewens", "θ", ewens.theta, *ewens.theta_interval, ewens.loglik, ewens.p_value),
            (
                "Etienne",
                "θ",
                etienne.theta,
                *etienne.theta_interval,
                etienne.loglik,
                etienne.p_value,
            ),
            ("Etienne", "m", etienne.m, *etienne.m_interval, etienne.loglik, etienne.p_value),
        ]
        columns = ["model", "parameter", "estimate", "low", "high", "loglik", "p_value"]
        return pd.DataFrame(rows, columns=columns)

    def by_model(self, name: str) -> pd.DataFrame:
        """Both tests' table of that name, one above the other."""
        if not (self.ewens.test and self.etienne.test):
            return pd.DataFrame(columns=["model"])
        tests = {"Ewens": self.ewens.test, "Etienne": self.etienne.test}
        tables = {model: getattr(test, name) for model, test in tests.items()}
        return pd.concat(tables, names=["model"]).reset_index("model").reset_index(drop=True)


def fit_models(abundances: np.ndarray, draws: int, seed: int) -> Fits:
    """`abundances` are above 0, from commonest to rarest. Each test takes `draws` samples."""
    individuals, species = int(abundances.sum()), len(abundances)
    alpha, best = fisher_alpha(individuals, species), fit_ewens(abundances)
    theta = best.theta if individuals > 1 else math.nan
    ewens = ModelFit(theta, 1.0, best.loglik, [ewens_interval(abundances, best)])
    if not 1 < species < individuals:
        boundary = "one species" if species == 1 else "all singletons"
        etienne = ModelFit(theta, 1.0 if species > 1 else math.nan, best.loglik)
        return Fits(
            abundances, *alpha, ewens, etienne, boundary if individuals > 1 else "one individual"
        )

    def m_of(rivals: float) -> float:
        return immigration(rivals, individuals)

    ridge = Ridge(abundances, best)
    etienne, *others = (
        ModelFit(peak.theta, m_of(peak.rivals), peak.loglik) for peak in ridge.peaks
    )
    thetas, rivals = ridge.pieces()
    ewens = replace(ewens, test=bootstrap(abundances, best, draws, seed))
    etienne = replace(
        etienne,
        theta_pieces=thetas,
        m_pieces=[(m_of(low), m_of(high)) for low, high in rivals],
        test=bootstrap(abundances, ridge.peaks[0], draws, seed),
    )
    m = [m_of(math.exp(log_rivals)) for log_rivals in ridge.points[:, 1]]
    return Fits(
        abundances,
        *alpha,
        ewens,
        etienne,
        "no dispersal limitation" if etienne.m == 1 else None,
        others[0] if others else None,
        pd.DataFrame({"m": m, "loglik": ridge.points[:, 2]}),
    )

"""The Poisson-lognormal (Bulmer 1974) beside Fisher's log-series.

Each is the law of one species' count, given that the species was seen. Their likelihoods can
therefore be compared with each other, but not with Ewens' or Etienne's, which are of the whole
sample, given its size.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import gammaln, logsumexp, wrightomega

from abm.neutral.statistics.estimates import DROP, Interval, fisher_alpha
from abm.neutral.statistics.peaks import climb, highest
from sympatry.errors import InputError
from sympatry.progress import stage

# The ends stand for σ = 0, a Poisson law, and for the limit of large σ, a power law.
_LOG_SIGMAS = np.log([0.001, 0.01, 0.03, *np.geomspace(0.1, 20, 12)])
# An integrand is followed until its logarithm has fallen this far.
_FALL = 32.0
# The trapezoid rule's error on exp(−eˣ) is about exp(−π²/step).
_STEP = 0.35


@dataclass(frozen=True)
class Lognormal:
    """μ and σ are those of the natural logarithm of a species' expected count."""

    mu: float
    mu_interval: Interval
    sigma: float
    sigma_interval: Interval
    loglik: float
    #: "poisson" or "power law", if σ lies at an end of its range.
    boundary: str | None
    alpha: float
    alpha_interval: Interval
    logseries_loglik: float
    #: fewest, observed, lognormal and logseries: the species in Preston's octaves.
    octaves: pd.DataFrame

    @property
    def aic(self) -> float:
        return 4 - 2 * self.loglik

    @property
    def logseries_aic(self) -> float:
        return 2 - 2 * self.logseries_loglik

    @property
    def preferred(self) -> str | None:
        """The law whose AIC is lower by more than 2."""
        gap = self.logseries_aic - self.aic
        return "lognormal" if gap > 2 else "logseries" if gap < -2 else None


def log_lognormal(counts: np.ndarray, mu: float, sigma: float) -> np.ndarray:
    """ln P(n | n > 0), by the trapezoid rule about the peak of each integrand."""
    variance = sigma**2
    # The Poisson mean at the peak; it underflows only where it no longer matters.
    scaled = wrightomega(math.log(variance) + mu + counts * variance).real
    mean = np.maximum(scaled / variance, 1e-100)
    peak = np.where(scaled > 1, np.log(mean), mu + counts * variance - scaled)

    def fall(away: np.ndarray) -> np.ndarray:
        return mean * (np.expm1(away) - away) + away**2 / (2 * variance)

    # Each of the two terms alone bounds how far away the fall is reached.
    room = _FALL / mean
    reach = [room + np.sqrt(2 * room), np.minimum(np.sqrt(2 * room), 2 + np.log1p(room))]
    ends = np.minimum(reach, sigma * math.sqrt(2 * _FALL)) * [[-1], [1]]
    for _ in range(3):  # Newton's steps stay outside the root, since `fall` is convex.
        ends -= (fall(ends) - _FALL) / (mean * np.expm1(ends) + ends / variance)
    widths = ends[1] - ends[0]
    steps = max(40, math.ceil(widths.max() / _STEP))
    area = np.exp(-fall(np.linspace(ends[0], ends[1], steps + 1))).sum(axis=0) * widths / steps
    top = counts * peak - mean - gammaln(counts + 1) - (peak - mu) ** 2 / (2 * variance)
    return top + np.log(area) - _log_seen(mu, sigma)


def _log_seen(mu: float, sigma: float) -> float:
    """ln of P(n > 0) σ√(2π), without subtracting P(0) from 1."""
    step = min(_STEP, sigma / 2)
    x = np.arange(mu - 9 * sigma, max(mu, min(mu + sigma**2, 4)) + 9 * sigma, step)
    seen = np.where(x < -40, x, np.log(-np.expm1(-np.exp(np.clip(x, -40, 5)))))
    return float(logsumexp(seen - ((x - mu) / sigma) ** 2 / 2)) + math.log(step)


def log_logseries(counts: np.ndarray, alpha: float, individuals: int) -> np.ndarray:
    decay = math.log1p(alpha / individuals)
    return -counts * decay - np.log(counts) - math.log(math.log1p(individuals / alpha))


def fit_lognormal(abundances: np.ndarray) -> Lognormal:
    """Both laws by maximum likelihood, with profile intervals. `abundances` are above 0."""
    if len(abundances) < 3 or abundances.max() == 1:
        raise InputError(
            "sample: the lognormal needs at least three species, and some count above 1. "
            "Give a larger sample."
        )
    counts, species = np.unique(abundances.astype(float), return_counts=True)
    largest, individuals = math.log(counts[-1]) + 1, int(abundances.sum())

    def loglik(mu: float, log_sigma: float) -> float:
        return float(species @ log_lognormal(counts, mu, math.exp(log_sigma)))

    def best_mu(log_sigma: float) -> tuple[float, float]:
        # Any lower, and nearly every species would be a singleton.
        lowest = -1.5 * math.exp(2 * log_sigma) - 20
        return climb(lambda mu: loglik(mu, log_sigma), lowest, largest)

    def at_sigma(log_sigma: float) -> float:
        return best_mu(log_sigma)[1]

    def at_mu(mu: float) -> float:
        return climb(lambda log_sigma: loglik(mu, log_sigma), *_LOG_SIGMAS[[0, -1]])[1]

    with stage("Fitting the lognormal"):
        log_sigma, height, _ = highest(at_sigma, _LOG_SIGMAS, 1e-6)
        mu, sigma, floor = best_mu(log_sigma)[0], math.exp(log_sigma), height - DROP
        low, high = _interval(at_sigma, floor, log_sigma, *_LOG_SIGMAS[[0, -1]])
        # Towards a power law μ falls without limit as σ grows.
        lowest = -math.inf if math.isinf(high) else -1.5 * math.exp(2 * high) - 20
        mus = _interval(at_mu, floor, mu, lowest, largest + 30)
    alpha, alpha_interval = fisher_alpha(individuals, len(abundances))
    laws = {
        "lognormal": lambda n: log_lognormal(n, mu, sigma),
        "logseries": lambda n: log_logseries(n, alpha, individuals),
    }
    return Lognormal(
        mu,
        mus,
        sigma,
        (math.exp(low), math.exp(high)),
        height,
        {_LOG_SIGMAS[0]: "poisson", _LOG_SIGMAS[-1]: "power law"}.get(log_sigma),
        alpha,
        alpha_interval,
        float(species @ laws["logseries"](counts)),
        _octaves(abundances, laws),
    )


def _interval(
    profile: Callable[[float], float], floor: float, best: float, low: float, high: float
) -> Interval:
    """Where the profile falls to `floor` on the way to each limit; infinite if it never does."""

    def end(limit: float, endless: float) -> float:
        if math.isinf(limit) or profile(limit) >= floor:
            return endless
        return brentq(lambda at: profile(at) - floor, best, limit, xtol=1e-5)

    return end(low, -math.inf), end(high, math.inf)


def _octaves(abundances: np.ndarray, laws: dict[str, Callable[..., np.ndarray]]) -> pd.DataFrame:
    observed = np.bincount(np.frexp(abundances)[1] - 1)
    table = pd.DataFrame({"fewest": 2 ** np.arange(len(observed)), "observed": observed})
    for name, law in laws.items():
        table[name] = [len(abundances) * _in_octave(law, fewest) for fewest in table["fewest"]]
    return table


def _in_octave(law: Callable[..., np.ndarray], fewest: int) -> float:
    """The chance of a count from `fewest` to below twice that. Wide octaves are sampled evenly."""
    points = min(fewest, 1024)
    counts = fewest - 0.5 + (np.arange(points) + 0.5) * fewest / points
    return float(np.exp(law(counts)).mean() * fewest)

"""How far a state is from rest, in the logarithms of the populations that are present.

There no density turns negative, and neither units nor speeds matter. Each function takes many
states, and gives residuals (with one more for each conserved total) and their derivatives.
"""

import numpy as np

from ode.stability.systems import Pair, System


def states_of(present: np.ndarray, logs: np.ndarray) -> np.ndarray:
    states = np.zeros((*logs.shape[:-1], len(present)))
    states[..., present] = np.exp(logs)
    return states


def by_ratio(system: System, present: np.ndarray, logs: np.ndarray) -> Pair:
    """ln gains − ln losses, which is nearly linear even far from a root."""
    (gains, losses), (rising, falling) = _flows_and_slopes(system, present, logs)
    slopes = rising / gains[..., None] - falling / losses[..., None]
    residuals = np.where(gains == losses, 0.0, np.log(gains / losses))
    return _with_totals(system, present, logs, residuals, slopes)


def by_difference(system: System, present: np.ndarray, logs: np.ndarray) -> Pair:
    """Growth per head, as a share of the rates involved. It needs no gain or loss at the root."""
    (gains, losses), (rising, falling) = _flows_and_slopes(system, present, logs)
    change = gains - losses
    gross = gains + losses + np.abs(rising - falling).sum(axis=-1)
    slopes = rising - falling - change[..., None] * np.eye(logs.shape[-1])
    residuals = np.where(change == 0, 0.0, change / gross)
    residuals[np.isinf(gross)] = np.nan
    return _with_totals(system, present, logs, residuals, slopes / gross[..., None])


def _flows_and_slopes(system: System, present: np.ndarray, logs: np.ndarray) -> tuple[Pair, Pair]:
    states = states_of(present, logs)
    gains, losses = (flow[:, present] for flow in system.flows(states))
    rising, falling = (
        slope[:, present][:, :, present] * states[:, None, present]
        for slope in system.slopes(states)
    )
    return (gains, losses), (rising, falling)


def _with_totals(
    system: System, present: np.ndarray, logs: np.ndarray, residuals: np.ndarray, slopes: np.ndarray
) -> Pair:
    weights, values = system.totals
    if len(values):
        parts = weights[:, present] * np.exp(logs)[:, None]
        gross = np.abs(parts).sum(axis=-1) + np.abs(values) + 1e-300
        residuals = np.hstack([residuals, (parts.sum(axis=-1) - values) / gross])
        slopes = np.hstack([slopes, parts / gross[..., None]])
    return residuals, np.where(np.isfinite(slopes), slopes, 0.0)

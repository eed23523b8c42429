"""Evidence that runs oscillate like their equation but out of step, and their time averages."""

import numpy as np
import pandas as pd

from experiments.comparison.verdict import mean_measure, peaks
from sympatry.trajectories import Trajectories


def oscillating(densities: np.ndarray, tolerance: float) -> np.ndarray:
    """Which populations of times × populations rise and fall repeatedly, and still do late on."""
    swing = 2 * tolerance * densities.max(axis=0)
    late = densities[len(densities) // 2 :]
    return np.array(
        [
            _turns(whole, least) >= 4 and _turns(second_half, least) >= 2
            for whole, second_half, least in zip(densities.T, late.T, swing, strict=True)
        ]
    )


def _turns(series: np.ndarray, least: float) -> int:
    """How often the series reverses by more than `least`."""
    turns, direction, extreme = -1, 0, series[0]
    for value in series.tolist():
        if (value - extreme) * direction > 0:
            extreme = value
        elif abs(value - extreme) > least:
            turns, direction, extreme = turns + 1, 1 if value > extreme else -1, value
    return turns


def out_of_step(equation: Trajectories, runs: Trajectories, tolerance: float) -> list[int]:
    """Populations whose runs keep swinging while their mean no longer follows the equation's swing.

    Runs that lost a species are left out, since they stop cycling for another reason.
    """
    predicted = equation.densities[0]
    cycling = oscillating(predicted, tolerance)
    if not cycling.any():
        return []
    intact = runs.densities[:, :, cycling].min(axis=2) > 0
    enough = np.flatnonzero(intact.sum(axis=0) >= max(2, len(runs) // 10))
    if not len(enough) or enough[-1] < 5:
        return []
    window = slice(enough[-1] // 2, enough[-1] + 1)
    wave = predicted[window] - predicted[window].mean(axis=0)
    observed = runs.densities[intact[:, enough[-1]], window]
    with np.errstate(invalid="ignore", divide="ignore"):
        followed = (observed.mean(axis=0) * wave).sum(axis=0) / (wave**2).sum(axis=0)
    swinging = np.median(observed.std(axis=1), axis=0) > 0.5 * wave.std(axis=0)
    return np.flatnonzero(cycling & swinging & (followed < 0.9)).tolist()


def time_averages(
    equation: Trajectories, runs: Trajectories, tolerance: float, alpha: float
) -> pd.DataFrame:
    """Each population's average over the second half of the run, with a verdict of its own."""
    late = slice(len(runs.times) // 2, None)
    predicted = equation.densities[0, late].mean(axis=0)
    observed = runs.densities[:, late].mean(axis=1)
    scale = peaks(equation.densities[0][..., None], runs).ravel()
    gap, variance = (observed.mean(axis=0) - predicted) / scale, observed.var(axis=0, ddof=1)
    measure = mean_measure("average", gap, variance / scale**2, len(runs), tolerance, alpha)
    return pd.DataFrame(
        {
            "species": runs.scenario.populations,
            "equation": predicted,
            "individuals": observed.mean(axis=0),
            "low": predicted + measure.low * scale,
            "high": predicted + measure.high * scale,
            "verdict": list(map(measure.verdict_of, measure.low, measure.high)),
        }
    )

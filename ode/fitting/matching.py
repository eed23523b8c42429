"""A first guess that needs no solution: the rates are matched to the slopes of the data.

It cannot blow up or be stiff, so it works from guesses that are wrong by many powers of ten.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ode.fitting.bundle.slopes import slopes_at
from ode.fitting.descent import Point, descend
from ode.fitting.objective import Objective, Terms
from ode.fitting.plan import Run


class _Steps:
    """A run's data from each time to the next. A population that is not seen keeps its start."""

    def __init__(self, run: Run, generations: bool) -> None:
        times, values = run.course.times[1:], run.series.values
        knots = np.unique(times)
        self.seen = np.isfinite(values).any(axis=0) & ~run.absent
        states = np.zeros((len(knots), len(self.seen)))
        for i in np.flatnonzero(self.seen):
            known = np.isfinite(values[:, i])
            states[:, i] = np.interp(knots, times[known], np.maximum(values[known, i], 0))
        before, after, lengths = states[:-1], states[1:], np.diff(knots)[:, None]
        sizes = before + after + 0.02 * states.max(axis=0) + 1e-300
        if generations:
            self.times, self.states, self.wanted = knots[:-1], before, after
            self.weights = (lengths == 1) / sizes
        else:
            self.times, self.states = knots[:-1] + lengths[:, 0] / 2, (before + after) / 2
            self.wanted, self.weights = (after - before) / lengths, lengths / sizes


def match_slopes(objective: Objective) -> np.ndarray:
    coordinates = objective.coordinates
    steps = [_Steps(run, objective.tape.generations) for run in objective.plan.runs]

    def terms(number: int, values: np.ndarray, unit: float) -> Terms:
        own, start = steps[number], objective.start(number, values)
        states = np.where(own.seen[:, None], own.states[:, :, None] / unit, start)
        slopes = slopes_at(
            objective.tape, objective.inputs(values), np.ascontiguousarray(states), own.times
        )
        gaps = ((unit * slopes - own.wanted[:, :, None]) * own.weights[:, :, None])[:, own.seen]
        table = gaps.reshape(-1, values.shape[1])
        return table[:, 0] @ table[:, 0], table[:, 0], table

    def matched(units: Iterable[float]) -> Point | None:
        z, end = coordinates.guess, None
        for unit in units:
            in_unit = partial(terms, unit=unit)
            evaluate = partial(objective.assemble, terms_of=in_unit, own_loss=False)
            end = descend(evaluate, z, coordinates.lower, coordinates.upper, 0.01)
            z = end.z if end else z
        return end

    ends = [matched([1.0])]
    # A guess of K = 1 for data in millions can escape to K = −∞. So the data are also shrunk to
    # about 1, and the match is carried along while they grow back.
    peak = max(each.states.max(initial=0) for each in steps)
    if peak and (decades := abs(round(np.log10(peak)))) > 2:
        ends.append(matched(np.geomspace(peak, 1, 2 * decades + 1)))
    best = min(filter(None, ends), key=lambda end: end.cost, default=None)
    return best.z if best else coordinates.guess

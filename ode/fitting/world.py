"""A tape's inputs, and how interventions and tables over time change them and the populations.

Lanes take the place of cells, so that the engines' own code makes each change.
"""

from collections.abc import Sequence

import numpy as np

from sympatry.changing.applying import (
    Values,
    changed_parameters,
    changed_populations,
    with_populations,
)
from sympatry.changing.schedule import Intervention, Schedule
from sympatry.problem import Problem

#: A parameter's name, and a position in its array.
Entry = tuple[str, tuple[int, ...]]


class World:
    def __init__(self, problem: Problem, free: Sequence[Entry]) -> None:
        self.problem, self.free = problem, list(free)
        self.schedule = schedule = problem.schedule or Schedule((), ())
        self.tables = [(each, each.course(problem.t_end, 0, (0,))) for each in schedule.drivers]
        changes = [change for each in schedule.interventions for change in each.changes]
        names = [change.parameter for change in changes if change.parameter]
        names += [driver.parameter for driver in schedule.drivers] + list(problem.model.derived)
        others = [(name, at) for name in names for at in np.ndindex(problem.values[name].shape[1:])]
        #: The tape's inputs, the free ones first.
        self.entries: list[Entry] = list(dict.fromkeys([*free, *others]))
        switches = (times for _, (times, _) in self.tables)
        #: When anything changes.
        self.moments = np.unique(
            np.concatenate([[each.at for each in schedule.interventions], *switches])
        )
        #: When each population is first set or added to, or infinity.
        self.arrivals = np.full(len(problem.populations), np.inf)
        for each in reversed(schedule.interventions):
            for change in each.changes:
                if change.parameter is None:
                    self.arrivals[change.index] = each.at

    @property
    def named_by_interventions(self) -> set[str]:
        values = (change.value for each in self.schedule.interventions for change in each.changes)
        trees = (value for value in values if not isinstance(value, np.ndarray))
        return {leaf.name for tree in trees for leaf in tree.walk() if leaf.op == "parameter"}

    def first_values(self, free: np.ndarray) -> Values:
        """The parameters before any change, from the `free` entries × lanes."""
        arrays = dict(self.problem.values)
        for name in {name for name, _ in self.entries}:
            arrays[name] = arrays[name].repeat(free.shape[1], axis=0)
        for (name, at), lanes in zip(self.free, free, strict=True):
            np.moveaxis(arrays[name], 0, -1)[at] = lanes
        return arrays

    def first_inputs(self, free: np.ndarray) -> np.ndarray:
        if len(self.entries) == len(self.free):
            return free
        return self.inputs(self.first_values(free), free.shape[1])

    def inputs(self, values: Values, lanes: int) -> np.ndarray:
        arrays = dict(values)
        for name, derive in self.problem.model.derived.items():
            each = (
                {key: array[k % len(array)] for key, array in values.items()} for k in range(lanes)
            )
            arrays[name] = np.array(list(map(derive, each)))
        rows = [np.moveaxis(arrays[name], 0, -1)[at] for name, at in self.entries]
        return np.array(rows, float).reshape(-1, lanes)

    def change(self, moment: float, values: Values, state: np.ndarray, begun: bool) -> Values:
        """The parameters after `moment`. If the series has `begun`, its `state` is changed too."""
        for intervention in self.schedule.interventions:
            if intervention.at == moment:
                seen = with_populations(self.problem, values, state[: len(self.arrivals)])
                if begun:
                    self._move(intervention, values, state)
                values = changed_parameters(self.problem, intervention, values, seen)
        values = dict(values)
        for driver, (times, course) in self.tables:
            held = course[np.searchsorted(times, moment, "right") - 1]
            values[driver.parameter] = np.where(driver.governs, held, values[driver.parameter])
        return values

    def _move(self, intervention: Intervention, values: Values, state: np.ndarray) -> None:
        def after(densities: np.ndarray) -> np.ndarray:
            seen = with_populations(self.problem, values, densities)
            return changed_populations(self.problem, intervention, seen, densities)[0]

        count = len(self.arrivals)
        before, moved = state[:count].copy(), after(state[:count])
        if len(state) > count:
            # The covariance follows the change's Jacobian: a population that is set has none.
            step = 1e-3 * (before[:, 0].max() or 1.0)
            slopes = np.array(
                [after(before + step * unit[:, None]) - moved for unit in np.eye(count)]
            )
            covariance = state[count:].reshape(count, count, -1)
            covariance[:] = np.einsum("ail,abl,bjl->ijl", slopes, covariance, slopes) / step**2
        state[:count] = moved

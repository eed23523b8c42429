"""The values that a model lists beside its populations, worked out from a run's densities."""

import warnings

import numpy as np

from sympatry.changing.applying import Values, with_populations
from sympatry.changing.phases import Timeline
from sympatry.language.numeric import Scope
from sympatry.language.tree import Node, names_in
from sympatry.problem import Problem


def reported_values(problem: Problem, profiles: np.ndarray) -> np.ndarray:
    """From replicates × times × populations × cells, the same with one row for each value."""
    replicates, times, _, cells = profiles.shape
    found = np.full((replicates, times, len(problem.model.reported), cells), np.nan)
    nodes, parameters = _knowable(problem), _parameters_by_sample(problem)
    for sample, cell in np.ndindex(times, cells):
        values = {name: array[[cell % len(array)]] for name, array in parameters[sample].items()}
        arrays = with_populations(problem, values, profiles[:, sample, :, cell].T)
        scope = Scope(arrays, problem.lengths, {}, problem.times[sample])
        with np.errstate(all="ignore"):
            for row, node in nodes.items():
                found[:, sample, row, cell] = scope.value(node)[:, 0, 0]
    return np.where(np.isnan(profiles[:, :, :1]), np.nan, found)


def _knowable(problem: Problem) -> dict[int, Node]:
    """Runs do not record the parameters that differ between them."""
    own, nodes = set[str | None](), {}
    if schedule := problem.schedule:
        own |= {driver.parameter for driver in schedule.drivers if driver.random}
        for change in (change for each in schedule.interventions for change in each.changes):
            if isinstance(change.value, Node) and (
                change.living or own & {*names_in(change.value)}
            ):
                own.add(change.parameter)
    for row, (name, node) in enumerate(problem.model.reported.items()):
        if own.isdisjoint(names_in(node)):
            nodes[row] = node
        else:
            message = f"{name} is not listed: it rests on a parameter that differs between runs."
            warnings.warn(message, stacklevel=1)
    return nodes


def _parameters_by_sample(problem: Problem) -> list[Values]:
    found: list[Values] = [problem.values] * len(problem.times)
    timeline = Timeline(problem) if problem.schedule else None
    while timeline:
        phase = timeline.next_phase(np.ones_like(problem.initial))
        intervals = np.searchsorted(phase.edges[:-1], phase.sampled, "right") - 1
        for sample, interval in zip(phase.samples, intervals, strict=True):
            found[sample] = phase.values_in(interval)
    return found

"""Where a typed model's rates left their ordinary range, at the states that were sampled."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from experiments.inference.findings import Finding
from sympatry.changing.stretches import steady_stretches
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.process.rates import signed_rates
from sympatry.scenario.scenario import problem_of
from sympatry.trajectories import Trajectories, per_density

#: The most rates to work out for one set of runs. Beyond it, samples are passed over evenly.
_MOST_RATES = 4_000_000
#: A share of a rate or a density that may be the solver's error.
_NOISE = 1e-6


def irregular_rates(sides: Iterable[Trajectories]) -> list[Finding]:
    """One finding of each kind: its `events` or `populations`, and `where` they were seen."""
    return merged(
        Finding(
            kind,
            events=[event],
            populations=[population],
            where=["the equation" if side.engine == "ode" else "the runs"],
        )
        for side in sides
        for kind, event, population in _irregular(side)
    )


def merged(findings: Iterable[Finding]) -> list[Finding]:
    """Those of one kind as one, with each name once. Other facts are those of the first."""
    found: dict[str, dict[str, Any]] = {}
    for finding in findings:
        facts = found.setdefault(finding.kind, dict(finding.facts))
        for fact, names in finding.facts.items():
            if isinstance(names, list):
                facts[fact] = list(dict.fromkeys(facts[fact] + names))
    return [Finding(kind, **facts) for kind, facts in found.items()]


def _irregular(side: Trajectories) -> Iterator[tuple[str, str, str]]:
    """Each as its kind, the event, and the population."""
    problem = problem_of(side.scenario)
    if not problem.model.typed:
        return
    # Where each run has parameters of its own, the first is looked at.
    alone = problem.schedule and (problem.schedule.random or problem.schedule.responsive)
    first = side.amounts[0] / per_density(side) if problem.schedule else side.amounts[0]
    for steady, samples in steady_stretches(problem, first, most=20):
        wanted = np.zeros(side.amounts.shape[:2], bool)
        wanted[: 1 if alone else None, samples] = True
        yield from _irregular_in(steady, side, wanted)


def _irregular_in(
    problem: Problem, side: Trajectories, wanted: np.ndarray
) -> Iterator[tuple[str, str, str]]:
    if not len((process := build_process(problem)).actor):
        return
    amounts, times = _sampled(side, wanted, len(process.actor))
    if not len(times):
        return
    rates = np.nan_to_num(signed_rates(process, amounts / per_density(side), times))
    if problem.model.generations:
        for population in _negative_means(process, rates, amounts.shape[1]):
            yield "negative mean", "", problem.populations[population]
        return
    events, rates = process.channels["event"], np.maximum(rates, 0)
    highest = rates.max(axis=0)
    for event in np.unique(events[process.channels["backwards"] & (highest > 0)]):
        own = events == event
        if highest[own & process.channels["backwards"]].max() > _NOISE * highest[own].max():
            yield "backwards", f"`{problem.model.events[event]}`", ""
    for channel, population in _held_back(process, rates, amounts, side.engine == "ode"):
        event = problem.model.events[events[channel]]
        yield "held back", f"`{event}`", problem.populations[population]


def _sampled(
    side: Trajectories, wanted: np.ndarray, channels: int
) -> tuple[np.ndarray, np.ndarray]:
    """States × populations, cell after cell, and the time of each."""
    _, _, populations, cells = side.amounts.shape
    reached = wanted & ~np.isnan(side.densities[:, :, 0])
    if side.scenario.model.generations:
        reached[:, -1] = False  # Nothing is born of the last generation.
    runs, samples = np.nonzero(reached)
    room = max(2, _MOST_RATES // (cells * max(channels, populations)))
    chosen = np.linspace(0, len(runs) - 1, min(len(runs), room)).astype(int)
    states = side.amounts[runs[chosen], samples[chosen]].transpose(0, 2, 1)
    times = np.repeat(side.times[samples[chosen]], cells).astype(float)
    return np.array(states.reshape(-1, populations), float, order="C"), times


def _negative_means(process: Process, rates: np.ndarray, populations: int) -> np.ndarray:
    changes = process.changes(populations)
    return np.flatnonzero((rates @ changes < -1e-12 * (np.abs(rates) @ changes)).any(axis=0))


def _held_back(
    process: Process, rates: np.ndarray, amounts: np.ndarray, continuous: bool
) -> Iterator[tuple[int, int]]:
    """Channels that would fire, each with a population that has too few for it."""
    changers = process.changers
    for entry in np.flatnonzero(process.channels["drains"][changers] & (process.by < 0)):
        channel, population = changers[entry], process.changed[entry]
        held = rates[:, channel] > _NOISE * rates[:, channel].max()
        if continuous:
            held &= amounts[:, population] <= 1e-12 * amounts[:, population].max()
            own = process.changed == population
            held[held] = rates[held][:, changers[own]] @ process.by[own] < 0
        else:
            held &= amounts[:, population] < -process.by[entry]
        if held.any():
            yield channel, population

"""Runs a batch of replicates through a changing world."""

from collections.abc import Callable
from functools import cache, partial
from pkgutil import resolve_name

import numpy as np

from abm.changing.lives import Life, Stepper, dealt, intervened
from abm.engines import ENGINES
from abm.start import Batch, Budget, empty_batch
from sympatry.changing.phases import Phase, Timeline
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.building import build_process
from sympatry.process.reach import Reach
from sympatry.runner import checkpoint
from sympatry.seeds import stream
from sympatry.trajectories import Stop

#: Takes a phase, its process, the budget and the whole run's horizon.
MakeStepper = Callable[[Phase, Process, Budget, float], Stepper]


def run_changing(engine: str, problem: Problem, budget: Budget, replicates: range) -> Batch:
    assert problem.schedule is not None
    make: MakeStepper = resolve_name(str(ENGINES[engine].stepper))
    runs, lives = empty_batch(problem, len(replicates), budget.counts), []
    for replicate, lost in zip(replicates, runs.extinction_times, strict=True):
        random = np.random.default_rng(stream(problem.seed, engine, replicate))
        lives.append(Life(dealt(problem, random, problem.initial * problem.per_cell), lost, random))
    # A population that starts empty is not extinct if it is ever brought in, or can be entered.
    reached = np.zeros(runs.extinction_times.shape, bool)
    # Runs that share their parameters go through each phase together, so it is laid out once.
    together = 1 if problem.schedule.random or problem.schedule.responsive else len(lives)

    def report(first: int, phase: Phase, run: int, time: float) -> None:
        passed = together * phase.start + (run - first) * (phase.problem.t_end - phase.start)
        checkpoint((first + (passed + time - phase.start) / problem.t_end) / len(lives))

    for first in range(0, len(lives), together):
        timeline = Timeline(problem, (replicates[first],))
        while timeline:
            phase = timeline.next_phase(lives[first].counts / problem.per_cell)
            step, closure = _prepared(make, phase, budget, problem.t_end)
            for run, life in enumerate(lives[first : first + together], first):
                if phase.intervention and life.stop is None:
                    _intervene(phase, life, budget)
                reached[run] = closure((reached[run] | life.counts.any(axis=1)).tobytes())
                if life.stop is None:
                    counts = step(life, partial(report, first, phase, run))
                    runs.amounts[run, phase.samples] = counts[phase.sampled]
                    life.counts = counts[-1].copy()
    runs.stops.update({run: life.stop for run, life in enumerate(lives) if life.stop})
    runs.events[:] = [min(life.events, 9e18) for life in lives]
    reached[list(runs.stops)] = True
    runs.extinction_times[~reached] = 0.0
    return runs


def _prepared(
    make: MakeStepper, phase: Phase, budget: Budget, horizon: float
) -> tuple[Stepper, Callable[[bytes], np.ndarray]]:
    """The phase's stepper; and for marks on the populations present, those that they reach."""
    process = build_process(phase.problem, counts=True) if phase.lasts else None

    @cache
    def closure(marks: bytes) -> np.ndarray:
        present = np.frombuffer(marks, bool)
        return present if process is None or present.all() else Reach(process).closure(present)

    if process is None:
        return lambda life, _: life.counts[None], closure
    return make(phase, process, budget, horizon), closure


def _intervene(phase: Phase, life: Life, budget: Budget) -> None:
    after = intervened(phase, life.counts, budget, life.random)
    if isinstance(after, str):
        life.stop = Stop(phase.start, after)
        return
    emptied = life.counts.any(axis=1) & ~after.any(axis=1)
    life.extinction_times[emptied] = np.minimum(life.extinction_times[emptied], phase.start)
    life.counts = after

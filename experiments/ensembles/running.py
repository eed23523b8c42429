"""Spreads an ensemble's runs over the workers, and resumes."""

import math
from functools import partial
from itertools import islice

import numpy as np

from abm.engines import ENGINES
from experiments.ensembles.batches import Batch, Outcome, run_batch
from experiments.ensembles.design import Design
from experiments.ensembles.tally import Tally
from experiments.output.journal import Journal
from sympatry.progress import Advance
from sympatry.runner import Runner

# A batch is long enough to hide the cost of sending it, and short enough to lose to a kill.
BATCH_SECONDS = 0.2
# Drawing a community holds the GIL, but processes take a second or so to start.
WORTH_PROCESSES = 4.0


def complete(
    tally: Tally,
    runner: Runner,
    journal: Journal | None = None,
    advance: Advance = lambda runs: None,
) -> int:
    """Fill the tally from the journal and do the other runs. Returns how many were saved."""
    for first, outcomes in journal.entries() if journal else ():
        tally.add(first, [Outcome(*outcome) for outcome in outcomes])
    resumed = int(tally.done.sum())
    advance(resumed)
    if resumed < tally.design.runs:
        _run_missing(tally, runner, journal, advance)
    return resumed


def _run_missing(tally: Tally, runner: Runner, journal: Journal | None, advance: Advance) -> None:
    """The first few runs are timed, to size the batches of the rest."""
    design = tally.design
    work = partial(run_batch, design)

    def run(stretches: list[range], label: str, in_processes: bool) -> list[Batch]:
        timed: list[Batch] = []
        for batch in runner.map(work, stretches, label=label, holds_gil=in_processes):
            if journal:
                journal.append([batch.first, batch.outcomes])
            tally.add(batch.first, batch.outcomes)
            advance(len(batch.outcomes))
            if len(timed) < trial_runs:
                timed.append(batch)
        return timed

    _, values, engines = design.shape
    trial_runs = engines * max(4 * runner.workers, values)
    mesa = any(ENGINES[name].has_agents for name in design.engines if name in ENGINES)
    trial = run(list(islice(tally.missing(1), trial_runs)), "Running the first communities", mesa)
    if left := int((~tally.done).sum()):
        seconds = _seconds_per_run(design, trial)
        longest = math.ceil(min(BATCH_SECONDS / seconds, left / (4 * runner.workers)))
        in_processes = mesa or left * seconds > WORTH_PROCESSES
        run(list(tally.missing(longest)), "Running communities", in_processes)


def _seconds_per_run(design: Design, trial: list[Batch]) -> float:
    """From each engine's median, since its first run also loads the machine code."""
    by_engine: dict[int, list[float]] = {}
    for batch in trial:
        by_engine.setdefault(batch.first % len(design.engines), []).extend(batch.seconds)
    # Some clocks tick too slowly to see a short run.
    return max(float(np.mean([np.median(times) for times in by_engine.values()])), 1e-3)

"""The runs behind the claims: one job for each study, horizon and engine."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from experiments.audit.claims import Claim, Study, studies
from experiments.audit.trials import run_trial
from experiments.ensembles.design import Design
from experiments.ensembles.endings import Endings
from experiments.ensembles.running import complete
from experiments.ensembles.tally import Tally
from experiments.output.journal import Journal
from sympatry.progress import Advance
from sympatry.runner import Runner

_QUICK_SHARE = 0.1


@dataclass
class Job:
    """Jobs share the seed, so individuals run the first of the equations' communities."""

    study: Study
    design: Design
    #: For a study with a check: the values of each trial, by its number.
    trials: dict[int, list[float] | None] = field(default_factory=dict)

    @property
    def engine(self) -> str:
        return self.design.engines[0]

    @property
    def horizon(self) -> int:
        return int(self.design.scenario.t_end)

    @property
    def name(self) -> str:
        size = "" if self.engine == "ode" else f"-size{self.design.scenario.size:g}"
        return f"{self.study.id}-t{self.horizon}-{self.engine}{size}"

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.design)

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.tally)

    @property
    def checked(self) -> np.ndarray:
        """Finished trials × the check's values."""
        rows = [values for _, values in sorted(self.trials.items()) if values is not None]
        return np.array(rows) if rows else np.empty((0, 1))

    @property
    def failed(self) -> int:
        return len(self.trials) - len(self.checked) + len(self.tally.failures)

    @property
    def cost(self) -> float:
        """Rough seconds, for the progress bar."""
        scenario = self.design.scenario
        species = np.mean([len(names) for names in self.tally.species])
        work = species * scenario.habitat.cell_count * scenario.t_end
        speed = 2e-8 if self.engine == "ode" else 1.5e-8 * scenario.size
        # Fast growth, and many species near their capacity, make the most events.
        busy = 1 if self.engine == "ode" else scenario.parameters.get("growth", np.ones(1)).mean()
        return float(self.design.runs * (1e-3 + work * speed * busy))

    def run(self, runner: Runner, journal: Journal | None, advance: Advance) -> None:
        """Do what the journal lacks. In all, `advance` is given the job's cost."""
        each = self.cost / self.design.runs
        if not self.study.check:
            complete(self.tally, runner, journal, lambda runs: advance(runs * each))
            return
        self.trials.update(journal.entries() if journal else ())
        missing = [number for number in range(self.design.runs) if number not in self.trials]
        advance(len(self.trials) * each)
        work = partial(run_trial, self.study, self.design)
        results = runner.map(work, missing, label="Running trials")
        for number, values in zip(missing, results, strict=True):
            self.trials[number] = values
            advance(each)
            if journal:
                journal.append([number, values])


def plan(claims: list[Claim], quick: bool, seed: int) -> list[Job]:
    needed = {name for claim in claims for name in (claim.study, claim.minus, *claim.readings)}
    chosen = [study for study in studies().values() if study.id in needed]
    return [job for study in chosen for job in _jobs(study, quick, seed)]


def _jobs(study: Study, quick: bool, seed: int) -> Iterator[Job]:
    def job(engine: str, horizon: int, count: int, **changes: float) -> Job:
        if quick:
            # Two at least, where that is cheap, so that there is an interval.
            count = max(math.ceil(count * _QUICK_SHARE), 2 if count > 5 else 1)
        scenario = study.scenario(horizon, seed).replace(changes)
        return Job(study, Design(scenario, count, (engine,), study.vary, study.values))

    for engine, count in zip(("ode", "fast"), study.counts, strict=True):
        yield from (job(engine, horizon, count) for horizon in study.horizons if count)
    for size, count in study.other_sizes:
        yield job("fast", study.horizons[-1], count, size=size)


def jobs_of(jobs: list[Job], study: str, engine: str) -> list[Job]:
    """One for each of the study's horizons, in order, then any at other sizes."""
    return [job for job in jobs if job.study.id == study and job.engine == engine]

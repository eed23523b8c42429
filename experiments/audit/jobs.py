"""The runs behind the claims. Each community is run once, and read at every horizon."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from experiments.audit.claims import Claim, Study, studies
from experiments.audit.trials import run_communities, unpacked_course
from experiments.ensembles.batches import Outcome
from experiments.ensembles.design import Design
from experiments.ensembles.endings import Endings
from experiments.ensembles.running import BATCH_SECONDS, WORTH_PROCESSES
from experiments.ensembles.tally import Tally
from experiments.output.journal import Journal
from sympatry.progress import Advance
from sympatry.runner import Runner

_QUICK_SHARE = 0.1
#: The equations are read at ten horizons to a decade.
_HORIZONS = np.outer(10 ** np.arange(5), [1, 1.25, 1.6, 2, 2.5, 3.2, 4, 5, 6.3, 8]).ravel().round(2)


class Series:
    """A study's communities on one engine, run to the longest of `read_at`.

    All share the seed, so individuals run the first of the equations' communities.
    """

    def __init__(self, study: Study, design: Design, read_at: list[int]) -> None:
        self.study = replace(study, horizons=read_at)
        self.design, self.engine = design, design.engines[0]
        earlier = _HORIZONS[read_at[-1] > _HORIZONS] if self.engine == "ode" else np.empty(0)
        #: A check looks at whole times only.
        self.horizons = np.union1d(earlier.round() if study.check else earlier, read_at).tolist()
        self.jobs = [Job(study, self, horizon) for horizon in read_at]
        self.done: set[int] = set()
        #: For a study with a check: each community's values, as horizons × values.
        self.trials: dict[int, list[list[float]] | None] = {}
        shape = (*design.shape[:2], len(self.horizons))
        #: For the others: communities × values × horizons; NaN where a run had failed.
        self.measures = {name: np.full(shape, np.nan) for name in ("alive", "cr3")}
        #: Values × species × horizons: in how many communities each is alive.
        self.living = np.zeros((shape[1], len(design.scenario.species), shape[2]))

    @property
    def name(self) -> str:
        size = "" if self.engine == "ode" else f"-size{self.design.scenario.size:g}"
        return f"{self.study.id}-{self.engine}{size}"

    @property
    def checked(self) -> np.ndarray:
        """Finished trials × horizons × the check's values."""
        rows = [values for _, values in sorted(self.trials.items()) if values is not None]
        return np.array(rows, float) if rows else np.empty((0, len(self.horizons), 1))

    @cached_property
    def cost(self) -> float:
        """Rough seconds, for the progress bar and the batches."""
        scenario = self.design.scenario
        species = np.mean([len(names) for names in self.jobs[0].tally.species])
        work = species * scenario.habitat.cell_count * scenario.t_end
        speed = 2e-8 if self.engine == "ode" else 1.5e-8 * scenario.size
        # Fast growth, and many species near their capacity, make the most events.
        busy = 1 if self.engine == "ode" else scenario.parameters.get("growth", np.ones(1)).mean()
        return float(self.design.runs * (1e-3 + work * speed * busy))

    def run(self, runner: Runner, journal: Journal | None, advance: Advance) -> None:
        """Do what the journal lacks. In all, `advance` is given the cost."""
        each = self.cost / self.design.communities
        for number, found in journal.entries() if journal else ():
            self._add(number, found)
        advance(len(self.done) * each)
        missing = [number for number in range(self.design.communities) if number not in self.done]
        size = max(1, min(int(BATCH_SECONDS / each), len(missing) // (4 * runner.workers)))
        batches = [missing[first : first + size] for first in range(0, len(missing), size)]
        work = partial(run_communities, self.study, self.design, self.horizons)
        holds_gil = self.engine == "ode" and len(missing) * each > WORTH_PROCESSES
        results = runner.map(work, batches, label="Running communities", holds_gil=holds_gil)
        for numbers, batch in zip(batches, results, strict=True):
            for number, found in zip(numbers, batch, strict=True):
                self._add(number, found)
                if journal:
                    journal.append([number, found])
            advance(len(numbers) * each)

    def _add(self, number: int, found: Any) -> None:
        if number in self.done:
            return
        self.done.add(number)
        if self.study.check:
            self.trials[number] = found
            return
        for position, (outcomes, course) in enumerate(found):
            for job, outcome in zip(self.jobs, outcomes, strict=True):
                job.tally.add(number * len(found) + position, [Outcome(*outcome)])
            cr3, living = unpacked_course(course, len(self.horizons))
            self.measures["cr3"][number, position] = cr3
            self.measures["alive"][number, position] = living.sum(axis=0)
            self.living[position, : len(living)] += living == 1


@dataclass(eq=False)
class Job:
    """A series at one of the horizons that the study fixed beforehand."""

    study: Study
    series: Series
    horizon: int

    @property
    def engine(self) -> str:
        return self.series.engine

    @property
    def name(self) -> str:
        return f"{self.series.name}-t{self.horizon}"

    @cached_property
    def design(self) -> Design:
        design = self.series.design
        return replace(design, scenario=design.scenario.replace(t_end=self.horizon))

    @cached_property
    def tally(self) -> Tally:
        return Tally(self.design)

    @cached_property
    def endings(self) -> Endings:
        return Endings(self.tally)

    @property
    def checked(self) -> np.ndarray:
        """Finished trials × the check's values."""
        return self.series.checked[:, self.series.horizons.index(self.horizon)]

    @property
    def failed(self) -> int:
        return list(self.series.trials.values()).count(None) + len(self.tally.failures)


def plan(claims: list[Claim], quick: bool, seed: int) -> list[Series]:
    """The equations come first, since they decide the statuses."""
    needed = {name for claim in claims for name in (claim.study, claim.minus, *claim.readings)}
    chosen = [study for study in studies().values() if study.id in needed]
    planned = [series for study in chosen for series in _series(study, quick, seed)]
    return sorted(planned, key=lambda series: series.engine != "ode")


def _series(study: Study, quick: bool, seed: int) -> Iterator[Series]:
    def series(engine: str, horizons: list[int], count: int, **changes: float) -> Series:
        if quick:
            # Two at least, where that is cheap, so that there is an interval.
            count = max(math.ceil(count * _QUICK_SHARE), 2 if count > 5 else 1)
        scenario = study.scenario(horizons[-1], seed).replace(changes)
        design = Design(scenario, count, (engine,), study.vary, study.values_for(engine))
        return Series(study, design, horizons)

    for engine, count in zip(("ode", "fast"), study.counts, strict=True):
        if count:
            yield series(engine, study.horizons, count)
    for size, count in study.other_sizes:
        yield series("fast", study.horizons[-1:], count, size=size)


def jobs_of(jobs: list[Job], study: str, engine: str) -> list[Job]:
    """One for each of the study's horizons, in order, then any at other sizes."""
    return [job for job in jobs if job.study.id == study and job.engine == engine]

"""Runs at many parameter values at once, of which only the final densities are kept."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from abm.engines import ENGINES
from abm.simulation import simulate
from experiments.inference.findings import Finding
from sympatry import limits
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario


class Batch(NamedTuple):
    changes: dict[str, Any]
    first: int
    replicates: int


@dataclass
class Sampler:
    """Each run has a number of its own, so runs are independent and the workers do not matter."""

    scenario: Scenario
    engine: str
    runner: Runner
    expected_peak: float = 0.0
    made: int = 0
    stopped: int = 0
    first_stop: str | None = None

    def finals(self, wanted: Sequence[tuple[dict[str, Any], int]]) -> list[np.ndarray]:
        """For each set of changes and number of runs: completed runs × populations."""
        batches = list(self._batches(wanted))
        work = partial(_run, self.scenario, self.engine, self.expected_peak)
        results = self.runner.map(
            work,
            [batch for _, batch in batches],
            label=f"Running individuals at size {self.scenario.size:,.10g}",
            holds_gil=ENGINES[self.engine].has_agents,
        )
        parts: list[list[np.ndarray]] = [[] for _ in wanted]
        for (owner, batch), (densities, reason) in zip(batches, results, strict=True):
            parts[owner].append(densities)
            self.stopped += batch.replicates - len(densities)
            self.first_stop = self.first_stop or reason
        return [np.concatenate(part) for part in parts]

    def _batches(self, wanted: Sequence[tuple[dict[str, Any], int]]) -> Iterator[tuple[int, Batch]]:
        stored = len(self.scenario.populations) * self.scenario.habitat.cell_count
        room = limits.STORED_VALUES // (20 * stored)
        share = math.ceil(sum(count for _, count in wanted) / (2 * self.runner.workers))
        each = max(1, min(share, room))
        for owner, (changes, count) in enumerate(wanted):
            for done in range(0, count, each):
                yield owner, Batch(changes, self.made + done, min(each, count - done))
            self.made += count

    def stops(self) -> Finding | None:
        if not self.stopped:
            return None
        size, reason = self.scenario.size, self.first_stop
        return Finding("stopped", size=size, count=self.stopped, runs=self.made, reason=reason)


def _run(
    scenario: Scenario, engine: str, expected_peak: float, batch: Batch
) -> tuple[np.ndarray, str | None]:
    runs = simulate(
        scenario.replace({**batch.changes, "samples": 2}),
        batch.replicates,
        engine=engine,
        runner=Runner(1),
        first=batch.first,
        expected_peak=expected_peak,
    )
    reason = runs.stops[min(runs.stops)].reason if runs.stops else None
    return runs.completed().densities[:, -1], reason

"""An ensemble's results so far, in a few numbers for each run."""

from collections.abc import Iterator

import numpy as np

from experiments.ensembles.batches import Outcome
from experiments.ensembles.design import MEASURES, Design
from experiments.inference.tables import stretches


class Tally:
    def __init__(self, design: Design) -> None:
        self.design = design
        self.done = np.zeros(design.runs, bool)
        self._measures = np.full((design.runs, len(MEASURES)), np.nan)
        self.failures: dict[int, str] = {}
        _, values, engines = design.shape
        self.species = [design.draw(0, position).species for position in range(values)]
        #: Values × engines × species: in how many communities each is alive.
        self.living = np.zeros((values, engines, max(map(len, self.species))), np.int64)

    def add(self, first: int, outcomes: list[Outcome]) -> None:
        """Take in runs from number `first` on. A run that is already here is ignored."""
        living = self.living.reshape(-1, self.living.shape[-1])
        for run, outcome in enumerate(outcomes, first):
            if self.done[run]:
                continue
            self.done[run] = True
            self._measures[run] = outcome[: len(MEASURES)]
            if outcome.failure:
                self.failures[run] = outcome.failure
                continue
            bits = np.frombuffer(bytes.fromhex(outcome.living), np.uint8)
            living[run % len(living)] += np.unpackbits(
                bits, count=living.shape[1], bitorder="little"
            )

    def missing(self, longest: int) -> Iterator[range]:
        """The runs still to do, in stretches of at most `longest`."""
        for start, stop in stretches(~self.done).tolist():
            for first in range(start, stop, longest):
                yield range(first, min(first + longest, stop))

    def measure(self, name: str) -> np.ndarray:
        """Communities × values × engines; NaN where a run failed."""
        return self._measures[:, MEASURES.index(name)].reshape(self.design.shape)

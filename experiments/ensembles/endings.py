"""The record of an ensemble, and the tidy tables that summarise it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from experiments.ensembles.batches import run_once
from experiments.ensembles.crossings import at_crossing, bracketed_crossing, resampled_means
from experiments.ensembles.design import MEASURES, Design
from experiments.ensembles.tally import Tally
from experiments.inference.findings import Finding
from experiments.inference.intervals import mean_of, share_of
from experiments.inference.tables import with_bounds
from experiments.runs.irregular import irregular_rates
from market.concentration import BANDS, CR3_BANDS, band
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario, problem_of

_BOUNDARIES = ("low/moderate", "moderate/high")
_THRESHOLD_COLUMNS = [
    "engine",
    "boundary",
    "cr3",
    "value",
    "low",
    "high",
    "alive",
    "alive_low",
    "alive_high",
]


@dataclass(frozen=True, eq=False)
class Endings:
    """How each run of a finished tally ended. `resumed` of them were read from a journal."""

    tally: Tally
    resumed: int = 0

    @property
    def design(self) -> Design:
        return self.tally.design

    @property
    def scenario(self) -> Scenario:
        return self.design.scenario

    @property
    def concentration(self) -> str:
        """The index to show. CR3 is always 1 where no community has over three species."""
        return "cr3" if max(map(len, self.tally.species)) > 3 else "hhi"

    @cached_property
    def irregular_rates(self) -> list[Finding]:
        """In the equation of the first community, at the ends of the sweep."""
        if not problem_of(self.scenario).model.typed:
            return []
        with suppress(InputError):
            ends = {0, self.design.shape[1] - 1}
            return irregular_rates(run_once(self.design.draw(0, end), "ode") for end in ends)
        return []

    @cached_property
    def communities(self) -> pd.DataFrame:
        design = self.design
        community, position, engine = np.indices(design.shape).reshape(3, -1)
        table = pd.DataFrame({"community": community})
        table["engine"] = np.array(design.engines, object)[engine]
        if design.vary:
            table[design.vary] = np.array(design.values)[position]
        for name in MEASURES:
            table[name] = self.tally.measure(name).ravel()
        table["alive"] = table["alive"].astype("Int64" if self.tally.failures else int)
        seeds = np.fromiter(map(design.seed_of, range(design.communities)), np.int64)
        table["seed"] = seeds[community]
        table["failure"] = pd.Series(self.tally.failures, dtype=object)
        return table

    @cached_property
    def means(self) -> pd.DataFrame:
        rows = []
        for row, position, engine in self._groups():
            samples = {name: self.tally.measure(name)[:, position, engine] for name in MEASURES}
            failed = int(np.isnan(samples["alive"]).sum())
            finished = self.design.communities - failed
            row |= {
                "finished": finished,
                "failed": failed,
                "empty": int((samples["alive"] == 0).sum()),
            }
            for name, sample in samples.items():
                row |= _with_interval(name, sample, 0, self._highest(name, position))
            bands = band(samples["cr3"], CR3_BANDS)
            rows.append(
                row | {f"{word}_concentration": int((bands == word).sum()) for word in BANDS}
            )
        return pd.DataFrame(rows)

    @cached_property
    def differences(self) -> pd.DataFrame:
        rows = []
        for row, position, engine in self._groups():
            if engine:
                row["minus"] = self.design.engines[0]
                for name in MEASURES:
                    sample = self.tally.measure(name)[:, position]
                    most = self._highest(name, position)
                    row |= _with_interval(name, sample[:, engine] - sample[:, 0], -most, most)
                rows.append(row)
        return pd.DataFrame(rows)

    @cached_property
    def survival(self) -> pd.DataFrame:
        parts = []
        for row, position, engine in self._groups():
            names = self.tally.species[position]
            alive = self.tally.living[position, engine, : len(names)]
            total = np.count_nonzero(~np.isnan(self.tally.measure("alive")[:, position, engine]))
            columns = {"rank": np.arange(1, len(names) + 1), "name": names}
            columns |= dict(zip(("survival", "low", "high"), share_of(alive, total), strict=True))
            parts.append(pd.DataFrame(row | columns))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def thresholds(self) -> pd.DataFrame:
        design, rows = self.design, []
        if len(design.values) > 1:
            sample = np.stack([self.tally.measure("cr3"), self.tally.measure("alive")], axis=1)
            resampled = resampled_means(sample, self.scenario.seed)
            for engine, name in enumerate(design.engines):
                cr3, alive = resampled[:, 0, :, engine], resampled[:, 1, :, engine]
                for boundary, level in zip(_BOUNDARIES, CR3_BANDS, strict=True):
                    found = bracketed_crossing(design.values, cr3, level)
                    rows.append((name, boundary, level, *found, *at_crossing(alive, cr3, level)))
        return pd.DataFrame(rows, columns=_THRESHOLD_COLUMNS)

    def _groups(self) -> Iterator[tuple[dict[str, Any], int, int]]:
        """For each engine and value: the columns that name them, and their positions."""
        design = self.design
        for engine, name in enumerate(design.engines):
            for position in range(design.shape[1]):
                varied = {design.vary: design.values[position]} if design.vary else {}
                yield {"engine": name, **varied}, position, engine

    def _highest(self, name: str, position: int) -> float:
        return {"alive": len(self.tally.species[position]), "mean_density": np.inf}.get(name, 1.0)


def _with_interval(name: str, sample: np.ndarray, low: float, high: float) -> dict[str, float]:
    """The mean and its interval, cut to the range that is possible."""
    return with_bounds(name, np.clip(mean_of(sample), low, high).tolist())

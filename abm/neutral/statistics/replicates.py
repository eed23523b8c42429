"""The record of a simulated community: its tables, beside what theory expects."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from abm.neutral import theory
from abm.neutral.community import NeutralCommunity
from abm.neutral.simulation import Replicate
from abm.neutral.statistics import summaries


@dataclass(frozen=True, eq=False)
class Replicates:
    """The tables are described where users meet them, on `NeutralRuns`."""

    community: NeutralCommunity
    engine: str
    times: np.ndarray
    seed: int
    runs: list[Replicate]

    @property
    def moves(self) -> bool:
        """Whether time passes, or only the initial state was drawn."""
        return len(self.times) > 1

    @property
    def can_fix(self) -> bool:
        return self.moves and not self.community.newcomer_chance

    @cached_property
    def diversity(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "replicate": np.repeat(np.arange(len(self.runs)), len(self.times)),
                "time": np.tile(self.times, len(self.runs)),
                **{name: values.ravel() for name, values in self.over_time.items()},
            }
        )

    @cached_property
    def counts(self) -> np.ndarray:
        return np.array([run.history.counts for run in self.runs])

    @cached_property
    def abundances(self) -> pd.DataFrame:
        return _stacked([{"species": run.species, "count": run.counts} for run in self.runs])

    @cached_property
    def ranks(self) -> pd.DataFrame:
        return summaries.rank_table([run.counts for run in self.runs])

    @cached_property
    def octaves(self) -> pd.DataFrame:
        size = self.community.individuals
        rows = [summaries.octave_counts(run.counts, size) for run in self.runs]
        return summaries.octave_table(rows)

    @cached_property
    def species_area(self) -> pd.DataFrame:
        rows = np.array([list(run.areas.values()) for run in self.runs])
        return pd.DataFrame({"area": list(self.runs[0].areas), **summaries.band(rows)})

    @cached_property
    def lifetimes(self) -> pd.DataFrame:
        stays = [run.history.stays for run in self.runs]
        table = _stacked([{"arrived": stay[:, 0], "left": stay[:, 1]} for stay in stays])
        left = table.pop("left")
        lifetime = left.fillna(self.times[-1]) - table["arrived"]
        return table.assign(lifetime=lifetime, ended=left.notna())

    @cached_property
    def fixations(self) -> pd.DataFrame:
        rows = [
            (n, run.history.fixation_time, run.history.winner) for n, run in enumerate(self.runs)
        ]
        table = pd.DataFrame(rows, columns=["replicate", "time", "winner"])
        return table.assign(winner=table["winner"].astype("Int64").mask(table["winner"] < 0))

    @property
    def landscape(self) -> np.ndarray | None:
        return self.runs[0].sites if self.community.shape else None

    @property
    def genealogy(self) -> pd.DataFrame | None:
        return self.runs[0].ancestors

    @cached_property
    def over_time(self) -> dict[str, np.ndarray]:
        size = self.community.individuals
        squares = np.array([run.history.squares for run in self.runs])
        return {
            "richness": np.array([run.history.richness for run in self.runs]),
            "simpson": (size**2 - squares) / (size * (size - 1)),
        }

    @cached_property
    def expected(self) -> dict[str, np.ndarray]:
        """The exact expectations over time, where they are known."""
        community, size = self.community, self.community.individuals
        if community.shape or community.immigration or not community.is_neutral:
            return {}
        theta = theory.fundamental_number(community.speciation, size)
        stationary = community.initial == "stationary"
        start = 1 - 1 / (1 + theta) if stationary else self.over_time["simpson"][0, 0]
        known = {
            "simpson": theory.expected_heterozygosity(start, size, community.speciation, self.times)
        }
        if stationary:
            known["richness"] = np.full(len(self.times), theory.expected_richness(theta, size))
        return known

    def expected_fixation_time(self) -> float:
        community = self.community
        if not self.expected or community.speciation or community.initial == "monodominant":
            return math.nan
        distinct = community.initial == "distinct"
        counts = np.ones(community.individuals, int) if distinct else np.array(community.initial)
        return theory.mean_fixation_time(counts)

    def measures(self) -> pd.DataFrame:
        """Means over replicates with their standard errors, beside theory."""
        rows = {
            name: (values[:, -1], self.expected.get(name, [math.nan])[-1])
            for name, values in self.over_time.items()
        }
        if self.can_fix:
            rows["fixed"] = (self.fixations["time"].notna(), math.nan)
            # While any run is unfinished, the mean of the finished ones would be too short.
            if self.fixations["time"].notna().all():
                rows["fixation_time"] = (self.fixations["time"], self.expected_fixation_time())
        return pd.DataFrame(
            [
                (name, np.mean(values), pd.Series(values, dtype=float).sem(), expected)
                for name, (values, expected) in rows.items()
            ],
            columns=["measure", "mean", "standard_error", "theory"],
        )


def _stacked(parts: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    lengths = [len(next(iter(part.values()))) for part in parts]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return pd.DataFrame({"replicate": np.repeat(np.arange(len(parts)), lengths), **columns})

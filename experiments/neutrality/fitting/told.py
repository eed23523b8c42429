"""What the reports of all neutral fits share: the data, and how they were read."""

import math
from abc import abstractmethod
from collections import defaultdict
from typing import Any

import pandas as pd

from abm.neutral.statistics.estimates import Interval
from experiments.neutrality.fitting.samples import Sample
from experiments.output.report import Record, Report
from experiments.output.wording import listed, several


class SampleReport(Report[Record]):
    command = "neutral fit"

    def __init__(self, record: Record, sample: Sample, seed: int, options: dict[str, Any]) -> None:
        super().__init__(record)
        self.sample, self.seed, self.options = sample, seed, options
        self.individuals = int(sample.abundances["count"].sum())

    @abstractmethod
    def results(self) -> dict[str, Any]:
        """The model's own part of the JSON."""

    @abstractmethod
    def table(self) -> pd.DataFrame: ...

    def lead(self) -> list[str]:
        sample = self.sample
        apart = "" if sample.by_sample is None else f" in {sample.by_sample.shape[1]:,} samples"
        return [
            f"{sample.source}: {several(self.individuals, 'individual')} "
            f"of {len(sample.abundances):,} species{apart}.",
            sample.read_as.sentence(),
        ]

    def notes(self) -> list[str]:
        read_as, by_reason = self.sample.read_as, defaultdict(list)
        for what, why in read_as.left_out.items():
            by_reason[why].append(what)
        left_out = [f"Left out ({why}): {listed(what, 12)}." for why, what in by_reason.items()]
        return left_out + read_as.notes

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"abundances.csv": self.sample.abundances, **super().tables()}

    def table_text(self) -> str:
        return self.table().to_string(index=False, col_space=10)

    def document(self) -> dict[str, Any]:
        return {
            "individuals": self.individuals,
            "species": len(self.sample.abundances),
            **self.results(),
            "read_as": self.sample.read_as.to_dict(),
            "seed": self.seed,
        }

    def manifest(self) -> dict[str, Any]:
        return {"source": self.sample.source, "seed": self.seed, "options": self.options}


def shown(value: float, style: str = ".4g") -> str:
    return "–" if math.isnan(value) else f"{value:{style}}".replace("inf", "∞")


def estimates_table(estimates: dict[str, tuple[float, Interval]]) -> pd.DataFrame:
    """For reading: each estimate with its interval."""
    rows = [
        (name, shown(value, ".6g"), shown(low), shown(high))
        for name, (value, (low, high)) in estimates.items()
    ]
    return pd.DataFrame(rows, columns=["fit", "estimate", "95% from", "to"])

"""What the results of all neutral fits share."""

from typing import Any

import pandas as pd

from experiments.output.report import Record
from experiments.output.result import Result, from_report


class Fitted(Result[Record]):
    """A fit to counts of species.

    Attributes:
        abundances: The counts that were fitted, summed over any samples: species and count.
        read_as: How the table was understood, and what was left out.
        seed: The seed of any random draws.
    """

    abundances: pd.DataFrame = from_report("sample.abundances")
    read_as: dict[str, Any] = from_report(lambda report: report.sample.read_as.to_dict())
    seed: int = from_report()


def from_results(name: str) -> Any:
    """As `from_record`, for a part of the JSON."""
    return from_report(lambda report: report.results()[name])

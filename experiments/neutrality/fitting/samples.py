"""From a file, an array or a run to the abundances that are fitted."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.neutrality.fitting.census import last_census
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.counts.reading import read_counts
from sympatry.seeds import stream

_MOST_TO_SUBSAMPLE = 10**9 - 1


@dataclass(frozen=True)
class Sample:
    """`abundances` has the columns species and count, from commonest to rarest, without zeros."""

    source: str
    reading: str
    abundances: pd.DataFrame


def load_sample(given: Any, subsample: int | None, seed: int) -> Sample:
    if (census := last_census(given)) is not None:
        source, reading = "run", "the final counts of its first complete replicate"
        counts = read_counts(census, source)[0]
    else:
        source = Path(given).name if isinstance(given, str | PathLike) else "sample"
        counts, reading = read_counts(given, source)
    if subsample is not None:
        total = int(counts.sum())
        limits.check_limit("individuals", total, _MOST_TO_SUBSAMPLE, "Give a smaller sample.")
        taken = whole_number("subsample", subsample, 1, total)
        rng = np.random.default_rng(stream(seed, "subsample"))
        counts[:] = rng.multivariate_hypergeometric(counts.to_numpy(), taken)
        reading += f", of which {taken:,} of {total:,} individuals were drawn at random"
    limits.check_limit(
        "individuals in the sample",
        counts.sum(),
        limits.NEUTRAL_SAMPLE,
        "Set subsample to fit that many, drawn at random.",
    )
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    return Sample(source, reading, pd.DataFrame({"species": counts.index, "count": counts.array}))

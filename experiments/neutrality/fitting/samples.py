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
from sympatry.counts.totals import by_species
from sympatry.errors import InputError
from sympatry.seeds import stream
from sympatry.tables.choices import ReadAs

_MOST_TO_SUBSAMPLE = 10**9 - 1


@dataclass(frozen=True)
class Sample:
    """`abundances` has the columns species and count, from commonest to rarest, without zeros."""

    source: str
    read_as: ReadAs
    abundances: pd.DataFrame


def load_sample(given: Any, subsample: int | None, seed: int, **reading: Any) -> Sample:
    """`reading` holds the options of `read_counts` that the user gave."""
    if (census := last_census(given)) is not None:
        if reading:
            raise InputError(f"{next(iter(reading))}: it is for tables, not runs. Leave it out.")
        source, read_as = "run", ReadAs("the final counts of its first complete replicate")
        counts = by_species(source, census.to_numpy(np.int64), list(map(str, census.index)))
    else:
        source = Path(given).name if isinstance(given, str | PathLike) else "sample"
        counts, read_as = read_counts(given, **reading)
    if subsample is not None:
        total = int(counts.sum())
        limits.check_limit("individuals", total, _MOST_TO_SUBSAMPLE, "Give a smaller sample.")
        taken = whole_number("subsample", subsample, 1, total)
        rng = np.random.default_rng(stream(seed, "subsample"))
        counts[:] = rng.multivariate_hypergeometric(counts.to_numpy(), taken)
        read_as.notes.append(f"{taken:,} of the {total:,} individuals were drawn at random.")
    limits.check_limit(
        "individuals in the sample",
        counts.sum(),
        limits.NEUTRAL_SAMPLE,
        "Give --subsample N to fit that many, drawn at random.",
    )
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    return Sample(source, read_as, pd.DataFrame({"species": counts.index, "count": counts.array}))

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
from sympatry.counts.request import CountsReadAs, listed
from sympatry.counts.totals import by_species
from sympatry.errors import InputError
from sympatry.seeds import stream

_MOST_TO_SUBSAMPLE = 10**9 - 1


@dataclass(frozen=True)
class Sample:
    """`abundances` has the columns species and count, from commonest to rarest, without zeros."""

    source: str
    read_as: CountsReadAs
    abundances: pd.DataFrame
    #: Where samples are kept apart: the same species, with a column for each sample.
    by_sample: pd.DataFrame | None = None


def load_sample(given: Any, subsample: int | None, seed: int, **reading: Any) -> Sample:
    """All individuals together. `reading` holds the options of `read_counts` that the user gave."""
    if (census := last_census(given)) is not None:
        if reading:
            raise InputError(f"{next(iter(reading))}: it is for tables, not runs. Leave it out.")
        source, read_as = "run", CountsReadAs("the final counts of its first complete replicate")
        counts = by_species(source, census.to_numpy(np.int64), list(map(str, census.index)))
    else:
        source, (counts, read_as) = _source(given), read_counts(given, **reading)
    if subsample is not None:
        total = int(counts.sum())
        taken = whole_number("subsample", subsample, 1, total)
        counts[:] = _drawn(counts.to_numpy(), taken, _random(seed))
        read_as.notes.append(f"{taken:,} of the {total:,} individuals were drawn at random.")
    return Sample(source, read_as, _ranked(counts))


def load_samples(
    given: Any, subsample: int | None, seed: int, fewest: int, **reading: Any
) -> Sample:
    """At least `fewest` samples, kept apart. `subsample` is drawn from each."""
    if last_census(given) is not None:
        raise InputError("model: a run is one sample. Give a table of several, or leave model out.")
    source, (counts, read_as) = _source(given), read_counts(given, apart=True, **reading)
    counts = pd.DataFrame(counts)
    depths = counts.sum().to_numpy()
    least = 1 if subsample is None else whole_number("subsample", subsample, 1, int(depths.max()))
    if small := list(counts.columns[depths < least]):
        why = f"fewer than {least:,} individuals" if least > 1 else "no individuals"
        read_as.left_out[f"sample{'s' * (len(small) > 1)} {listed(small)}"] = why
        counts = counts.loc[:, depths >= least]
    if (found := counts.shape[1]) < fewest:
        remedy = (
            "Lower --subsample."
            if small and subsample
            else "Give a table of plots and species, or name the column of samples with "
            "--column sample=HEADING."
        )
        raise InputError(
            f"{source}: this model needs at least {fewest} samples with individuals, "
            f"and there {'is' if found == 1 else 'are'} {found}. {remedy}"
        )
    if subsample is not None:
        random = _random(seed)
        counts = counts.apply(lambda column: _drawn(column.to_numpy(), least, random))
        read_as.notes.append(f"{least:,} individuals were drawn at random from each sample.")
    abundances = _ranked(counts.sum(axis=1))
    return Sample(source, read_as, abundances, counts.loc[abundances["species"].to_numpy()])


def check_size(sample: Sample) -> None:
    """For Etienne's likelihood, whose work grows with the number of individuals."""
    each = "" if sample.by_sample is None else " from each sample"
    limits.check_limit(
        "individuals in the sample",
        sample.abundances["count"].sum(),
        limits.NEUTRAL_SAMPLE,
        f"Give --subsample N to fit that many, drawn at random{each}.",
    )


def _source(given: Any) -> str:
    return Path(given).name if isinstance(given, str | PathLike) else "sample"


def _random(seed: int) -> np.random.Generator:
    return np.random.default_rng(stream(seed, "subsample"))


def _drawn(counts: np.ndarray, taken: int, random: np.random.Generator) -> np.ndarray:
    limits.check_limit("individuals", counts.sum(), _MOST_TO_SUBSAMPLE, "Give a smaller sample.")
    return random.multivariate_hypergeometric(counts, taken)


def _ranked(counts: pd.Series) -> pd.DataFrame:
    counts = counts[counts > 0].sort_values(ascending=False, kind="stable")
    return pd.DataFrame({"species": counts.index, "count": counts.array})

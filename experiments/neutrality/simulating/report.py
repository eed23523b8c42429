"""A simulated community in words, tables and a page."""

from typing import Any

import numpy as np
import pandas as pd

from abm.neutral.statistics.replicates import Replicates
from experiments.neutrality.simulating.plots import CHARTS
from experiments.output.page import Page
from experiments.output.report import Report


def description(record: Replicates) -> str:
    community = record.community
    sides = " × ".join(f"{side:,}" for side in community.shape)
    where = f"on {sides} sites with dispersal {community.dispersal}" if sides else "well mixed"
    start = community.initial if isinstance(community.initial, str) else "the given counts"
    fitness = "" if community.is_neutral else ", unequal fitness"
    return (
        f"{community.individuals:,} individuals, {where}; speciation {community.speciation:g}, "
        f"immigration {community.immigration:g}{fitness}. Start: {start}. "
        f"Replicates: {len(record.runs):,}, on the {record.engine} engine, with seed {record.seed}."
    )


class NeutralRunsReport(Report[Replicates]):
    command = "neutral simulate"
    named = "Zero-sum community"

    def headline(self) -> str:
        richness, end = self.record.over_time["richness"][:, -1], self.record.times[-1]
        when = f"after {end:,.10g} generations" if end else "at the start"
        return f"{richness.mean():,.1f} species {when}{', on average' * (len(richness) > 1)}."

    def lead(self) -> list[str]:
        return [description(self.record)]

    def table(self) -> pd.DataFrame:
        names = {
            "richness": "final richness",
            "simpson": "final Simpson diversity",
            "fixed": "share of runs fixed",
            "fixation_time": "fixation time",
        }
        table = self.record.measures().replace({"measure": names}).dropna(axis=1, how="all")
        return table.rename(columns={"standard_error": "standard error"})

    def document(self) -> dict[str, Any]:
        return {**self.manifest(), **self.record.measures().set_index("measure").to_dict("index")}

    def manifest(self) -> dict[str, Any]:
        record = self.record
        return {
            "community": record.community.to_dict(),
            "engine": record.engine,
            "t_end": record.times[-1],
            "samples": len(record.times),
            "replicates": len(record.runs),
            "seed": record.seed,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        record = self.record
        names = ["diversity", "abundances", "ranks", "octaves", "species_area", "lifetimes"]
        names += ["genealogy"] * (record.moves and record.genealogy is not None)
        tables = self.record_tables(*names, *["fixations"] * record.can_fix)
        if record.community.listed_species:
            replicate, sample, species = np.indices(record.counts.shape).reshape(3, -1)
            columns = {"replicate": replicate, "time": record.times[sample], "species": species}
            tables["counts.csv"] = pd.DataFrame({**columns, "count": record.counts.ravel()})
        if record.landscape is not None:
            tables["landscape.csv"] = pd.DataFrame(np.atleast_2d(record.landscape))
        return tables

    def add_details(self, page: Page) -> None:
        fixed = all(len(run.counts) == 1 for run in self.record.runs)
        dull = ("ranks", "octaves") if fixed else ()
        CHARTS.add_to(page, self.record, [kind for kind in CHARTS if kind not in dull])

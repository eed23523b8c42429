"""Replicates of a zero-sum community: their tables and their report."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from abm.neutral import theory
from abm.neutral.community import NeutralCommunity
from abm.neutral.history import History
from abm.neutral.statistics import summaries
from experiments.neutrality.simulating.plots import FIGURES
from experiments.output.figures import axes_or_new, drawn
from experiments.output.page import Page
from experiments.output.result import Result
from sympatry.errors import InputError, unknown_name

if TYPE_CHECKING:
    from experiments.comparison.result import CrossCheck


class Replicate(NamedTuple):
    history: History
    #: The species left at the end, from commonest to rarest, and their counts.
    species: np.ndarray
    counts: np.ndarray
    areas: dict[int, float]
    sites: np.ndarray | None
    ancestors: pd.DataFrame | None


@dataclass(repr=False, eq=False)
class NeutralRuns(Result):
    """Replicates of a zero-sum community. Species are numbered, and time is in generations."""

    _command = "neutral simulate"

    community: NeutralCommunity
    engine: str
    times: np.ndarray
    seed: int
    _runs: list[Replicate]

    @cached_property
    def diversity(self) -> pd.DataFrame:
        """Richness over time, and Simpson's diversity: the chance that two individuals differ."""
        return pd.DataFrame(
            {
                "replicate": np.repeat(np.arange(len(self._runs)), len(self.times)),
                "time": np.tile(self.times, len(self._runs)),
                **{name: values.ravel() for name, values in self._over_time.items()},
            }
        )

    @cached_property
    def counts(self) -> np.ndarray:
        """Replicates × times × the species listed in `initial` or `metacommunity`."""
        return np.array([run.history.counts for run in self._runs])

    @cached_property
    def abundances(self) -> pd.DataFrame:
        """Each replicate's species at the end, from commonest to rarest."""
        return self._stacked([{"species": run.species, "count": run.counts} for run in self._runs])

    @cached_property
    def ranks(self) -> pd.DataFrame:
        """Final abundance by rank: the mean and 95% range over replicates."""
        return summaries.rank_table([run.counts for run in self._runs])

    @cached_property
    def octaves(self) -> pd.DataFrame:
        """Final species in Preston's octaves: the mean and 95% range over replicates."""
        size = self.community.individuals
        rows = [summaries.octave_counts(run.counts, size) for run in self._runs]
        return summaries.octave_table(rows)

    @cached_property
    def species_area(self) -> pd.DataFrame:
        """Final richness by quadrat area: the mean and 95% range. Empty when well mixed."""
        rows = np.array([list(run.areas.values()) for run in self._runs])
        return pd.DataFrame({"area": list(self._runs[0].areas), **summaries.band(rows)})

    @cached_property
    def lifetimes(self) -> pd.DataFrame:
        """The stay of each species that arrived during a run. Unless `ended`, it is still going."""
        stays = [run.history.stays for run in self._runs]
        table = self._stacked([{"arrived": stay[:, 0], "left": stay[:, 1]} for stay in stays])
        left = table.pop("left")
        lifetime = left.fillna(self.times[-1]) - table["arrived"]
        return table.assign(lifetime=lifetime, ended=left.notna())

    @cached_property
    def fixations(self) -> pd.DataFrame:
        """When one species first held every site, and which; missing where none did."""
        rows = [
            (n, run.history.fixation_time, run.history.winner) for n, run in enumerate(self._runs)
        ]
        table = pd.DataFrame(rows, columns=["replicate", "time", "winner"])
        return table.assign(winner=table["winner"].astype("Int64").mask(table["winner"] < 0))

    @property
    def landscape(self) -> np.ndarray | None:
        """In space, the species on each site at the end of the first replicate."""
        return self._runs[0].sites if self.community.shape else None

    @property
    def genealogy(self) -> pd.DataFrame | None:
        """On the mesa engine, the first replicate's living individuals and their ancestors."""
        return self._runs[0].ancestors

    def crosscheck(self, *, tolerance: float = 0.05) -> "CrossCheck":
        """Judge these runs against the neutral mean field, dxᵢ/dt = m(pᵢ − xᵢ)."""
        from experiments.neutrality.simulating.mean_field import judge_mean_field

        return judge_mean_field(self, tolerance)

    def plot(self, ax: Axes | None = None, *, kind: str | None = None) -> Axes:
        """Draw "ranks", "octaves", "richness", "simpson", "shares", "lifetimes", "fixation",
        "landscape", "species_area" or "genealogy"."""
        kind = kind or "ranks"
        if kind not in FIGURES:
            raise unknown_name("kind", kind, FIGURES)
        if kind not in self._kinds:
            raise InputError(f"kind: the {kind} figure needs {FIGURES[kind].needs}.")
        ax = axes_or_new(ax)
        FIGURES[kind].draw(self, ax)
        return ax

    @property
    def _kinds(self) -> list[str]:
        return [kind for kind, figure in FIGURES.items() if figure.applies(self)]

    @staticmethod
    def _stacked(parts: list[dict[str, np.ndarray]]) -> pd.DataFrame:
        lengths = [len(next(iter(part.values()))) for part in parts]
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return pd.DataFrame({"replicate": np.repeat(np.arange(len(parts)), lengths), **columns})

    @cached_property
    def _over_time(self) -> dict[str, np.ndarray]:
        size = self.community.individuals
        squares = np.array([run.history.squares for run in self._runs])
        return {
            "richness": np.array([run.history.richness for run in self._runs]),
            "simpson": (size**2 - squares) / (size * (size - 1)),
        }

    @cached_property
    def _theory(self) -> dict[str, np.ndarray]:
        """The exact expectations over time, where they are known."""
        community, size = self.community, self.community.individuals
        if community.shape or community.immigration or not community.is_neutral:
            return {}
        theta = theory.fundamental_number(community.speciation, size)
        stationary = community.initial == "stationary"
        start = 1 - 1 / (1 + theta) if stationary else self._over_time["simpson"][0, 0]
        known = {
            "simpson": theory.expected_heterozygosity(start, size, community.speciation, self.times)
        }
        if stationary:
            known["richness"] = np.full(len(self.times), theory.expected_richness(theta, size))
        return known

    def _expected_fixation_time(self) -> float:
        community = self.community
        if not self._theory or community.speciation or community.initial == "monodominant":
            return math.nan
        distinct = community.initial == "distinct"
        counts = np.ones(community.individuals, int) if distinct else np.array(community.initial)
        return theory.mean_fixation_time(counts)

    def _measures(self) -> pd.DataFrame:
        """Means over replicates with their standard errors, beside theory."""
        rows = {
            name: (values[:, -1], self._theory.get(name, [math.nan])[-1])
            for name, values in self._over_time.items()
        }
        if "fixation" in self._kinds:
            rows["fixed"] = (self.fixations["time"].notna(), math.nan)
            # While any run is unfinished, the mean of the finished ones would be too short.
            if self.fixations["time"].notna().all():
                rows["fixation_time"] = (self.fixations["time"], self._expected_fixation_time())
        return pd.DataFrame(
            [
                (name, np.mean(values), pd.Series(values, dtype=float).sem(), expected)
                for name, (values, expected) in rows.items()
            ],
            columns=["measure", "mean", "standard_error", "theory"],
        )

    def _shown_measures(self) -> pd.DataFrame:
        names = {
            "richness": "final richness",
            "simpson": "final Simpson diversity",
            "fixed": "share of runs fixed",
            "fixation_time": "fixation time",
        }
        table = self._measures().replace({"measure": names}).dropna(axis=1, how="all")
        return table.rename(columns={"standard_error": "standard error"})

    def _headline(self) -> str:
        richness = self._over_time["richness"][:, -1].mean()
        when = f"after {self.times[-1]:,.10g} generations" if self.times[-1] else "at the start"
        return f"{richness:,.1f} species {when}" + ", on average" * (len(self._runs) > 1)

    def _description(self) -> str:
        community = self.community
        sides = " × ".join(f"{side:,}" for side in community.shape)
        where = f"on {sides} sites with dispersal {community.dispersal}" if sides else "well mixed"
        start = community.initial if isinstance(community.initial, str) else "the given counts"
        fitness = "" if community.is_neutral else ", unequal fitness"
        return (
            f"{community.individuals:,} individuals, {where}; speciation {community.speciation:g}, "
            f"immigration {community.immigration:g}{fitness}. Start: {start}. "
            f"Replicates: {len(self._runs):,}, on the {self.engine} engine, with seed {self.seed}."
        )

    def summary(self) -> str:
        table = self._shown_measures().to_string(
            index=False, na_rep="–", float_format="{:.5g}".format
        )
        return f"{self._headline()}.\n{self._description()}\n\n{table}"

    def to_dict(self) -> dict[str, Any]:
        return {**self._record(), **self._measures().set_index("measure").to_dict("index")}

    def _record(self) -> dict[str, Any]:
        return {
            "community": self.community.to_dict(),
            "engine": self.engine,
            "t_end": self.times[-1],
            "samples": len(self.times),
            "replicates": len(self._runs),
            "seed": self.seed,
        }

    def _tables(self) -> dict[str, pd.DataFrame]:
        names = ["diversity", "abundances", "ranks", "octaves"]
        names += [n for n in ("species_area", "lifetimes", "genealogy") if n in self._kinds]
        names += ["fixations"] * ("fixation" in self._kinds)
        tables = {f"{name}.csv": getattr(self, name) for name in names}
        if self.community.listed_species:
            replicate, sample, species = np.indices(self.counts.shape).reshape(3, -1)
            columns = {"replicate": replicate, "time": self.times[sample], "species": species}
            tables["counts.csv"] = pd.DataFrame({**columns, "count": self.counts.ravel()})
        if self.landscape is not None:
            tables["landscape.csv"] = pd.DataFrame(np.atleast_2d(self.landscape))
        return tables

    def _overview(self) -> Page:
        page = Page("Zero-sum community", self._headline(), [self._description()])
        return page.table(self._shown_measures())

    def _report(self) -> Page:
        page = self._overview()
        fixed = all(len(run.counts) == 1 for run in self._runs)
        for kind in self._kinds:
            if fixed and kind in ("ranks", "octaves"):
                continue
            page.figure(kind, drawn(partial(self.plot, kind=kind)), FIGURES[kind].caption)
        return page

"""One threshold: the equation's, and the individuals' at each size."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from experiments.inference.tables import stacked
from experiments.runs.choice import chosen_engine
from experiments.thresholds.crossings import Crossings
from experiments.thresholds.environments import random_thresholds
from experiments.thresholds.equation import EquationThresholds, equation_thresholds
from experiments.thresholds.individuals import AtSize, Runs, exactly
from experiments.thresholds.question import Event, Span
from ode.master.chain import build_chain, first_ceilings
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, in_random_world

#: About how many runs a search takes at one size.
_USUAL_RUNS = 1_000


@dataclass(frozen=True, eq=False)
class Thresholds:
    scenario: Scenario
    span: Span
    event: Event
    equation: EquationThresholds
    sizes: list[AtSize]
    engine: str
    precision: float | None
    replicates: int

    @property
    def by_source(self) -> list[tuple[str, float | None, Crossings]]:
        """The source, the size if it has one, and the crossings."""
        return [
            ("ode", None, self.equation.long_run),
            ("ode_at_horizon", None, self.equation.horizon),
            *(("agents", at.size, at.crossings) for at in self.sizes),
        ]

    @property
    def agents(self) -> pd.DataFrame:
        columns = ["size", "value", "low", "high", "status", "replicates"]
        table = pd.DataFrame([at.fields() for at in self.sizes], columns=columns)
        return table.astype(dict.fromkeys(columns[1:4], float))

    @property
    def crossings(self) -> pd.DataFrame:
        rows = [
            {"source": source, "size": size, **record}
            for source, size, crossings in self.by_source
            for record in crossings.records()
        ]
        columns = ["source", "size", "value", "low", "high", "rising", "method"]
        return pd.DataFrame(rows, columns=columns)

    @property
    def curve(self) -> pd.DataFrame:
        columns = ["size", "value", "runs", "probability", "low", "high"]
        return stacked([at.curve.assign(size=at.whole_size) for at in self.sizes], columns)


def locate(
    scenario: Scenario,
    span: Span,
    event: Event,
    sizes: Sequence[float],
    engine: str,
    precision: float | None,
    replicates: int,
    runner: Runner,
) -> Thresholds:
    sized = [scenario.replace({"size": size}) for size in sizes if engine != "ode"]
    if engine == "master":
        largest = span.at(scenario, 0.5, size=max(sizes))
        build_chain(largest, first_ceilings(largest))
        agents = [exactly(each, span, event) for each in sized]
    else:
        ends = (span.at(scenario, end, size=max(sizes)) for end in (0, 1))
        engine = chosen_engine(engine, ends, min(replicates, _USUAL_RUNS))
        searches = [Runs(each, span, event, engine) for each in sized]
        agents = [runs.search(runner, precision, replicates) for runs in searches]
    find = random_thresholds if in_random_world(scenario) else equation_thresholds
    equation = find(scenario, span, event)
    return Thresholds(scenario, span, event, equation, agents, engine, precision, replicates)

"""The files that the page hands out."""

import pandas as pd

from experiments.live.run import LiveRun
from experiments.output.folder import without_formulas
from sympatry.scenario.scenario import Scenario
from sympatry.scenario.writing import toml_text
from sympatry.trajectories import Trajectories


def scenario_file(scenario: Scenario) -> bytes:
    return toml_text(scenario.to_dict()).encode("utf-8", "replace")


def run_file(run: LiveRun) -> bytes:
    """The agents so far, beside the equation."""
    reached, names = run.sample + 1, run.scenario.populations
    columns = {
        "time": run.scenario.times[:reached].repeat(len(names)),
        "species": list(names) * reached,
        "agents": run.observed[:reached].ravel(),
        "equation": run.predicted[:reached].ravel(),
    }
    return _csv(pd.DataFrame(columns))


def repeats_file(runs: Trajectories) -> bytes:
    """As `sympatry run` writes trajectories.csv."""
    return _csv(runs.to_frame())


def _csv(table: pd.DataFrame) -> bytes:
    text = without_formulas(table).to_csv(index=False, lineterminator="\n", float_format="%.10g")
    return text.encode("utf-8", "replace")

"""The individuals left at the end of a run, so that any model's output can be tested."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments.neutrality.simulating.result import NeutralRuns
from experiments.output.folder import MANIFEST
from experiments.output.stored import open_results
from sympatry.errors import InputError
from sympatry.scenario.scenario import problem_of
from sympatry.trajectories import Trajectories


def final_counts(runs: Trajectories) -> np.ndarray:
    """Individuals at the horizon over the whole habitat, as replicates × species."""
    _check_engine(runs.engine)
    return runs.amounts[:, -1, : len(runs.scenario.species)].sum(axis=-1, dtype=np.int64)


def last_census(given: Any) -> pd.Series | None:
    """Counts by species in a run's first complete replicate; None if `given` is no run."""
    if isinstance(given, str | PathLike):
        return _stored_census(Path(given)) if _is_result_folder(Path(given)) else None
    if isinstance(given, NeutralRuns):
        return _first_replicate(given.abundances)
    runs = getattr(given, "arrays", given)
    if not isinstance(runs, Trajectories):
        return None
    counts = final_counts(runs.completed())
    _check_complete(len(counts))
    return pd.Series(counts[0], runs.scenario.species)


def _first_replicate(abundances: pd.DataFrame) -> pd.Series:
    return abundances.query("replicate == 0").set_index("species")["count"]


def _is_result_folder(path: Path) -> bool:
    try:
        return (path / MANIFEST).is_file()
    except OSError:
        return False


def _stored_census(folder: Path) -> pd.Series:
    stored = open_results(folder)
    command, tables = stored.manifest.get("command"), stored.tables
    if command == "neutral simulate" and "abundances" in tables:
        return _first_replicate(tables["abundances"])
    if command != "run" or "trajectories" not in tables or (scenario := stored.scenario) is None:
        raise InputError(
            f"sample: {folder} holds no run. Give a folder that `sympatry run` or "
            "`sympatry neutral simulate` wrote."
        )
    _check_engine(stored.manifest["engine"])
    rows = tables["trajectories"]
    last = rows[np.isclose(rows["time"], scenario.t_end, rtol=1e-9, atol=0)]
    _check_complete(len(last))
    densities = last["density"].to_numpy()[: len(scenario.species)]
    counts = densities * problem_of(scenario).per_habitat
    return pd.Series(counts.round(), scenario.species)


def _check_engine(engine: str) -> None:
    if engine == "ode":
        raise InputError(
            "sample: the equation has densities, not individuals. Run the fast or mesa engine."
        )


def _check_complete(found: int) -> None:
    if not found:
        raise InputError("sample: no replicate reached the horizon. Lower t_end, and run again.")

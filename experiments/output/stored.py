"""Opens a result folder again."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.output.folder import ResultFolder
from sympatry.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class StoredResults:
    """A folder's `manifest`, the `summary` that `--json` prints, and its `tables` by name."""

    manifest: dict[str, Any]
    summary: dict[str, Any] | None
    tables: dict[str, pd.DataFrame]

    @property
    def scenario(self) -> Scenario | None:
        """The scenario that was run, with its seed, if the command took one."""
        fields = self.manifest.get("scenario")
        name = self.manifest.get("name", "scenario")
        return Scenario(name=name, **fields) if isinstance(fields, dict) else None


def open_results(path: str | Path) -> StoredResults:
    """Open a folder of results that any command of this or an earlier release wrote.

    Args:
        path: The folder.

    Returns:
        Its `manifest`, `summary`, `tables` by name, and `scenario`.

    Examples:
        >>> folder = sy.run("gause", engine="ode").save("gause-ode")
        >>> trajectories = sy.open_results(folder).tables["trajectories"]
    """
    folder = ResultFolder.open(path)
    summary = folder.path / "summary.json"
    return StoredResults(
        folder.manifest,
        json.loads(summary.read_text(encoding="utf-8")) if summary.exists() else None,
        {file.stem: folder.read_table(file.name) for file in sorted(folder.path.glob("[!.]*.csv"))},
    )

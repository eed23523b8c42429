"""What every experiment's result can do: describe itself, show in a notebook, and be saved."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from experiments.output.folder import ResultFolder
from experiments.output.page import Page

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ABC):
    """Dataclass subclasses pass `repr=False`, to keep the summary as their repr."""

    _command: ClassVar[str]

    @abstractmethod
    def summary(self) -> str:
        """A few lines of plain text, as the command prints them."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""

    @abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main figure, and return its axes."""

    @abstractmethod
    def _record(self) -> dict[str, Any]:
        """For the manifest: all that is needed to repeat the work."""

    @abstractmethod
    def _tables(self) -> dict[str, pd.DataFrame]:
        """The tables to save, by file name."""

    @abstractmethod
    def _overview(self) -> Page:
        """The headline and main table, without figures: what a notebook shows."""

    def _report(self) -> Page:
        """The full report; subclasses add figures and detail to the overview."""
        return self._overview()

    def _failure(self) -> str | None:
        """Why the work fell short, if it did. The command then exits with 1."""
        return None

    def save(self, path: str | Path) -> Path:
        """Write the manifest, tables, figures and report.html into a new or empty folder."""
        folder = ResultFolder.create(path, self._command, self._record())
        self._write(folder)
        return folder.path

    def _write(self, folder: ResultFolder) -> None:
        for name, table in self._tables().items():
            folder.write_table(name, table)
        folder.write_json("summary.json", self.to_dict())
        self._report().save(folder)
        folder.finish("failed" if self._failure() else "complete")

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._overview().fragment()

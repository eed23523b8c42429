"""What every public result can do: describe itself, show in a notebook, and be saved."""

from abc import ABC, abstractmethod
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from experiments.output.folder import ResultFolder
from experiments.output.progress import show_progress
from experiments.output.report import Report
from sympatry.legible import Printable, legible

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(ABC):
    """A subclass adds the attributes and plots that users may rely on, and nothing else."""

    def __init__(self, report: Report) -> None:
        self._told = report

    def summary(self) -> str:
        """A few lines of plain text, as the command prints them."""
        return Printable(self._told.as_text())

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return self._told.as_json()

    @abstractmethod
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the main figure, and return its axes."""

    @show_progress()
    def save(self, path: str | Path) -> Path:
        """Write the manifest, tables, figures and report.html into a new or empty folder.

        Args:
            path: The folder, which is returned.
        """
        report = self._told
        folder = ResultFolder.create(path, report.command, report.manifest())
        report.write(folder)
        return folder.path

    def __repr__(self) -> str:
        return legible(self.summary())

    def _repr_html_(self) -> str:
        return self._told.as_notebook().fragment()


def report_of(result: Result) -> Report:
    """The report behind a result, for the code that prints or saves it."""
    return result._told


def from_record() -> Any:
    """In a result's class, `means: pd.DataFrame = from_record()` offers the record's `means`.

    It is fetched on first use, so a table that the record works out lazily stays lazy.
    """
    fetch: cached_property[Any] = cached_property(
        lambda result: getattr(report_of(result).record, str(fetch.attrname))
    )
    return fetch

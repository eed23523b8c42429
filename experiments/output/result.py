"""What every public result can do: describe itself, show in a notebook, and be saved."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, cast

import pandas as pd

from experiments.output.charts import Charts
from experiments.output.figures import SIZE, Size, draw_on
from experiments.output.folder import ResultFolder
from experiments.output.lazy import Axes
from experiments.output.progress import show_progress
from experiments.output.report import Record, Report
from sympatry.legible import Printable, legible

_Part = str | Callable[[Any], Any]


class Result(ABC, Generic[Record]):
    """A subclass names its `report`, adds what users may rely on, and nothing else."""

    _told_by: ClassVar[type[Report]]

    def __init_subclass__(cls, report: type[Report] | None = None) -> None:
        super().__init_subclass__()
        if report:
            cls._told_by = report

    def __init__(self, record: Record, *context: Any) -> None:
        self._told = self._told_by(record, *context)

    def summary(self) -> str:
        """A few lines of plain text, as the command prints them, and why any work fell short."""
        text, failure = self._told.as_text(), self._told.failure()
        return Printable(f"{text}\n\n{failure}" if failure and failure not in text else text)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`, but that NaN and infinities are not null."""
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


def record_of(result: Result[Record]) -> Record:
    return result._told.record


def from_record(how: _Part = "") -> Any:
    """In a result's class, `means: pd.DataFrame = from_record()` offers the record's `means`.

    `how` is another attribute, or a function of the record. It is fetched on first use.
    """
    return _offered(record_of, how)


def from_report(how: _Part = "") -> Any:
    """As `from_record`, for words and the like: `notes = from_report(SizeReport.notes)`."""
    return _offered(report_of, how)


def _offered(source: Callable[[Result], Any], how: _Part) -> Any:
    @show_progress()
    def fetch(result: Result) -> Any:
        part = attrgetter(how or str(offered.attrname)) if isinstance(how, str) else how
        found = part(source(result))
        # A user's changes to a table must not reach the summary or the saved files.
        return found.copy() if isinstance(found, pd.DataFrame) else found

    offered = cached_property(fetch)
    return offered


class _Plot(Protocol):
    def __call__(self, ax: Axes | None = None) -> Axes: ...


class _PlotOfKind(Protocol):
    def __call__(self, ax: Axes | None = None, *, kind: str = ...) -> Axes: ...


def drawing(draw: Callable[..., None], size: Size = SIZE) -> _Plot:
    """In a result's class, `plot = drawing(plots.plot_map)` offers that figure of the record."""

    @show_progress()
    def plot(self: Result, ax: "Axes | None" = None) -> "Axes":
        return draw_on(ax, draw, record_of(self), size=size)

    plot.__doc__ = draw.__doc__
    return cast(_Plot, plot)


def drawing_any(charts: Charts, usual: str) -> _PlotOfKind:
    """As `drawing`, for a choice of figures by `kind`."""

    def plot(self: Result, ax: "Axes | None" = None, *, kind: str = usual) -> "Axes":
        return charts.plot(kind or usual, record_of(self), ax)

    kinds = "".join(f'\n"{kind}": {chart.caption}' for kind, chart in charts.items())
    plot.__doc__ = f"Draw one `kind` of figure.\n{kinds}"
    return cast(_PlotOfKind, plot)

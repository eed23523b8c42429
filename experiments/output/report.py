"""How a record is told: on the terminal, as JSON, in a notebook and in a result folder."""

from abc import ABC, abstractmethod
from operator import attrgetter
from typing import Any, ClassVar, Generic, TypeVar

import pandas as pd

from experiments.output.folder import ResultFolder
from experiments.output.page import Page, Tone
from experiments.output.readings import Reading

Record = TypeVar("Record")
_APPROXIMATE = (
    "This result is approximate: the leap engine takes the events of large populations many at a "
    "time, with an error far below their noise."
)


def fields(source: object, *names: str, **renamed: str) -> dict[str, Any]:
    """For JSON: these attributes, and others under new names. A table becomes its rows."""
    paths = {name: name for name in names} | renamed
    values = {name: attrgetter(path)(source) for name, path in paths.items()}
    return {
        name: value.to_dict("records") if isinstance(value, pd.DataFrame) else value
        for name, value in values.items()
    }


class Report(ABC, Generic[Record]):
    """The words, tables and figures for one kind of record. Users never hold one.

    A subclass gives the parts. `summary`, `overview` and `page` put them together, and are
    overridden only for another layout.
    """

    #: As the manifest names it.
    command: ClassVar[str]
    #: The small print above the headline of a page, with {} for a scenario's name.
    named: ClassVar[str]
    #: A page folds a longer table away, and the terminal leaves out its middle.
    most_rows: ClassVar[int] = 1000
    #: The record's tables to save, each under its own name unless it is paired with another.
    saved: ClassVar[tuple[str | tuple[str, str], ...]] = ()

    def __init__(self, record: Record) -> None:
        self.record = record

    def title(self) -> str:
        return self.named

    @abstractmethod
    def headline(self) -> str:
        """The answer, in one sentence."""

    @abstractmethod
    def document(self) -> dict[str, Any]:
        """What `--json` prints and summary.json holds."""

    @abstractmethod
    def manifest(self) -> dict[str, Any]:
        """All that is needed to repeat the work."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables to save, by file name."""
        pairs = ((each, each) if isinstance(each, str) else each for each in self.saved)
        tables = {f"{file}.csv": getattr(self.record, name) for file, name in pairs}
        return {file: table for file, table in tables.items() if table is not None}

    def record_tables(self, *names: str) -> dict[str, pd.DataFrame]:
        """For `tables`: the record's attributes of these names, less those that are empty."""
        return {f"{name}.csv": table for name in names if len(table := getattr(self.record, name))}

    def subject(self) -> str:
        """What was studied: the summary's first line, if it has one."""
        return ""

    def lead(self) -> list[str]:
        """Sentences under the headline."""
        return []

    def table(self) -> pd.DataFrame | None:
        """The main table, for reading."""
        return None

    def table_key(self) -> str:
        """What the numbers in that table are."""
        return ""

    def notes(self) -> list[str]:
        """What limits the answer. They follow the table."""
        return []

    def tone(self) -> Tone:
        return "open" if self.failure() else "plain"

    def failure(self) -> str | None:
        """Why the work fell short, if it did. The command then exits with 1."""
        return getattr(self.record, "failure", None)

    def reading(self) -> Reading | None:
        """The events of a typed model, if the report is about one."""
        return None

    def approximate(self) -> bool:
        """Whether the answer rests on runs that are not exact."""
        return False

    def add_main_figure(self, page: Page) -> None:
        """Add the figure that shows the answer. It goes between the headline and the table."""

    def add_model(self, page: Page) -> None:
        """Add what was studied. It follows the table."""

    def add_details(self, page: Page) -> None:
        """Add the other figures, and whatever else report.html holds beyond the overview."""

    def headlines(self) -> list[str]:
        """The headline, and that it rests on leaping or on an inferred reading if it does."""
        reading = self.reading()
        provisos = [self.approximate() and _APPROXIMATE, reading and reading.proviso]
        return [self.headline(), *(proviso for proviso in provisos if proviso)]

    def summary(self) -> str:
        """The answer as plain text. A command states the failure apart, on standard error."""
        opening, table = [*self.headlines(), *self.lead()], [self.table_text(), self.table_key()]
        return self.paragraphs([self.subject()], opening, table, self.printed_notes())

    def printed_notes(self) -> list[str]:
        return self.notes()

    def table_text(self) -> str:
        if (table := self.table()) is None:
            return ""
        return table.to_string(
            index=False, na_rep="–", float_format="%.5g", max_rows=self.most_rows
        )

    @staticmethod
    def paragraphs(*blocks: list[str]) -> str:
        """Blocks of lines, with an empty line between those that hold any text."""
        return "\n\n".join(filter(None, ("\n".join(filter(None, lines)) for lines in blocks)))

    def cover(self) -> Page:
        """A page with the title, headline and lead, and the failure unless the lead tells it."""
        lead, failure = self.lead(), self.failure()
        if failure and not any(failure in sentence for sentence in lead):
            lead = [*lead, failure]
        headline, *proviso = self.headlines()
        return Page(self.title(), headline, [*proviso, *lead], self.tone())

    def overview(self) -> Page:
        """The answer without figures, for a notebook and the top of report.html."""
        page = self.cover()
        if (table := self.table()) is not None:
            page.table(table, f"All {len(table):,} rows", self.most_rows).text(self.table_key())
        return page.bullets(self.notes())

    def page(self) -> Page:
        """report.html."""
        page = self.overview()
        table_and_notes, page.blocks = page.blocks, []
        self.add_main_figure(page)
        page.blocks += table_and_notes
        self.add_model(page)
        self.add_details(page)
        return page

    def as_text(self) -> str:
        """What the command prints."""
        reading = self.reading()
        return self.paragraphs([self.summary()], [reading.text() if reading else ""])

    def as_json(self) -> dict[str, Any]:
        reading = self.reading()
        document = self.document() | ({"approximate": True} if self.approximate() else {})
        return document | ({"reading": reading.fields()} if reading else {})

    def as_notebook(self) -> Page:
        reading = self.reading()
        return reading.add_to(self.overview()) if reading else self.overview()

    def write(self, folder: ResultFolder) -> None:
        for name, table in self.tables().items():
            folder.write_table(name, table)
        folder.write_json("summary.json", self.as_json())
        self.page().save(folder)
        folder.finish("failed" if self.failure() else "complete")

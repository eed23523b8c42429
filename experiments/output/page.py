"""Self-contained HTML pages, built from a few kinds of block. All text is escaped."""

import base64
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any, Literal, Self

import jinja2
import pandas as pd
from markupsafe import Markup

from experiments.output.figures import SIZE, Size, drawn, png_bytes
from experiments.output.folder import ResultFolder, package_versions
from experiments.output.formulas import typeset
from experiments.output.lazy import Figure

Tone = Literal["good", "bad", "open", "plain"]
#: On the page, to an inch of a figure. Its lettering is then about as large as the text.
_PIXELS = 104


@dataclass
class Page:
    """A report: a headline in plain words, a few sentences under it, then blocks in order."""

    title: str
    headline: str
    lead: list[str] = field(default_factory=list)
    tone: Tone = "plain"
    blocks: list[dict[str, Any]] = field(default_factory=list)
    #: PNG files, by name.
    figures: dict[str, bytes] = field(default_factory=dict)

    def heading(self, text: str) -> Self:
        return self._add("heading", text=text)

    def text(self, text: str) -> Self:
        return self._add("text", text=text) if text else self

    def bullets(self, lines: list[str]) -> Self:
        return self._add("bullets", lines=lines) if lines else self

    def code(self, text: str, folded: str = "") -> Self:
        """Preformatted text, hidden behind the words `folded` if they are given."""
        return self._add("code", text=text, folded=folded)

    def table(self, table: pd.DataFrame, folded: str = "", beyond: int = 0) -> Self:
        """A table without its index, hidden behind the words `folded` if it is `beyond` so long."""
        return self._add("table", html=_as_html(table), folded=folded * (len(table) > beyond))

    def side_by_side(self, tables: list[pd.DataFrame]) -> Self:
        """Small tables in a row, as far as they fit."""
        return self._add("tables", tables=list(map(_as_html, tables))) if tables else self

    def figure(self, name: str, figure: Figure, caption: str) -> Self:
        """A figure, which `save` also writes to figures/NAME.png."""
        self.figures[name] = png_bytes(figure)
        return self.image(self.figures[name], "image/png", caption, figure.get_figwidth())

    def plot(
        self, name: str, caption: str, draw: Callable[..., object], *given: Any, size: Size = SIZE
    ) -> Self:
        """A figure of one plot, which `draw(*given, ax=...)` draws."""
        return self.figure(name, drawn(draw, *given, size=size), caption)

    def image(self, content: bytes, media_type: str, caption: str, inches: float = 0) -> Self:
        source = f"data:{media_type};base64,{base64.b64encode(content).decode()}"
        return self._add("image", source=source, caption=caption, width=round(_PIXELS * inches))

    def formulas(self, lines: list[str]) -> Self:
        """LaTeX formulas that the program built, typeset without scripts or web fonts."""
        # All or none, should one of them fail.
        for line, picture in [(line, typeset(line)) for line in lines]:
            source = "data:image/svg+xml;base64," + base64.b64encode(picture).decode()
            self._add("formula", source=source, text=line)
        return self

    def fold(self, words: str) -> Self:
        """Hide the last block behind these words, if there are any."""
        self.blocks[-1]["folded"] = words
        return self

    def html(self) -> str:
        """The whole document."""
        return _template("page.html").render(page=self, versions=package_versions())

    def fragment(self) -> str:
        """The page's body alone, for a notebook cell."""
        return _template("body.html").render(page=self)

    def save(self, folder: ResultFolder) -> None:
        for name, content in self.figures.items():
            folder.write(f"figures/{name}.png", partial(Path.write_bytes, data=content))
        folder.write_text("report.html", self.html())

    def _add(self, kind: str, **content: Any) -> Self:
        self.blocks.append({"kind": kind, **content})
        return self


def _as_html(table: pd.DataFrame) -> Markup:
    return Markup(
        table.to_html(index=False, border=0, na_rep="–", float_format=_number, escape=True)
    )


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e15 else f"{value:.4g}"


@cache
def _template(name: str) -> jinja2.Template:
    loader = jinja2.PackageLoader("experiments.output")
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template(name)

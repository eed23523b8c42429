"""Text for streams that cannot encode all of it: `Σⱼ μᵢ − 1` becomes `sum_j mu_i - 1`."""

import html
import io
import re
import sys
import unicodedata
from typing import Any, TextIO

_SIGNS = {
    "−": "-",
    "×": "x",
    "·": "*",
    "÷": "/",
    "±": "+/-",
    "…": "...",
    "≈": "~",
    "→": "->",
    "≠": "!=",
    "≤": "<=",
    "≥": ">=",
    "⟨": "<",
    "⟩": ">",
    "⌊": "floor(",
    "⌋": ")",
    "∂": "d",
}
_WORDS = {
    "Σ": "sum",
    "∑": "sum",
    "Π": "prod",
    "∏": "prod",
    "√": "sqrt",
    "∞": "inf",
    "∇": "nabla",
    "λ": "lambda",
    "Λ": "Lambda",  # Unicode spells it "lamda".
}
_GREEK = "Α-Ωα-ωΆΈ-ΊΌΎ-ΐΪ-ΰϊ-ώἀ-ῼ"
#: What is replaced whole or not at all: half of an exponent would read as another number.
_PIECE = re.compile(
    "(?P<raised>[¹²³⁰-ⁿʰ-ʸˡ-ˣᴬ-ᵡᶜᶠᶻ]+)|(?P<lowered>[₀-ₜᵢ-ᵪⱼ]+)"
    f"|(?P<word>[{_GREEK}]{{3,}})|[^\\x00-\\x7f]"
)


def legible(text: str, encoding: str | None = None) -> str:
    """`text`, with whatever `encoding` lacks spelled in ASCII. By default, standard output's."""
    encoding = encoding or getattr(sys.stdout, "encoding", None) or "utf-8"

    def replace(match: re.Match[str]) -> str:
        piece = match[0]
        if _fits(piece, encoding):
            return piece
        before = text[match.start() - 1 : match.start()]
        after = text[match.end() : match.end() + 1]
        if match.lastgroup in ("raised", "lowered"):
            mark = "^" if match.lastgroup == "raised" else "_"
            inside = legible(unicodedata.normalize("NFKC", piece), "ascii")
            return mark + inside + " " * (_is_letter(after) or after.isdecimal())
        if name := _symbol_name(piece):
            # `γu` is a product, and must not read as one name.
            apart = _is_letter(after) and not _symbol_name(after)
            return " " * _is_letter(before) + name + " " * apart
        return _SIGNS.get(piece) or _romanised(piece)

    return text if _fits(text, encoding) else _PIECE.sub(replace, text)


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeError:
        return False
    return True


def _is_letter(character: str) -> bool:
    """Subscripts and superscripts are not."""
    return bool(character) and unicodedata.category(character) in ("Lu", "Ll")


def _symbol_name(symbol: str) -> str | None:
    """The word for a Greek letter or an operator."""
    symbol = unicodedata.normalize("NFKC", symbol)
    if len(symbol) != 1 or symbol in _WORDS:
        return _WORDS.get(symbol)
    letter = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(symbol, ""))
    return letter and (letter[2].lower() if letter[1] == "SMALL" else letter[2].title())


def _romanised(piece: str) -> str:
    from anyascii import anyascii

    silent = unicodedata.category(piece[0]) in ("Mn", "Cf")
    return anyascii(piece) or ("" if silent else piece.encode("ascii", "backslashreplace").decode())


class Printable(str):
    """Text that `print` makes legible, and that is exact for every other use."""

    def __str__(self) -> str:
        return legible(super().__str__())

    def __format__(self, style: str) -> str:
        return format(super().__str__(), style)

    def __html__(self) -> str:
        # Templates would call `str`, and a page must not depend on the console.
        return html.escape(self)


class LegibleStream(io.TextIOBase):
    """Passes text on to `stream`, in characters that it can encode."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    @property
    def encoding(self) -> Any:  # type: ignore[override]
        return self._stream.encoding

    def write(self, text: str) -> int:
        self._stream.write(legible(str.__str__(text), self.encoding))
        return len(text)

    def flush(self) -> None:
        self._stream.flush()

    def close(self) -> None:
        """The stream is its owner's to close."""

    def isatty(self) -> bool:
        return self._stream.isatty()

    def fileno(self) -> int:
        return self._stream.fileno()


def is_legacy(stream: TextIO) -> bool:
    """Whether the stream's encoding lacks part of Unicode."""
    return not _fits("Σⱼ", getattr(stream, "encoding", None) or "utf-8")

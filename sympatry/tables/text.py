"""Text as people save it: byte-order marks, UTF-16 and the Windows code pages."""

import codecs
import re
import unicodedata
from itertools import islice

from sympatry.errors import InputError

#: The codec error handler that reads a stray byte as Windows-1252, or else Latin-1.
STRAY_BYTES = "sympatry-stray-bytes"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BLOCK = 1 << 20
_INVISIBLE = re.compile(r"\x1b\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\ufeff]")
_PUNCTUATION = str.maketrans("‘’`´ʼ“”–—‑−ё", "'''''\"\"----е")


def decode_text(data: bytes, name: str) -> str:
    """The text of the file called `name`, without a byte-order mark; line ends become \\n."""
    text = data.decode(find_encoding(data, name), STRAY_BYTES)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def find_encoding(data: bytes, name: str) -> str:
    """The codec for `data`, to be used with the `STRAY_BYTES` handler."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(data[:4096])
    if encoding and encoding != "utf-8-sig":
        if not _decodes(data, encoding):
            raise InputError(
                f"{name} starts as {encoding.upper()} text but is damaged or cut short. "
                "Save it again as UTF-8."
            )
        return encoding
    start = data[:4096].rstrip(b"\0")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", start)) > len(start) // 50:
        raise InputError(f"{name} is not a text file. Save it as text, in UTF-8.")
    return encoding or ("utf-8" if data.isascii() or _decodes(data, "utf-8") else _legacy(data))


def tidy(cell: object) -> str:
    """A cell as a name: single spaces, composed accents, and nothing invisible."""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", str(cell))).split())


def folded(cell: object) -> str:
    """What two spellings of a name share, whatever their case, width or style of punctuation."""
    text = unicodedata.normalize("NFKC", tidy(cell)).casefold().translate(_PUNCTUATION)
    return text.rstrip(".:") or text


def _unmarked_utf16(start: bytes) -> str | None:
    # Latin and Cyrillic letters have 0 or 4 as their high byte.
    even, odd = (half.count(0) + half.count(4) for half in (start[::2], start[1::2]))
    if max(even, odd) > 0.3 * len(start) and min(even, odd) < 0.05 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    blocks = (data[start : start + _BLOCK] for start in range(0, len(data), _BLOCK))
    try:
        for _ in codecs.iterdecode(blocks, encoding):
            pass
    except UnicodeError:
        return False
    return True


def _legacy(data: bytes) -> str:
    """Accented letters stand among plain ones, while Cyrillic fills whole words."""
    utf8 = western = cyrillic = 0
    for found in islice(re.finditer(rb"[\x80-\xff]+", data), 2000):
        run, start, end = found.group(), found.start(), found.end()
        letters = sum(byte >= 0xC0 for byte in run)
        if _decodes(run, "utf-8"):
            utf8 += 1
        elif data[max(start - 1, 0) : start].isalpha() or data[end : end + 1].isalpha():
            western += 1
        elif letters > 1:
            cyrillic += letters
    if utf8 and utf8 >= western + cyrillic:
        return "utf-8"
    return "cp1251" if cyrillic > western else "cp1252"


def _stray_byte(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    byte = error.object[error.start : error.start + 1]
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), error.start + 1


codecs.register_error(STRAY_BYTES, _stray_byte)

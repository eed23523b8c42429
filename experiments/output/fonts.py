"""Finds installed fonts for names in scripts, such as Chinese, that the usual font lacks."""

from contextlib import suppress
from functools import cache

from experiments.output.lazy import mpl


def add_fallback_fonts(text: "mpl.text.Text") -> None:
    letters = {letter for letter in text.get_text() if not letter.isascii()}
    if not letters:
        return
    usual = mpl.font_manager.findfont(text.get_fontproperties())
    families = {_family_with(letter) for letter in letters if not _has(usual, letter)}
    if extra := sorted(filter(None, families)):
        text.set_fontfamily([*text.get_fontfamily(), *extra])


@cache
def _family_with(letter: str) -> str | None:
    for font in mpl.font_manager.fontManager.ttflist:
        # Matplotlib's last resort has a box for every letter.
        regular = (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name
        if regular and _has(font.fname, letter):
            return font.name
    return None


def _has(path: str, letter: str) -> bool:
    with suppress(OSError, RuntimeError):
        return bool(mpl.font_manager.get_font(path).get_char_index(ord(letter)))
    return False

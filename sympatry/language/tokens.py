"""Splits typed or pasted text into statements, and those into tokens."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from sympatry import limits
from sympatry.errors import InputError
from sympatry.language.tree import Place

_SPELLINGS = {
    **dict.fromkeys("−–—‐‑‒", "-"),
    **dict.fromkeys("×·⋅∙∗•\u2062", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’ʹ´", "'"),
    **dict.fromkeys("→⟶", "->"),
    **dict.fromkeys("\u200b\u200c\u200d\u2061\ufeff\xad", ""),
    "⇒": "=>",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "∅": "0",
    "√": " sqrt ",
    "∑": " sum",
    "∂": "d",
}
_RAISED, _LOWERED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻ⁿ", "ᵢⱼₖₗ"
_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f]*)"
    r"|(?P<sign><->|-+>|=>|\*\*|[<>=!]=|[-+*/^()\[\]{},:;=<>'])"
    r"|(?P<other>\S)"
)
_JOINING = ("+", "-", "*", "/", "^", "=", ",")


class Token(NamedTuple):
    #: "number", "name", "end", or the sign itself.
    kind: str
    text: str
    at: Place


def plain_name(name: str) -> str:
    """One spelling for names that look alike, such as the two forms of μ, or N₁ and N1."""
    return unicodedata.normalize("NFKC", name)


def by_plain_name(field: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Refuses two names that are read as one, since one of their values would be lost."""
    spelt: dict[str, str] = {}
    for name in given:
        if (first := spelt.setdefault(plain_name(name), name)) != name:
            raise InputError(
                f"{field}: {first} and {name} are two spellings of one name. Give it one value, "
                "or rename one of them here and in the model."
            )
    return {plain: given[name] for plain, name in spelt.items()}


def statements(text: str, field: str) -> list[list[Token]]:
    """Each ends with an "end" token. One goes on past a line's end if it is plainly unfinished."""
    limits.check_limit(f"characters in {field}", len(text), limits.MODEL_TEXT, "Use indices.")
    found: list[list[Token]] = []
    for number, line in enumerate(text.lstrip("\r\n").splitlines(), 1):
        tokens = _tokens(Place(field, number, 1, line))
        if tokens and not (found and _continues(found[-1], tokens)):
            found.append([])
        for token in tokens:
            if token.kind == ";":
                found.append([])
            else:
                found[-1].append(token)
    return [[*tokens, _end_after(tokens[-1])] for tokens in found if tokens]


def _continues(before: list[Token], line: list[Token]) -> bool:
    opens_statement = any(token.kind in ("=", ":", "->", "=>") for token in line)
    if not before or opens_statement:
        return False
    unclosed = sum((token.kind == "(") - (token.kind == ")") for token in before) > 0
    return unclosed or before[-1].kind in (*_JOINING, ":") or line[0].kind in _JOINING


def _end_after(last: Token) -> Token:
    column = min(last.at.column + len(last.text), len(last.at.text) + 1)
    return Token("end", "the end of the line", last.at._replace(column=column))


def _tokens(line: Place) -> list[Token]:
    text, columns = _in_plain_signs(line.text.partition("#")[0])
    tokens = []
    for match in _TOKEN.finditer(text):
        at, kind, word = line._replace(column=columns[match.start()]), match.lastgroup, match[0]
        if kind == "other":
            raise at.error(f"the sign {word!r} is not understood. {_instead_of(word)}")
        if kind == "sign":
            kind = "^" if word == "**" else "->" if word.endswith("->") and word[0] == "-" else word
        tokens.append(Token(str(kind), plain_name(word), at))
    return tokens


def _instead_of(sign: str) -> str:
    return {
        "|": "Write abs(x) for an absolute value, and `or` between conditions.",
        "&": "Write `and` between conditions.",
        "?": "Write if(condition, a, b).",
        "\\": "Write plain text and not LaTeX: beta*S*I, and a/b for a fraction.",
        ".": "Write _ in a name, and remove a full stop at the end of a line.",
    }.get(sign, "Use names, numbers, brackets and + - * / ^.")


def _in_plain_signs(line: str) -> tuple[str, list[int]]:
    """The line with a paper's signs spelt as on a keyboard, and each character's column."""
    text, columns = [], []
    for position, sign in enumerate(line):
        before, after = line[position - 1 : position] or " ", line[position + 1 : position + 2]
        plain = plain_name(sign)
        plain = _SPELLINGS.get(sign, _SPELLINGS.get(plain, plain))
        if sign in _RAISED:
            plain = "^(" * (before not in _RAISED) + plain + ")" * ((after or " ") not in _RAISED)
        elif sign in _LOWERED:
            plain = ("," if before in _LOWERED else "[") + plain
            plain += "]" * ((after or " ") not in _LOWERED)
        text.append(plain)
        columns += [position + 1] * len(plain)
    return "".join(text), columns

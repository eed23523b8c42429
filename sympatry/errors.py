"""The errors that users see, and the wording they share."""

from collections.abc import Collection, Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. The message names the field and the remedy; the command exits with 2."""


class RunError(RuntimeError):
    """A run that could not finish. The message says when and why; the command exits with 1."""


def unknown_name(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, with the nearest one suggested."""
    names = list(valid)
    nearest = get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
    return InputError(f"Unknown {what} {brief(name)}.{hint} Choose from: {listed}.")


def check_name(what: str, name: object, valid: Collection[str]) -> None:
    """Refuse anything but one of the `valid` names."""
    if not isinstance(name, str) or name not in valid:
        raise unknown_name(what, name, valid)


def brief(value: object) -> str:
    """A value as an error message quotes it, cut short when long."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def some(names: Iterable[object], most: int = 6) -> str:
    """The first few names, with a count of the rest."""
    every = list(map(str, names))
    return ", ".join(every[:most]) + (f" and {len(every) - most:,} more" * (len(every) > most))

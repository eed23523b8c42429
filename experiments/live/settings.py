"""What a visitor has chosen, and the same as the part of the page's address after the #."""

import math
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from sympatry.errors import InputError, brief

#: The names in an address that are not those of controls.
EXAMPLE, MODEL = "example", "model"
_LONGEST_ADDRESS = 100_000


class Settings(NamedTuple):
    """Only a name from the menu, a model's text and numbers: nothing here can point to a file."""

    example: str
    #: Typed equations or events, which take the place of the example's model.
    text: str = ""
    #: The controls that were moved, by their keys.
    changes: Mapping[str, float] = {}

    def address(self) -> str:
        typed = {MODEL: self.text} if self.text else {}
        numbers = {key: str(value).removesuffix(".0") for key, value in self.changes.items()}
        return urlencode({EXAMPLE: self.example, **typed, **numbers}, safe="[],")


def read_address(address: str, default: str) -> Settings:
    if len(address) > _LONGEST_ADDRESS:
        raise InputError("it is too long.")
    given = dict(parse_qsl(address))
    example, text = given.pop(EXAMPLE, default), given.pop(MODEL, "")
    return Settings(example, text, {key: read_number(value) for key, value in given.items()})


def read_number(text: str) -> float:
    """A whole number stays exact, as a seed must."""
    text = text.strip().replace("−", "-")
    try:
        if math.isfinite(number := float(text)):
            return int(text) if text.isdecimal() else number
    except ValueError:
        pass
    raise InputError(f"{brief(text)} is not a number. Write one as in 0.25, 1500 or 2e-3.")

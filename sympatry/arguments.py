"""Checks the numbers that a caller passes. Each error names the argument and what would do."""

import math
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

from sympatry import limits
from sympatry.errors import InputError, brief


def whole_number(field: str, value: object, lowest: int, highest: int) -> int:
    """`value` as an int, refused unless it is whole and within range."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if lowest <= number <= highest:
            return number
    raise InputError(
        f"{field}: give a whole number from {lowest:,} to {highest:,}, not {brief(value)}."
    )


def number_between(
    field: str, value: Any, lowest: float, highest: float = math.inf, *, ends: bool = True
) -> float:
    """`value` as a float, refused unless it is in the range, with or without its `ends`."""
    if _is_number(value) and (lowest <= value <= highest if ends else lowest < value < highest):
        return float(value)
    wanted = f"from {lowest:g} to {highest:g}" if ends else f"between {lowest:g} and {highest:g}"
    if highest == math.inf:
        wanted = f"of {lowest:g} or more" if ends else f"above {lowest:g}"
    raise InputError(f"{field}: give a number {wanted}, not {brief(value)}.")


def as_list(given: Any) -> list[Any]:
    """The items of a collection; a single value or text stands for a list of one."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(given) if several and getattr(given, "ndim", None) != 0 else [given]


def finite_numbers(field: str, given: Any, example: str) -> list[float]:
    values = as_list(given)
    for value in values:
        if not (_is_number(value) and math.isfinite(value)):
            raise InputError(
                f"{field}: {brief(value)} is not a finite number. Give numbers, as in {example}."
            )
    return [float(value) for value in values]


def read_range(given: Any, *, either_order: bool = False) -> tuple[float, float]:
    """The two ends of `between`, the lower first."""
    with suppress(TypeError, ValueError, OverflowError):
        ends = map(float, as_list(given))
        low, high = sorted(ends) if either_order else ends
        if -math.inf < low < high < math.inf:
            return low, high
    order = "" if either_order else ", the lower first"
    raise InputError(f"between: give two different finite numbers{order}, not {brief(given)}.")


def read_replicates(given: object, fewest: int = 1) -> int:
    return whole_number("replicates", given, fewest, limits.REPLICATES)


def read_sizes(given: Any, *, fewest: int = 1) -> list[float]:
    """Population sizes, each once and in the order given. Whole ones are ints."""
    sizes = finite_numbers("sizes", given, "40,400")
    if not fewest <= len(sizes) <= limits.SIZES or any(size <= 0 for size in sizes):
        raise InputError(
            f"sizes: give 1 to {limits.SIZES} positive numbers, as in 40,400, not {brief(given)}."
        )
    return [int(size) if size.is_integer() else size for size in dict.fromkeys(sizes)]


def _is_number(value: Any) -> bool:
    value = value[()] if getattr(value, "ndim", None) == 0 else value
    too_large_for_a_float = isinstance(value, int) and abs(value) > 1e300
    return isinstance(value, Real) and not isinstance(value, bool) and not too_large_for_a_float

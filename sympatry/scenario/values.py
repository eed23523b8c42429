"""Turns what a scenario says of one parameter into a checked array."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from sympatry import limits
from sympatry.errors import InputError, brief
from sympatry.habitat import Habitat
from sympatry.model.parameters import DOMAINS, Parameter, outside
from sympatry.network import patches_of
from sympatry.scenario.fields import Fields, checked
from sympatry.scenario.patches import RESERVED, in_patch_order
from sympatry.scenario.shapes import SHAPES, shape_values
from sympatry.seeds import stream

_NOT_PATCHES = RESERVED - {"default"}


class Draw(Fields):
    uniform: list[float]
    per: Literal["entry", "row", "column", "pair"] = "entry"


@dataclass
class ArrayReader:
    """Reads one field. The result has the parameter's axes, then one for cells if it varies."""

    field: str
    parameter: Parameter
    labels: Mapping[str, Sequence[str]]
    habitat: Habitat
    seed: int

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(self.labels[axis]) for axis in self.parameter.axes)

    @property
    def patches(self) -> tuple[str, ...]:
        return patches_of(self.habitat)

    @cached_property
    def random(self) -> np.random.Generator:
        # A stream of its own, so that changing one field leaves the others' draws alone.
        return np.random.default_rng(stream(self.seed, "draw", self.field))

    def read(self, given: Any, entries: Mapping[tuple[int, ...], float]) -> np.ndarray:
        if len(self.shape) == 2 and 1 in self.shape and _is_numbers(given):
            given = [given] if self.shape[0] == 1 else [[value] for value in given]
        values = np.array(self._array(given, self.shape))
        if values.ndim == len(self.shape) < max(map(len, entries), default=0):
            self._check_room()
            values = values[..., None].repeat(self.habitat.cell_count, axis=-1)
        for index, value in entries.items():
            values[index] = value
        self._check_domain(values)
        values.flags.writeable = False
        return values

    def _array(self, given: Any, shape: tuple[int, ...]) -> np.ndarray:
        if _is_number(given):
            return np.full(shape, _as_float(given))
        if isinstance(given, str) and given in SHAPES:
            given = {"shape": given}
        if isinstance(given, dict) and shape and not given.keys().isdisjoint(self._names()):
            raise InputError(f"{self.field}: give {self._expected()}, in the order of `species`.")
        if isinstance(given, dict) and self.patches and given.keys().isdisjoint(_NOT_PATCHES):
            self._check_room()
            listed = in_patch_order(self.field, given, self.patches)
            parts = [self._array(part, shape) for part in listed]
            if any(part.ndim > len(shape) for part in parts):
                raise InputError(f"{self.field}: a patch's own value cannot vary by patch.")
            return np.stack(parts, axis=-1)
        if isinstance(given, dict):
            return self._shaped(given, shape) if "shape" in given else self._drawn(given, shape)
        if not isinstance(given, list):
            raise InputError(
                f"{self.field}: {brief(given)} is not a number. Give {self._expected()}; "
                "write numbers without quotes, decimals with a point, and lists as [0.1, 0.2]."
            )
        if not shape:
            return self._per_cell(given)
        if len(given) != shape[0] or (len(shape) == 2 and _is_numbers(given)):
            if shape == (1,) and self.habitat.spatial:
                return self._per_cell(given)[np.newaxis]
            raise InputError(
                f"{self.field}: wrong shape, {brief(given)} has {len(given)} entries. "
                f"Give {self._expected()}."
            )
        if _is_numbers(given):
            return np.array([_as_float(value) for value in given])
        parts = [self._array(part, shape[1:]) for part in given]
        if any(part.ndim == len(shape) for part in parts):
            self._check_room()
            full = (*shape[1:], self.habitat.cell_count)
            parts = [np.broadcast_to(part.reshape(*shape[1:], -1), full) for part in parts]
        return np.stack(parts)

    def _names(self) -> set[str]:
        return set(self.labels["species"]) - {"uniform", "per", "shape", "left", "right"}

    def _per_cell(self, given: list[Any]) -> np.ndarray:
        cells = self.habitat.cells
        if not cells and len(given) == 1 and _is_numbers(given):
            return np.array(_as_float(given[0]))
        if len(cells) == 2 and all(_is_numbers(row) and len(row) == cells[1] for row in given):
            given = [value for row in given for value in row]
        if not cells or len(given) != self.habitat.cell_count or not _is_numbers(given):
            raise InputError(
                f"{self.field}: wrong shape at {brief(given)}. Give {self._expected()}."
            )
        return np.array([_as_float(value) for value in given])

    def _shaped(self, given: dict[str, Any], shape: tuple[int, ...]) -> np.ndarray:
        if not self.habitat.spatial:
            raise InputError(
                f"{self.field}: this cannot vary by cell here. Give {self._expected()}."
            )
        self._check_room()
        fields = [
            shape_values(self.field, given, self.habitat, self.random)
            for _ in range(math.prod(shape))
        ]
        return np.reshape(fields, (*shape, -1))

    def _drawn(self, given: dict[str, Any], shape: tuple[int, ...]) -> np.ndarray:
        if "file" in given:
            raise InputError(
                f"{self.field}: only load_scenario reads a table, for a TOML file. "
                "Here, give the numbers, or a pandas table labelled by species."
            )
        if given.keys() & {"every", "over_time"}:
            raise InputError(
                f"{self.field}: this cannot change over time. Only the model's parameters can, "
                "and a population through [[interventions]]."
            )
        draw = checked(Draw, given, self.field)
        lowest, highest, described = DOMAINS[self.parameter.domain]
        lowest = min(lowest, 0)
        if len(draw.uniform) != 2 or not lowest <= draw.uniform[0] <= draw.uniform[1] <= highest:
            raise InputError(
                f"{self.field}: give uniform = [low, high] with low ≤ high, both {described}; "
                f"not {brief(draw.uniform)}."
            )
        low, high = draw.uniform
        if draw.per == "entry":
            return np.asarray(self.random.uniform(low, high, shape))
        if len(shape) != 2 or (draw.per == "pair" and shape[0] != shape[1]):
            raise InputError(f"{self.field}: per = {draw.per!r} needs a square matrix. Remove it.")
        if draw.per == "pair":
            order = self.random.permutation(shape[0])
            first, second = order[: shape[0] // 2 * 2].reshape(2, -1)
            linked = np.zeros(shape)
            linked[first, second], linked[second, first] = self.random.uniform(
                low, high, (2, len(first))
            )
            return linked
        drawn = (shape[0], 1) if draw.per == "row" else (1, shape[1])
        return np.broadcast_to(self.random.uniform(low, high, drawn), shape)

    def _check_room(self) -> None:
        limits.check_limit(
            f"values in {self.field}",
            math.prod(self.shape) * self.habitat.cell_count,
            limits.STORED_VALUES // 10,
            "Use fewer cells, or the same value in every cell.",
        )

    def _check_domain(self, values: np.ndarray) -> None:
        domain = self.parameter.domain
        wrong = outside(values, domain)
        if domain == "positive" and self.parameter.axes == ("species", "species"):
            # No rule reads these diagonals, and people fill them with zeros.
            unused = wrong & (values == 0) & _diagonal(values)
            values[unused], wrong[unused] = 1.0, False
        if wrong.any():
            # In a matrix, an entry off the diagonal makes the better example.
            index = tuple(min(np.argwhere(wrong)[:2], key=lambda at: len(set(at[:2])) < 2))
            names = [
                self.labels[axis][i] for axis, i in zip(self.parameter.axes, index, strict=False)
            ]
            entry = f"[{','.join(names)}]" if names else ""
            negative = " (it is negative)" if values[index] < 0 <= DOMAINS[domain][0] else ""
            signed = negative and self.field in ("parameters.competition", "parameters.growth")
            other = ", or use the model volterra, which takes any signs" if signed else ""
            raise InputError(
                f"{self.field}{entry}: {values[index]:g} is not allowed{negative}. "
                f"Give a finite number {DOMAINS[domain][2]}{other}."
            )

    def _expected(self) -> str:
        expected = "one number"
        if len(self.shape) == 1:
            expected += (
                f", or a list of {self.shape[0]} (one for each of the {self.parameter.axes[0]})"
            )
        elif self.shape:
            expected += f", or a {self.shape[0]} × {self.shape[1]} matrix as a list of rows"
        if self.patches:
            expected += (
                f"; in place of a number, a list over the {len(self.patches)} patches, or a table "
                "of their names and values"
            )
        elif self.habitat.spatial:
            cells = " × ".join(map(str, self.habitat.cells))
            expected += f"; in place of a number, a named shape or a list over the {cells} cells"
        return expected


def _diagonal(values: np.ndarray) -> np.ndarray:
    return np.eye(len(values), dtype=bool).reshape(values.shape[:2] + (1,) * (values.ndim - 2))


def _is_number(given: Any) -> bool:
    return type(given) in (int, float)


def _is_numbers(given: Any) -> bool:
    return isinstance(given, list) and all(map(_is_number, given))


def _as_float(number: float) -> float:
    # An int too large for a float is refused later, as infinite.
    return math.inf if abs(number) > 1e300 else float(number)

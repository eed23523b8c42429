"""Named shapes, which give a value to every cell of a habitat."""

from typing import Any, Literal

import numpy as np

from sympatry.errors import InputError, brief, check_name
from sympatry.habitat import Habitat
from sympatry.scenario.fields import Fields, Positive, checked
from sympatry.scenario.mesh import per_axis


class Shape(Fields):
    shape: str

    def on(self, habitat: Habitat, random: np.random.Generator) -> np.ndarray:
        raise NotImplementedError


class Uniform(Shape):
    value: float = 1.0

    def on(self, habitat: Habitat, random: np.random.Generator) -> np.ndarray:
        return np.full(habitat.cell_count, self.value)


class Gradient(Shape):
    """From `left` at the low edge of an axis to `right` at the high edge."""

    left: float = 1.0
    right: float = 0.0
    axis: Literal["x", "y"] = "x"

    def on(self, habitat: Habitat, random: np.random.Generator) -> np.ndarray:
        axis = "xy".index(self.axis)
        if axis >= len(habitat.cells):
            raise InputError('axis: a segment has only the axis "x".')
        return self.right + (self.left - self.right) * self.left_share(habitat, axis)

    def left_share(self, habitat: Habitat, axis: int) -> np.ndarray:
        return 1 - habitat.centres[:, axis] / habitat.length[axis]


class Step(Gradient):
    """`left` below the position `at` (the middle by default), and `right` above it."""

    at: float | None = None

    def left_share(self, habitat: Habitat, axis: int) -> np.ndarray:
        at = habitat.length[axis] / 2 if self.at is None else self.at
        return _covered(at - habitat.centres[:, axis], habitat.spacing[axis])


class Patch(Shape):
    """`inside` within `radius` of `centre`, and `outside` elsewhere."""

    inside: float = 1.0
    outside: float = 0.0
    centre: Any = None
    radius: Positive | None = None

    def on(self, habitat: Habitat, random: np.random.Generator) -> np.ndarray:
        centre = np.array(habitat.length) / 2
        if self.centre is not None:
            centre = _numbers("centre", self.centre, habitat)
            if ((centre < 0) | (centre > habitat.length)).any():
                raise InputError(
                    "centre: give a position from 0 to the length, not a cell's number."
                )
        radius = self.radius or min(habitat.length) / 10
        distance = np.linalg.norm(habitat.centres - centre, axis=1)
        width = float(np.mean(habitat.spacing))
        share = _covered(radius - distance, width) - _covered(-radius - distance, width)
        return self.outside + (self.inside - self.outside) * share


class Random(Shape):
    low: float = 0.0
    high: float = 1.0

    def on(self, habitat: Habitat, random: np.random.Generator) -> np.ndarray:
        return self.low + (self.high - self.low) * random.random(habitat.cell_count)


class Sinc(Shape):
    """Gorynia's (2024) |sin x/x − r₁|·|sin y/y − r₂|, with `offset` r drawn on [0, 1] if absent."""

    scale: float = 1.0
    offset: Any = None

    def on(self, habitat: Habitat, random: np.random.Generator) -> np.ndarray:
        offset = random.random(len(habitat.cells))
        if self.offset is not None:
            offset = _numbers("offset", self.offset, habitat)
        return self.scale * np.abs(np.sinc(habitat.centres / np.pi) - offset).prod(axis=1)


SHAPES = {shape.__name__.lower(): shape for shape in (Uniform, Step, Gradient, Patch, Random, Sinc)}


def shape_values(
    field: str, given: dict[str, Any], habitat: Habitat, random: np.random.Generator
) -> np.ndarray:
    name = given["shape"]
    check_name(f"shape in {field}", name, SHAPES)
    if habitat.kind == "network" and name not in ("uniform", "random"):
        raise InputError(
            f"{field}: a network has no coordinates for the shape {name!r}. Give values by patch, "
            "as in { first = 1, default = 0 }."
        )
    shape = checked(SHAPES[name], given, field)
    try:
        with np.errstate(all="ignore"):
            return shape.on(habitat, random)
    except InputError as error:
        raise InputError(f"{field}.{error}") from None


def _covered(depth: np.ndarray, width: float) -> np.ndarray:
    """The share of a cell inside a region, so that a finer mesh keeps the same total."""
    return np.clip(0.5 + depth / width, 0, 1)


def _numbers(field: str, given: Any, habitat: Habitat) -> np.ndarray:
    values = per_axis(field, given, len(habitat.cells))
    if any(type(value) not in (int, float) or not abs(value) < 1e300 for value in values):
        raise InputError(f"{field}: give numbers, not {brief(given)}.")
    return np.array(values, dtype=float)

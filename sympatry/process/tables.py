"""Collects the steps, constants and sums of all channels while a process is built."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.language.numeric import Scope
from sympatry.language.tree import Node
from sympatry.process.arrays import PROGRAM, STEP
from sympatry.process.replay import noted


class Column:
    """Pieces that are joined at the end, along their last axis."""

    def __init__(self, empty: np.ndarray) -> None:
        self.pieces, self.length = [empty], 0

    def add(self, piece: np.ndarray) -> int:
        """Returns the position at which the piece starts."""
        self.pieces.append(piece)
        self.length += piece.shape[-1]
        return self.length - piece.shape[-1]

    def joined(self) -> np.ndarray:
        return noted(_joined, self.length, *self.pieces)


def _joined(length: int, *pieces: np.ndarray) -> np.ndarray:
    # Filled piece by piece, since NumPy is slow to concatenate records.
    shape = max(piece.shape[:-1] for piece in pieces)
    whole, start = np.empty((*shape, length), pieces[0].dtype), 0
    for piece in pieces[1:]:
        whole[..., start : (start := start + piece.shape[-1])] = piece
    return whole


class Tables:
    """`first` is each family's first population. `unit` is None, or the count at density 1."""

    def __init__(self, first: Mapping[str, int], unit: float | None) -> None:
        self.first, self.unit = first, unit
        self.steps, self.sums = Column(np.empty(0, STEP)), Column(np.empty(0, PROGRAM))
        self.constants, self.sum_constants = Column(np.empty((1, 0))), Column(np.empty((1, 0)))
        self.needed = Column(np.empty(0, np.int32))
        self.known_sums: dict[Any, Any] = {}
        self.longest_program = self.longest_term = self.most_lanes = 0

    def per_density(self, degree: int) -> float:
        return float(np.float64(self.unit or 1.0) ** degree)

    def position(self, population: Node, scope: Scope) -> Any:
        """Which population this is, in each channel."""
        offset = scope.positions(population)[0][:, 0] if population.indices else 0
        return self.first[population.name] + offset

    def add_constants(self, values: np.ndarray, lanes: int, in_sum: bool) -> np.ndarray:
        """Store places × channels × lanes, and return where each channel's numbers start."""
        column = self.sum_constants if in_sum else self.constants
        places, channels, _ = values.shape
        stored = max(places, *map(len, column.pieces[-3:])) * (column.length + channels * lanes)
        limits.check_limit("numbers in the rates", stored, limits.STORED_VALUES, "Nest fewer sums.")
        if values.shape[2] != lanes:
            values = np.repeat(values, lanes, axis=2)
        return column.add(values.reshape(places, -1)) + lanes * np.arange(channels)

    def add_programs(
        self,
        count: int,
        steps: Sequence[tuple[Any, ...]],
        result: tuple[int, Any],
        needed: Sequence[np.ndarray],
    ) -> np.ndarray:
        programs = np.zeros((count, PROGRAM.itemsize // 4), np.int32)
        programs[:, 2], programs[:, 3] = result
        programs[:, 6] = np.arange(count, 0, -1)
        if steps:
            total = self.steps.length + count * len(steps)
            limits.check_limit("steps in the rates", total, limits.RATE_STEPS, "Use fewer species.")
            table = np.empty((count, len(steps), STEP.itemsize // 4), np.int32)
            for position, step in enumerate(steps):
                for field, values in enumerate(step):
                    table[:, position, field] = values
            start = self.steps.add(table.reshape(-1).view(STEP))
            programs[:, 0] = start + len(steps) * np.arange(count)
            programs[:, 1] = programs[:, 0] + len(steps)
            self.longest_program = max(self.longest_program, len(steps))
        if needed:
            start = self.needed.add(np.column_stack(needed).ravel())
            programs[:, 4], programs[:, 5] = start + len(needed) * np.arange(count), len(needed)
        return programs.reshape(-1).view(PROGRAM)

    def add_sums(
        self, programs: np.ndarray, weights: np.ndarray, lanes: int, one_form: bool
    ) -> int:
        programs["first"], programs["count"] = self.add_constants(weights, lanes, True), lanes
        programs["form"] = self.sums.length + np.arange(len(programs)) * (not one_form)
        self.longest_term = max(self.longest_term, int(programs["stop"][0] - programs["start"][0]))
        self.most_lanes = max(self.most_lanes, lanes)
        return self.sums.add(programs)

"""Parameters that change by themselves. Each value holds until the next, in every cell alike."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import scipy

from sympatry.seeds import stream


@dataclass(frozen=True, eq=False)
class Driver:
    parameter: str
    #: Which entries of the parameter it governs. Its values have the parameter's whole shape.
    governs: np.ndarray
    random: ClassVar[bool] = False

    def course(self, t_end: float, seed: int, run: tuple[int, ...]) -> tuple[np.ndarray, ...]:
        """The times at which values start, from 0, and the values."""
        raise NotImplementedError

    def average(self, t_end: float) -> np.ndarray:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Table(Driver):
    times: np.ndarray
    values: np.ndarray

    def course(self, t_end: float, seed: int, run: tuple[int, ...]) -> tuple[np.ndarray, ...]:
        return self.times, self.values

    def average(self, t_end: float) -> np.ndarray:
        spans = np.diff(np.minimum(self.times, t_end), append=t_end)
        return np.average(self.values, axis=0, weights=spans)


@dataclass(frozen=True, eq=False)
class Draws(Driver):
    #: "normal", "lognormal" or "uniform", and its two numbers.
    law: str
    first: np.ndarray
    second: np.ndarray
    every: float
    #: The allowed values. A normal or lognormal law is cut off at them.
    lowest: float
    highest: float
    #: Tells this stream from those of the parameter's other entries.
    place: tuple[int, ...]
    random: ClassVar[bool] = True

    def course(self, t_end: float, seed: int, run: tuple[int, ...]) -> tuple[np.ndarray, ...]:
        times = self.every * np.arange(math.floor(t_end / self.every) + 1)
        name = f"{self.parameter}{list(self.place)}"
        random = np.random.default_rng(stream(seed, "environment", name, *run))
        shares = random.random((len(times), *self.governs.shape))
        if self.law == "uniform":
            return times, self.first + (self.second - self.first) * shares
        below, above = map(scipy.special.ndtr, self._limits())
        shares = np.clip(below + (above - below) * shares, 2.0**-54, 1 - 2.0**-53)
        values = self.first + self.second * scipy.special.ndtri(shares)
        values = np.exp(values) if self.law == "lognormal" else values
        return times, np.clip(values, self.lowest, self.highest)

    def _limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The allowed values, in standard deviations from the centre."""
        lowest, highest = self.lowest, self.highest
        if self.law == "lognormal":
            lowest, highest = math.log(lowest) if lowest > 0 else -math.inf, math.log(highest)
        with np.errstate(all="ignore"):
            low, high = ((limit - self.first) / self.second for limit in (lowest, highest))
        spread = self.second > 0
        return np.where(spread, low, -np.inf), np.where(spread, high, np.inf)

    @property
    def cut_off(self) -> float:
        """The greatest share of an entry's law that lies outside the allowed values."""
        if self.law == "uniform":
            return 0.0
        low, high = self._limits()
        return float(((scipy.special.ndtr(low) + scipy.special.ndtr(-high)) * self.governs).max())

    def average(self, t_end: float) -> np.ndarray:
        if self.law == "uniform":
            return (self.first + self.second) / 2
        (low, high), sd = self._limits(), self.second
        kept = scipy.special.ndtr(high) - scipy.special.ndtr(low)
        if self.law == "lognormal":
            upper, lower = scipy.special.log_ndtr(high - sd), scipy.special.log_ndtr(low - sd)
            return np.exp(self.first + sd**2 / 2 + upper) * -np.expm1(lower - upper) / kept
        with np.errstate(over="ignore"):
            heights = np.exp(-(low**2) / 2) - np.exp(-(high**2) / 2)
        return self.first + sd * heights / math.sqrt(2 * math.pi) / kept

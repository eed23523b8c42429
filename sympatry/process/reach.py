"""Which populations can be entered from which."""

import numpy as np

from sympatry.process.arrays import NONE, Process
from sympatry.process.plain import PlainRate


class Reach:
    """A channel is taken to fire unless its bounds show that it cannot."""

    def __init__(self, process: Process) -> None:
        self.process = process
        changers = process.changers
        # A birth by one of the same kind brings nobody new.
        entering = (process.by > 0) & (process.changed != process.actor[changers])
        self._channels, self._targets = changers[entering], process.changed[entering]
        self._rates: dict[int, PlainRate] = {}

    def entered(self, present: np.ndarray) -> np.ndarray:
        """The absent populations that an event can add to, while only these are `present`."""
        acting = np.append(present, True)
        open_ways = acting[self.process.actor[self._channels]] & ~present[self._targets]
        low, high = (acting * 1e-30).tolist(), (acting * 1e30).tolist()
        found = np.zeros(len(present), bool)
        for channel, target in zip(
            self._channels[open_ways], self._targets[open_ways], strict=True
        ):
            found[target] = found[target] or self._can_fire(int(channel), low, high)
        return found

    def _can_fire(self, channel: int, low: list[float], high: list[float]) -> bool:
        if self.process.places > 1 or self.process.programs[channel]["source"] == NONE:
            return True
        if channel not in self._rates:
            self._rates[channel] = PlainRate(self.process, channel, 0)
        return self._rates[channel].bounds(low, high, 0.0, 1e30)[1] > 0

    def fed(self, present: np.ndarray) -> np.ndarray:
        """Each population that the others who are `present` can add to, while it is absent."""
        found = np.zeros(len(present), bool)
        for target in set(self._targets.tolist()):
            found[target] = self.entered(present & (np.arange(len(present)) != target))[target]
        return found

    def closure(self, present: np.ndarray) -> np.ndarray:
        """These populations, and all that can ever be entered from them."""
        while not present.all() and (more := self.entered(present)).any():
            present = present | more
        return present

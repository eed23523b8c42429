"""The flat arrays that hold a problem's events. A rate is data: a short program."""

from typing import NamedTuple

import numpy as np

#: In arrays of populations or events: there is none. As a source: the number 1.
NONE = -1
#: An infinite rate is held to this, and so fires at once.
FASTEST = 1e100
#: How many sines and cosines are remembered.
WAVES = 512
#: Where an operand comes from. OTHERS is a count less the individual itself. Inside a sum, the
#: position of a CONSTANT or of EACH population moves on with the term.
CONSTANT, AMOUNT, OTHERS, EACH, SUM, TIME, REGISTER = range(7)

#: Step number n of a program leaves its result in register n.
STEP = np.dtype([(name, "i4") for name in ("op", "left_source", "left", "right_source", "right")])
#: The steps from `start` to `stop`, and the operand that then holds the result. For a channel,
#: `first` and `count` pick the sums that it needs from `needed`; for a sum, they pick its weights.
#: `alike` programs, from this one on, differ only in their operands' positions. Sums of one `form`
#: differ only in their weights. A channel's `form`, unless 0, is how far back one has its program.
PROGRAM = np.dtype(
    [(name, "i4") for name in ("start", "stop", "source", "at", "first", "count", "alike", "form")]
)
CHANNEL = np.dtype(
    [
        # The position among the model's events; NONE for a hop to a neighbouring cell.
        ("event", "i4"),
        # Whose event it is, and who bears any offspring.
        ("subject", "i4"),
        ("parent", "i4"),
        # It runs its event backwards; and the forward channel has the same program.
        ("backwards", "?"),
        ("mirrored", "?"),
        # It takes from a population that its rate is not proportional to.
        ("drains", "?"),
        # By generations: it carries survivors over.
        ("survives", "?"),
        ("timed", "?"),
    ],
    align=True,
)


class Process(NamedTuple):
    """A channel is one event, for one value of its indices, in one direction.

    Channel c fires at amount[actor] × coefficient × program, or not at all where that is negative.
    Arrays of floats start with an axis of places, with one entry unless a parameter varies by
    cell. The last four arrays are working memory, so a process serves one thread at a time. The
    others may be shared with other processes, and must not be changed.
    """

    actor: np.ndarray
    coefficient: np.ndarray
    programs: np.ndarray
    channels: np.ndarray
    #: Channel c adds by[k] to population changed[k], for k from first[c] to first[c + 1].
    first: np.ndarray
    changed: np.ndarray
    by: np.ndarray

    steps: np.ndarray
    constants: np.ndarray
    #: Sums over an index, Σ weight × term, each with a program for its terms.
    sums: np.ndarray
    sum_constants: np.ndarray
    needed: np.ndarray
    #: The longest step of an integrator that cannot miss a change of the rates with time.
    pace: float

    registers: np.ndarray
    term_registers: np.ndarray
    totals: np.ndarray
    waves: np.ndarray

    def longest_step(self) -> float:
        return self.pace

    @property
    def places(self) -> int:
        return max(len(self.coefficient), len(self.constants), len(self.sum_constants))

    @property
    def changers(self) -> np.ndarray:
        """The channel of each entry of `changed` and `by`."""
        return np.arange(len(self.actor)).repeat(self.first[1:] - self.first[:-1])

    def changes(self, populations: int) -> np.ndarray:
        """What each firing adds to each population, as channels × populations."""
        table = np.zeros((len(self.actor), populations), int)
        table[self.changers, self.changed] = self.by
        return table

"""One channel as the agents see it: its rate, and who is born, changes class or dies."""

from itertools import zip_longest

from sympatry.problem import Problem
from sympatry.process.arrays import NONE, Process
from sympatry.process.plain import PlainRate, SharedSums


class Channel(PlainRate):
    """Individuals lost and gained in one event are the same ones, who change class."""

    def __init__(
        self, problem: Problem, process: Process, index: int, cell: int, sums: SharedSums
    ) -> None:
        super().__init__(process, index, cell, sums)
        event, self.subject, self.parent, *_, self.survives, _ = process.channels.item(index)
        #: Both are None for a hop.
        self.event = None if event == NONE else problem.model.events[event]
        self.rule = None if event == NONE else problem.model.rules[event]
        self.changes: list[tuple[int, int]] = []
        self.resources: list[tuple[int, int]] = []
        lost: list[int] = []
        gained: list[int] = []
        for k in range(process.first.item(index), process.first.item(index + 1)):
            population, by = process.changed.item(k), int(process.by.item(k))
            self.changes.append((population, by))
            if population >= problem.species:
                self.resources.append((population, by))
            elif population == self.subject and by < 0:
                lost[:0] = [population] * -by
            else:
                (gained if by > 0 else lost).extend([population] * abs(by))
        #: Pairs of populations, from and to. NONE stands before a birth and after a death.
        moves = list(zip_longest(lost, gained, fillvalue=NONE))
        self.moves = moves[len(lost) :] + moves[: len(lost)]
        self.breeds = self.changes == [(self.subject, 1)]
        self.kills = self.changes == [(self.subject, -1)]
        #: The species that the subject joins, if that is all that happens.
        self.becomes = None
        if len(self.changes) == 2 and lost == [self.subject] and len(gained) == 1:
            self.becomes = problem.populations[gained[0]]

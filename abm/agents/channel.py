"""One channel as the agents see it: its rate, and who is born, changes class or dies."""

from itertools import zip_longest

from sympatry.problem import Problem
from sympatry.process.arrays import CHANNEL, NONE, Process
from sympatry.process.plain import PlainRate, SharedSums


class Channel(PlainRate):
    """Individuals lost and gained in one event are the same ones, who change class."""

    def __init__(
        self, problem: Problem, process: Process, index: int, cell: int, sums: SharedSums
    ) -> None:
        super().__init__(process, index, cell, sums)
        facts = dict(zip(CHANNEL.names or (), process.channels.item(index), strict=True))
        self.subject, self.parent = facts["subject"], facts["parent"]
        self.survives = facts["survives"]
        #: Both are None for a hop.
        self.event = None if facts["event"] == NONE else problem.model.events[facts["event"]]
        self.rule = None if facts["event"] == NONE else problem.model.rules[facts["event"]]
        entries = range(process.first.item(index), process.first.item(index + 1))
        self.changes = [(process.changed.item(k), int(process.by.item(k))) for k in entries]
        self.resources = [(p, by) for p, by in self.changes if p >= problem.species]
        lost = [p for p, by in self.changes if p < problem.species for _ in range(-by)]
        gained = [p for p, by in self.changes if p < problem.species for _ in range(by)]
        lost.sort(key=lambda population: population != self.subject)
        #: Pairs of populations, from and to. NONE stands before a birth and after a death.
        self.moves = list(zip_longest(lost, gained, fillvalue=NONE))
        self.moves.sort(key=lambda move: move[0] != NONE)
        self.breeds = self.changes == [(self.subject, 1)]
        self.kills = self.changes == [(self.subject, -1)]
        #: The species that the subject joins, if that is all that happens.
        self.becomes = None
        if len(self.changes) == 2 and lost == [self.subject] and len(gained) == 1:
            self.becomes = problem.populations[gained[0]]

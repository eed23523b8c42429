"""One channel as the agents see it: its rate, and who is born, changes class or dies."""

from itertools import zip_longest

from sympatry.problem import Problem
from sympatry.process.arrays import NONE, Process
from sympatry.process.plain import PlainRate


class Channel(PlainRate):
    """Individuals lost and gained in one event are the same ones, who change class."""

    def __init__(self, problem: Problem, process: Process, index: int, cell: int) -> None:
        super().__init__(process, index, cell)
        facts = process.channels[index]
        self.subject, self.parent = int(facts["subject"]), int(facts["parent"])
        self.survives = bool(facts["survives"])
        #: Both are None for a hop.
        self.event = None if facts["event"] == NONE else problem.model.events[facts["event"]]
        self.rule = None if facts["event"] == NONE else problem.model.rules[facts["event"]]
        entries = slice(*process.first[index : index + 2])
        populations, amounts = process.changed[entries].tolist(), process.by[entries].tolist()
        self.changes = [(p, int(by)) for p, by in zip(populations, amounts, strict=True)]
        self.resources = [(p, by) for p, by in self.changes if p >= problem.species]
        lost = [p for p, by in self.changes if p < problem.species for _ in range(-by)]
        gained = [p for p, by in self.changes if p < problem.species for _ in range(by)]
        lost.sort(key=lambda population: population != self.subject)
        #: Pairs of populations, from and to. NONE stands before a birth and after a death.
        self.moves = list(zip_longest(lost, gained, fillvalue=NONE))
        self.moves.sort(key=lambda move: move[0] != NONE)
        self.breeds = self.changes == [(self.subject, 1)]
        self.kills = self.changes == [(self.subject, -1)]

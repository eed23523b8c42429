"""Who descends from whom, kept only for lines that reach the living."""

import math
from dataclasses import astuple, dataclass, fields

import pandas as pd


@dataclass(slots=True)
class _Life:
    id: int
    parent: int | None
    species: int
    born: float
    died: float = math.nan
    #: Offspring who live, or have living descendants.
    heirs: int = 0


class Pedigree:
    def __init__(self) -> None:
        self._lives: dict[int | None, _Life] = {}

    def note_birth(self, who: int, parent: int | None, species: int, now: float) -> None:
        self._lives[who] = _Life(who, parent, species, now)
        if parent is not None:
            self._lives[parent].heirs += 1

    def note_death(self, who: int, now: float) -> None:
        life = self._lives[who]
        life.died = now
        while life.heirs == 0 and not math.isnan(life.died):
            del self._lives[life.id]
            if life.parent is None:
                return
            life = self._lives[life.parent]
            life.heirs -= 1

    def to_frame(self) -> pd.DataFrame:
        names = [field.name for field in fields(_Life)]
        table = pd.DataFrame(map(astuple, self._lives.values()), columns=names)
        return table.drop(columns="heirs").astype({"parent": "Int64"})

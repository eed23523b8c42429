"""States that also remember which of the populations that started empty are yet to be entered."""

import numpy as np


class History:
    """A state is a row of `counts` and a set of the `waiting` populations, as a number's bits."""

    def __init__(self, counts: np.ndarray, waiting: np.ndarray) -> None:
        self._waiting, self._bits = waiting, 1 << np.arange(len(waiting))
        # The last row is for having passed a ceiling.
        self._empty = np.append((counts[:, waiting] == 0) @ self._bits, 0)
        self._possible = (np.arange(1 << len(waiting)) & ~self._empty[:, None]) == 0
        #: Rows × sets: the state's number, where there is one.
        self.numbers = self._possible.cumsum().reshape(self._possible.shape) - 1
        #: Each state's row.
        self.states, self._sets = np.nonzero(self._possible[:-1])

    def moves(
        self, source: np.ndarray, channel: np.ndarray, target: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Moves between rows as moves between states: the row and channel, then from and to."""
        move, sets = np.nonzero(self._possible[source])
        source, target = source[move], target[move]
        reached = self.numbers[target, sets & self._empty[target]]
        return source, channel[move], self.numbers[source, sets], reached

    def unentered(self, species: int) -> np.ndarray:
        marked = np.zeros((len(self.states), species), bool)
        marked[:, self._waiting] = (self._sets[:, None] & self._bits) > 0
        return marked

"""Turns a run into frames. One thread may play while another reads the latest frame."""

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

from experiments.live import readout
from experiments.live.picture import Picture
from experiments.live.run import LiveRun

FRAME_SECONDS = 0.1


class Frame(NamedTuple):
    png: bytes
    status: str
    table: str
    warnings: list[str]
    finished: bool


class Player:
    def __init__(self, run: LiveRun) -> None:
        self.run = run
        self._picture = Picture(run)
        self._lock = threading.Lock()
        self.frame = self._draw()

    def step(self) -> None:
        with self._lock:
            if self.frame.finished:
                return
            try:
                self.run.step()
                self.frame = self._draw()
            except Exception as error:  # a student's own agent may raise anything
                said = f"The run stopped with {type(error).__name__}: {error}"
                self.frame = self.frame._replace(warnings=[said], finished=True)

    def play(self, paused: threading.Event, show: Callable[[], None]) -> None:
        while not (paused.is_set() or self.frame.finished):
            due = time.monotonic() + FRAME_SECONDS
            self.step()
            show()
            # A slow frame still leaves a moment for clicks to be answered.
            paused.wait(max(due - time.monotonic(), 0.01))

    def _draw(self) -> Frame:
        run = self.run
        numbers = readout.status(run), readout.table(run)
        return Frame(self._picture.png(), *numbers, run.warnings(), not run.community.running)

"""Progress on standard error: bars in a terminal or notebook, occasional lines in a log."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from sympatry.progress import Advance, listener

_QUIET_SECONDS = 1.0
_LOG_SECONDS = 10.0


@dataclass(eq=False)
class _Stage:
    label: str
    total: float | None
    done: float = 0.0
    started: float = field(default_factory=time.monotonic)

    def advance(self, amount: float) -> None:
        self.done += amount

    def line(self) -> str:
        elapsed = time.monotonic() - self.started
        # Start-up would dominate an estimate made any sooner.
        if not self.total or not self.done or (self.done < self.total / 100 and elapsed < 10):
            return f"{self.label}: {_duration(elapsed)}"
        share = min(self.done / self.total, 1.0)
        bar = "#" * round(20 * share)
        left = _duration(elapsed * (1 - share) / share)
        return f"{self.label} [{bar:-<20}] {share:.0%}, about {left} left"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


class _Display:
    """One line, redrawn by a thread of its own, so that work shorter than a second is silent."""

    def __init__(self) -> None:
        self.stages: list[_Stage] = []
        self.closed = threading.Event()

    @contextmanager
    def stage(self, label: str, total: float | None) -> Iterator[Advance]:
        stage = _Stage(label, total)
        self.stages.append(stage)
        try:
            yield stage.advance
        finally:
            self.stages.remove(stage)

    def current(self) -> _Stage | None:
        """The outermost stage with a known size, unless a nested one has none (compiling)."""
        now = time.monotonic()
        ripe = [stage for stage in self.stages[:] if now - stage.started > _QUIET_SECONDS]
        if ripe and ripe[-1].total is None:
            return ripe[-1]
        return next((stage for stage in ripe if stage.total), None)

    def show(self) -> None:
        in_notebook = "ipykernel" in sys.modules and hasattr(sys.stdout, "set_parent")
        # A notebook paints standard error as a failure.
        screen = sys.stdout if in_notebook else sys.stderr
        redraws = in_notebook or screen.isatty()
        width = 0
        logged: dict[str, float] = {}
        while not self.closed.wait(0.2):
            stage = self.current()
            if stage is None:
                continue
            line = stage.line()
            if redraws:
                screen.write("\r" + line.ljust(width))
                width = len(line)
            elif time.monotonic() > logged.get(stage.label, 0):
                screen.write(line + "\n")
                logged[stage.label] = time.monotonic() + _LOG_SECONDS
            screen.flush()
        if width:
            screen.write("\r" + " " * width + "\r")
            screen.flush()


@contextmanager
def show_progress() -> Iterator[None]:
    """Show the stages of the work inside. Also a decorator: `@show_progress()`."""
    if listener.get() is not None:
        yield
        return
    display = _Display()
    token = listener.set(display.stage)
    thread = threading.Thread(target=display.show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        listener.reset(token)
        display.closed.set()
        thread.join()

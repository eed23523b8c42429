"""Makes a tab's repeated runs on a thread of their own, while its one run goes on playing."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from experiments.live import budget
from experiments.live.picture import as_sources
from experiments.live.repeats import ENGINE, RUNS, repeat, summary
from experiments.live.run import LiveRun
from experiments.live.spread import spread_pictures
from sympatry.errors import InputError
from sympatry.progress import Advance, listener
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories

#: Tabs take turns, which bounds the memory and the cores that a class can take.
_turns = threading.Semaphore(2)
_TOO_SLOW = f"{RUNS} runs with these settings take too long. Lower Size or Duration."
_WITHOUT_AGENT = "These runs have plain individuals, without the behaviour of your own agent."
_log = logging.getLogger(__name__)


class Repeater:
    def __init__(self, show: Callable[[dict[str, Any]], None]) -> None:
        self._show, self._lock = show, threading.Lock()
        self._abandoned = threading.Event()
        self._thread: threading.Thread | None = None
        #: Those of the present settings, once they are made.
        self.runs: Trajectories | None = None

    def start(self, scenario: Scenario, live: LiveRun, without_agent: bool) -> None:
        self.abandon()
        self._abandoned = threading.Event()
        self._show({"progress": "Starting"})
        job = (scenario, live, without_agent, self._abandoned)
        self._thread = threading.Thread(target=self._work, args=job, daemon=True)
        self._thread.start()

    def abandon(self) -> None:
        with self._lock:
            self._abandoned.set()
            self.runs = None

    def clear(self) -> None:
        self.abandon()
        self._show({})

    def wait(self) -> None:
        if self._thread:
            self._thread.join()

    def _work(
        self, scenario: Scenario, live: LiveRun, without_agent: bool, abandoned: threading.Event
    ) -> None:
        def show(content: dict[str, Any], runs: Trajectories | None = None) -> None:
            # Under the lock, so that nothing of older settings appears after they were cleared.
            with self._lock:
                if not abandoned.is_set():
                    self.runs = runs
                    self._show(content)

        while not _turns.acquire(timeout=0.2):
            show({"progress": "Waiting for other tabs' runs"})
            if abandoned.is_set():
                return
        try:
            listener.set(_reporter(lambda words: show({"progress": words})))
            with budget.watched(abandoned.is_set, budget.REPEAT_SECONDS, _TOO_SLOW):
                check = repeat(scenario, live)
            runs, told = check.runs[ENGINE], summary(check, live.shown)
            told.sentences.extend([_WITHOUT_AGENT] * without_agent)
            colours = {population: live.colours[population] for population in live.shown}
            panels = as_sources(spread_pictures(check.equation, runs, colours))
            show({**told._asdict(), "colours": list(colours.values()), "panels": panels}, runs)
        except budget.Abandoned:
            pass
        except InputError as error:
            show({"refusal": str(error)})
        except Exception as error:
            _log.exception("The dashboard could not repeat this run.")
            show({"refusal": f"The runs failed with {type(error).__name__}: {error}"})
        finally:
            _turns.release()


def _reporter(say: Callable[[str], None]) -> Callable[[str, float | None], Any]:
    """A listener that puts the progress in words, a few times a second."""

    @contextmanager
    def listen(label: str, total: float | None) -> Iterator[Advance]:
        done, due = 0.0, 0.0

        def advance(amount: float) -> None:
            nonlocal done, due
            done += amount
            if total and time.monotonic() > due:
                say(f"{label}: {min(done / total, 1):.0%}")
                due = time.monotonic() + 0.25

        say(label)
        yield advance

    return listen

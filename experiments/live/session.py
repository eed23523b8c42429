"""One tab's dashboard, with no widgets in it: it takes requests, and says what to show.

One thread does the requests in the order they came, so a click made during a long one is not lost.
"""

import logging
import re
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple

from abm.agents.individual import Individual
from experiments.live import budget, downloads, readout
from experiments.live.board import Board
from experiments.live.budget import Abandoned
from experiments.live.controls import applied, controls_of
from experiments.live.example import Example
from experiments.live.headings import left_out, under_headings
from experiments.live.outlook import caption, search_of
from experiments.live.picture import as_sources
from experiments.live.player import Player
from experiments.live.repeater import Repeater
from experiments.live.run import LiveRun
from experiments.live.settings import Settings, read_address, read_number
from experiments.live.statement import statement_of
from experiments.live.typed import typed_example
from experiments.output.wording import listed
from sympatry.errors import InputError, brief
from sympatry.scenario.files import examples
from sympatry.scenario.scenario import Scenario, problem_of, source_of
from sympatry.seeds import resolve_seed

FRAME_INTERVAL = 0.1
#: Requests after which the run on show is of no further use.
_RESTARTING = ("open", "choose", "set", "restore", "reset")
_SLOW_EQUATION = (
    "With these settings the equation takes too long to solve. Lower Duration or the fastest rate."
)
_SLOW_FRAME = "The run stopped, as one frame took too long. Lower Size or the fastest rate."
_log = logging.getLogger(__name__)


class Request(NamedTuple):
    action: str
    #: The control's key, or the kind of download; and what was typed or chosen.
    key: str = ""
    text: str = ""


class Session:
    """`show(part, content)` replaces a part of the page, and `save(name, content)` sends a file."""

    def __init__(
        self, board: Board, show: Callable[[str, Any], None], save: Callable[[str, bytes], None]
    ) -> None:
        self._board, self._show, self._save = board, show, save
        self.settings, self._example = Settings(board.choice), board.example
        #: What the settings stand for and its run, unless they were refused.
        self.scenario: Scenario | None = None
        self._player: Player | None = None
        self._repeater = Repeater(lambda content: show("repeats", content))
        self._stale, self._playing, self._closed = True, False, False
        self._remarks: dict[str, str] = {}
        self._stated: tuple[object, ...] = ()
        self._requests: deque[Request] = deque()
        self._changed = threading.Condition()
        self._worker: threading.Thread | None = None
        self._answered = 0
        self._actions: dict[str, Callable[[Request], None]] = {
            "open": self._open,
            "choose": self._choose,
            "set": self._set,
            "type": self._type,
            "restore": self._restore,
            "play": self._play,
            "pause": self._pause,
            "step": self._step,
            "reset": self._reset,
            "repeat": self._repeat,
            "stop": lambda _: self._repeater.clear(),
            "download": self._download,
        }

    def ask(self, action: str, key: str = "", text: str = "") -> None:
        """Returns at once."""
        if action not in self._actions:
            return
        with self._changed:
            self._requests.append(Request(action, key, text))
            self._changed.notify()
            if self._worker is None:
                self._worker = threading.Thread(target=self._work, daemon=True)
                self._worker.start()

    def wait(self) -> None:
        """Until all that was asked is done, and nothing is playing."""
        while worker := self._worker:
            worker.join()
        self._repeater.wait()

    def close(self) -> None:
        self._closed = True
        self._repeater.abandon()

    def _work(self) -> None:
        due = 0.0
        while True:
            with self._changed:
                if self._moving and not self._requests:
                    # A slow frame still leaves a moment for other tabs.
                    self._changed.wait(max(due - time.monotonic(), 0.01))
                request = self._requests.popleft() if self._requests else None
                if self._closed or not (request or self._moving):
                    self._worker = None
                    return
            if request:
                self._answer(request)
            else:
                due = time.monotonic() + FRAME_INTERVAL
                self._guarded(self._advance)

    @property
    def _moving(self) -> bool:
        return self._playing and self._player is not None and not self._player.frame.finished

    def _answer(self, request: Request) -> None:
        self._guarded(lambda: self._actions[request.action](request))
        self._answered += 1
        if not self._requests:
            self._guarded(self._start_if_stale)
            self._show("answer", {"count": self._answered, **self._remarks})

    def _guarded(self, work: Callable[[], None]) -> None:
        try:
            work()
        except Abandoned:
            self._stale = True
        except InputError as error:
            self._refuse(_plain(error))
        except Exception as error:  # a student's own agent may raise anything
            _log.exception("The dashboard could not run these settings.")
            self._refuse(f"These settings failed with {type(error).__name__}: {error}")

    def _refuse(self, reason: str) -> None:
        """A scenario that is too heavy for the page is kept, to download for the command line."""
        self._player, self._stale = None, False
        self._show("outlook", {"refusal": reason, "has_scenario": self.scenario is not None})
        self._show("frame", {})

    def _superseded(self) -> bool:
        with self._changed:
            return self._closed or any(each.action in _RESTARTING for each in self._requests)

    def _watched(self, seconds: float, too_slow: str) -> AbstractContextManager[None]:
        return budget.watched(self._superseded, seconds, too_slow)

    def _example_for(self, settings: Settings) -> Example:
        example = self._board.example_named(settings.example)
        if not settings.text:
            return example
        with budget.watched(lambda: self._closed, example.seconds, _SLOW_EQUATION):
            return typed_example(example, settings.text)

    def _adopt(self, settings: Settings, example: Example) -> None:
        keys = {control.key for control in controls_of(example)}
        changes = {key: value for key, value in settings.changes.items() if key in keys}
        self.settings, self._example = settings._replace(changes=changes), example
        self._stale, self._remarks = True, {}
        self._repeater.clear()

    def _open(self, request: Request) -> None:
        self._playing = False
        try:
            settings = read_address(request.text, self._board.choice)
            self._adopt(settings, self._example_for(settings))
        except InputError as error:
            self._adopt(Settings(self._board.choice), self._board.example)
            self._remarks["notice"] = f"The settings in the address were not used: {_plain(error)}"
            return
        if unknown := [brief(key) for key in settings.changes if key not in self.settings.changes]:
            self._remarks["notice"] = (
                f"This model has no {listed(unknown)}, which the address sets."
            )

    def _choose(self, request: Request) -> None:
        self._playing = False
        self._adopt(Settings(request.text), self._board.example_named(request.text))

    def _set(self, request: Request) -> None:
        try:
            changes = {**self.settings.changes, request.key: read_number(request.text)}
        except InputError as error:
            self._remarks = {"notice": str(error)}
            return
        self._adopt(self.settings._replace(changes=changes), self._example)

    def _restore(self, request: Request) -> None:
        self._adopt(self.settings._replace(changes={}), self._example)

    def _type(self, request: Request) -> None:
        """After a mistake, the model on show stays as it is."""
        settings, before = self.settings._replace(text=request.text.strip()), self._example.scenario
        try:
            example = self._example_for(settings)
        except InputError as error:
            self._remarks = {"mistake": _plain(error)}
            return
        related = not set(example.scenario.populations).isdisjoint(before.populations)
        self._adopt(settings if related else settings._replace(changes={}), example)
        known = before.parameters if related else {}
        if settings.text and (new := [n for n in example.scenario.parameters if n not in known]):
            self._remarks["found"] = (
                f"New among the controls: {listed(new, 12)}. "
                "A product needs its sign, as in r*N, or it is taken for one name."
            )

    def _play(self, request: Request) -> None:
        self._playing = True
        if self._player and self._player.frame.finished:
            self._stale = True
        self._show_frame()

    def _pause(self, request: Request) -> None:
        self._playing = False
        self._show_frame()

    def _step(self, request: Request) -> None:
        self._playing = False
        self._start_if_stale()
        self._advance()

    def _reset(self, request: Request) -> None:
        self._playing, self._stale = False, True

    def _repeat(self, request: Request) -> None:
        self._start_if_stale()
        if self.scenario and self._player:
            plain = self._board.agent is not Individual
            self._repeater.start(self.scenario, self._player.run, without_agent=plain)

    def _download(self, request: Request) -> None:
        self._start_if_stale()
        stem = re.sub(r"[^\w-]+", "-", self._example.scenario.name)[:60].strip("-") or "scenario"
        if request.key == "scenario" and self.scenario:
            self._save(f"{stem}.toml", downloads.scenario_file(self.scenario))
        elif request.key == "run" and self._player:
            self._save(f"{stem}-run.csv", downloads.run_file(self._player.run))
        elif request.key == "repeats" and (runs := self._repeater.runs) is not None:
            self._save(f"{stem}-{len(runs)}-runs.csv", downloads.repeats_file(runs))

    def _start_if_stale(self) -> None:
        if not self._stale:
            return
        self.scenario = self._player = None
        self._show_controls()
        self._show_statement(self._example.scenario, if_new=True)
        self.scenario = scenario = applied(self._example, self.settings.changes)
        self._show_statement(scenario)
        with self._watched(self._example.seconds, _SLOW_EQUATION):
            run = LiveRun(budget.in_frames(scenario), self._board.agent)
        with self._watched(budget.SEARCH_SECONDS, ""):
            search = search_of(scenario)
        self._player, self._stale = Player(run, search), False
        untouched = not self.settings.text and self.settings.changes.keys() <= {"seed"}
        outlook = {
            "summary": examples().get(self.settings.example, "") if untouched else "",
            "caption": caption(run.equation, search),
            "notes": source_of(scenario).notes,
            "footnote": readout.footnote(run),
            "has_scenario": True,
        }
        self._show("outlook", outlook)
        self._show_frame()

    def _advance(self) -> None:
        if self._stale:
            return self._start_if_stale()
        if self._player:
            with self._watched(budget.FRAME_SECONDS, _SLOW_FRAME):
                self._player.step()
            self._show_frame()

    def _show_controls(self) -> None:
        example, changes = self._example, self.settings.changes
        controls = controls_of(example)
        # A seed that is not allowed is refused next, with its control on show to mend it.
        with suppress(InputError):
            controls = controls_of(
                example, resolve_seed(changes.get("seed", example.scenario.seed))
            )
        content = {
            "example": self.settings.example,
            "address": self.settings.address(),
            "text": self.settings.text or problem_of(example.scenario).model.text.strip(),
            "typed": bool(self.settings.text),
            "moved": bool(changes),
            "groups": under_headings(example, controls, changes),
            "left_out": left_out(example.scenario),
        }
        self._show("controls", content)

    def _show_statement(self, scenario: Scenario, if_new: bool = False) -> None:
        """Typesetting is slow, and of the numbers only diffusion adds a term."""
        stated = (self._example, *(scenario.diffusion > 0))
        if stated[: 1 if if_new else None] != self._stated[: 1 if if_new else None]:
            self._show("statement", statement_of(scenario))
            self._stated = stated

    def _show_frame(self) -> None:
        if self._player and not self._stale:
            frame = self._player.frame
            content = {"table": frame.table._asdict(), "panels": as_sources(frame.panels)}
            self._show("frame", {**frame._asdict(), **content, "moving": self._moving})


def _plain(error: InputError) -> str:
    """Without the name of a scenario file's field, which the page does not have."""
    message = re.sub(r"^model\.(equations|events), line", "Line", str(error))
    return re.sub(r"^(model: |parameters\.)", "", message).replace("t_end:", "Duration:")

"""A Dask cluster: its workers are checked, and are never awaited for ever."""

import os
import pickle
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from threading import Thread
from types import SimpleNamespace
from typing import Any
from weakref import WeakSet

from sympatry.errors import InputError, RunError, brief
from sympatry.progress import stage
from sympatry.workers.identity import REMEDY, differences, identity, run_checked, sealed

_WAIT_VARIABLE = "SYMPATRY_WORKER_WAIT"
#: Seconds without any worker before giving up, unless that variable is set.
_WORKER_WAIT = 30.0
#: Seconds allowed for the scheduler, or the workers, to answer a question.
_ANSWER_WAIT = 60.0
_POLL_SECONDS = 0.5


class Cluster:
    """`scheduler` is an address, a `distributed.Client`, or a cluster such as `LocalCluster`."""

    def __init__(self, scheduler: Any) -> None:
        self._patience = _worker_wait()
        self._borrowed = hasattr(scheduler, "nthreads")
        self._client = scheduler if self._borrowed else _connect(scheduler)
        self._silent = False
        try:
            with stage("Waiting for a Dask worker"), self._watched() as send:
                # With a task, since an adaptive cluster starts no worker until there is one.
                send(bool, 1).result()
                self._check_workers()
                self.threads: int = max(1, sum(self._ask(self._client.nthreads).values()))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        if not self._borrowed:
            wait([_in_background(self._client.close)], 0 if self._silent else _ANSWER_WAIT)

    @contextmanager
    def tasks(self) -> Iterator[Callable[..., Any]]:
        """Yields `submit`. An error or Ctrl-C inside the block cancels what is still queued."""
        from distributed.protocol.pickle import dumps

        with self._watched() as send:
            try:
                # Each task checks its own worker, which may have joined since the start.
                yield lambda function, task: send(
                    pickle.loads, sealed(run_checked, identity(), dumps((function, task)))
                )
            except (ImportError, RunError):
                if not self._silent:
                    self._check_workers()
                raise

    @contextmanager
    def _watched(self) -> Iterator[Callable[..., Any]]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        sent: WeakSet[Any] = WeakSet()

        def send(function: Callable[..., Any], argument: Any) -> Any:
            sent.add(future := self._client.submit(function, argument, pure=False))
            return SimpleNamespace(result=lambda: self._await(future))

        try:
            yield send
        except BaseException as error:
            lost = self._silent or self._client.status != "running"
            # Dask would drop them with their futures, but a notebook keeps the traceback.
            if not lost:
                wait([_in_background(self._client.cancel, list(sent))], _ANSWER_WAIT)
            broken = isinstance(error, KilledWorker | CancelledError | CommClosedError)
            if broken or (lost and isinstance(error, Exception)):
                raise RunError(
                    f"The Dask cluster lost its scheduler or its workers ({type(error).__name__}). "
                    "Check their logs, and run this again."
                ) from error
            raise

    def _await(self, future: Any) -> Any:
        """The task's result, however long it takes, so long as there is a worker to run it."""
        outcome, staffed = _in_background(future.result), time.monotonic()
        while not wait([outcome], _POLL_SECONDS).done:
            workers = self._workers()
            if any(map(_can_work, workers.values())):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > self._patience:
                cause = "Its workers have paused for want of memory." if workers else ""
                raise RunError(
                    f"The Dask cluster has had no worker to run on for {self._patience:g} s. "
                    f"{cause or 'Start one with `dask worker`, or read the logs of those lost.'} "
                    f"To wait longer, as for a job queue, set {_WAIT_VARIABLE} to the seconds."
                )
        return outcome.result()

    def _workers(self) -> dict[str, Any]:
        return self._ask(lambda: self._client.scheduler_info(n_workers=-1)).get("workers", {})

    def _ask(self, question: Callable[[], Any]) -> Any:
        answer = _in_background(question)
        self._silent = not wait([answer], _ANSWER_WAIT).done
        return answer.result(0)

    def _check_workers(self) -> None:
        """Refuse the cluster if any worker lacks Sympatry, or could give other numbers."""
        asking = _in_background(self._client.run, pickle.loads, sealed(identity), on_error="return")
        # A worker too busy to answer is still checked by its tasks.
        answers = asking.result() if wait([asking], _ANSWER_WAIT).done else {}
        faults = {worker: fault for worker, answer in answers.items() if (fault := _fault(answer))}
        if faults:
            worker = min(faults)
            count = f" {len(faults)} of {len(answers)} workers are unfit." * (len(faults) > 1)
            raise RunError(f"The Dask worker at {worker} {faults[worker]}.{count} {REMEDY}")


def _fault(answer: Any) -> str:
    """What is wrong with a worker that answered so when asked for its identity."""
    if isinstance(answer, dict):
        unlike = differences(answer, identity())
        return unlike and f"has other code ({unlike})"
    # It has just left, and its tasks go to the others.
    if isinstance(answer, OSError):
        return ""
    if isinstance(answer, ModuleNotFoundError) and answer.name == "sympatry":
        return "does not have Sympatry installed"
    return f"has another version of Sympatry, or a broken one ({answer})"


def _can_work(worker: dict[str, Any]) -> bool:
    """A paused worker finishes the tasks that it has begun, but starts no more."""
    busy = worker.get("metrics", {}).get("task_counts", {}).get("executing")
    return worker.get("status") != "paused" or bool(busy)


def _in_background(function: Callable[..., Any], *arguments: Any, **options: Any) -> Future[Any]:
    """On a thread that can be abandoned: Dask may never answer, and a pool joins its own."""
    outcome: Future[Any] = Future()

    def call() -> None:
        try:
            outcome.set_result(function(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    Thread(target=call, daemon=True).start()
    return outcome


def _worker_wait() -> float:
    text = os.environ.get(_WAIT_VARIABLE) or _WORKER_WAIT
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"{_WAIT_VARIABLE}: give a number of seconds, not {brief(text)}.")


def _connect(scheduler: Any) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            'scheduler: Dask is not installed. Run: pip install "sympatry[cluster]"'
        ) from None
    address = getattr(scheduler, "scheduler_address", scheduler)
    if not isinstance(address, str):
        raise InputError(f"scheduler: give an address, client or cluster, not {brief(scheduler)}.")
    try:
        return Client(address, timeout=5, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"scheduler: no Dask scheduler answers at {address!r} ({error}). "
            "Start one with `dask scheduler`, and give the address that it prints."
        ) from None

"""The one runner: the same tasks, in the same order, on threads, processes or a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any, Self, TypeVar

from joblib import cpu_count

from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.progress import stage
from sympatry.workers.cluster import Cluster
from sympatry.workers.processes import processes

Task = TypeVar("Task")
Result = TypeVar("Result")

_on_checkpoint: ContextVar[Callable[[float], None] | None] = ContextVar("checkpoint", default=None)


def checkpoint(fraction: float = 0.0) -> None:
    """Called now and then by a long task: reports the `fraction` done, and lets Ctrl-C end it."""
    report = _on_checkpoint.get()
    if report is not None:
        report(fraction)


@contextmanager
def at_checkpoints(check: Callable[[], None]) -> Iterator[None]:
    """Call `check` at each checkpoint of the work inside, which it may end by raising."""
    token = _on_checkpoint.set(lambda fraction: check())
    try:
        yield
    finally:
        _on_checkpoint.reset(token)


class Runner:
    """Spreads tasks over `workers` local cores (all by default), or over a Dask cluster.

    `scheduler` is a Dask scheduler's address, client or cluster. Use the runner in a
    `with` block, so that a connection it opened is closed.
    """

    def __init__(self, workers: int | None = None, scheduler: Any = None) -> None:
        self.workers: int = (
            cpu_count() if workers is None else whole_number("workers", workers, 1, limits.WORKERS)
        )
        self._cluster = None if scheduler is None else Cluster(scheduler)
        if self._cluster:
            self.workers = self._cluster.threads

    @property
    def has_spare_cores(self) -> bool:
        """On this machine, where they share its cache of compiled code."""
        return self.workers > 1 and self._cluster is None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._cluster:
            self._cluster.close()

    def map(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        *,
        label: str,
        holds_gil: bool = False,
    ) -> Iterator[Result]:
        """Yield `function(task)` for each task, in order, with few results held at once.

        Compiled work runs on threads; work that `holds_gil` runs in spawned processes.
        """
        with stage(label, len(tasks)) as advance:
            if self._cluster or (holds_gil and self.workers > 1 and len(tasks) > 1):
                elsewhere = self._cluster.tasks() if self._cluster else processes(self.workers)
                with elsewhere as submit:
                    for result in self._in_order(lambda task: submit(function, task), tasks):
                        advance(1)
                        yield result
            else:
                yield from self._on_threads(function, tasks, advance)

    def _in_order(self, submit: Callable[[Task], Any], tasks: Sequence[Task]) -> Iterator[Any]:
        pending: deque[Any] = deque()
        for task in tasks:
            pending.append(submit(task))
            if len(pending) >= 4 * self.workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def _on_threads(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        advance: Callable[[float], None],
    ) -> Iterator[Result]:
        abandoned = Event()
        outer = _on_checkpoint.get()

        def watched(task: Task) -> Result:
            reported = 0.0

            def report(fraction: float) -> None:
                nonlocal reported
                if abandoned.is_set():
                    raise CancelledError
                if outer is not None:
                    outer(0.0)
                if fraction > reported:
                    advance(fraction - reported)
                    reported = fraction

            _on_checkpoint.set(report)
            result = function(task)
            report(1.0)
            return result

        if self.workers == 1 or len(tasks) == 1:
            for task in tasks:
                yield copy_context().run(watched, task)
            return
        pool = ThreadPoolExecutor(self.workers)
        try:
            yield from self._in_order(
                lambda task: pool.submit(copy_context().run, watched, task), tasks
            )
        finally:
            abandoned.set()
            pool.shutdown(wait=False, cancel_futures=True)

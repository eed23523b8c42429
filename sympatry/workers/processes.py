"""Spawned processes, for work that holds Python's global lock."""

import gc
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from queue import Empty
from threading import Thread
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from sympatry.errors import RunError
from sympatry.progress import listener

# The last pool, by its number of workers, kept since starting one takes a second. Loky's own
# reusable pool will not do: joblib takes that one for its own, and then fails.
_idle: dict[int, ProcessPoolExecutor] = {}


@contextmanager
def processes(workers: int) -> Iterator[Callable[..., Any]]:
    """Yields `submit`. An error or Ctrl-C inside the block kills the workers."""
    pool = _idle.pop(workers, None)
    try:
        pool = pool if pool and _answers(pool) else _new_pool(workers)
        yield pool.submit
    except BaseException as error:
        if pool:
            _kill(pool)
        if isinstance(error, BrokenProcessPool):
            raise RunError(
                "A worker process died, perhaps for want of memory. Lower workers or size."
            ) from error
        raise
    while _idle:
        _idle.popitem()[1].shutdown(wait=False)
    _idle[workers] = pool


def start_early(workers: int, *modules: str) -> None:
    """Start the workers, which import `modules` while this process does something else."""
    if workers > 1 and workers not in _idle:
        _idle[workers] = _new_pool(workers, modules)
        _idle[workers].submit(bool)


def _new_pool(workers: int, modules: tuple[str, ...] = ()) -> ProcessPoolExecutor:
    return ProcessPoolExecutor(
        workers,
        timeout=300,
        initializer=_start_worker,
        initargs=(os.getpid(), modules),
        env=dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
    )


def _answers(pool: ProcessPoolExecutor) -> bool:
    """A worker may have been killed while the pool lay idle."""
    with suppress(BrokenProcessPool):
        return pool.submit(bool, 1).result()
    return False


def _kill(pool: ProcessPoolExecutor) -> None:
    # Loky's manager thread prints a traceback if it is left tasks to hand out, and its
    # shutdown has no way to cancel them.
    with suppress(Empty, AttributeError):
        while True:
            pool._work_ids.get_nowait()
    pool.shutdown(wait=False, kill_workers=True)


def _start_worker(parent: int, modules: tuple[str, ...]) -> None:
    # The parent answers Ctrl-C, by killing its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    listener.set(None)
    if os.name == "posix":
        Thread(target=_end_with, args=(parent,), daemon=True).start()
    # Imports and agents make many objects, and little garbage.
    gc.set_threshold(100_000)
    for module in modules:
        import_module(module)
    gc.freeze()


def _end_with(parent: int) -> None:
    """A parent that was killed outright cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)

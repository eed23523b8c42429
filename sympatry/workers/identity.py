"""What a worker must share with the caller to give the same numbers, and tasks that check it."""

import hashlib
import pickle
import sys
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sympatry.errors import RunError
from sympatry.face import PACKAGES

_ROOT = Path(__file__).parents[2]
_LIBRARIES = ("Mesa", "Numba", "NumPy", "SciPy")
REMEDY = "Install the same Sympatry and libraries on every machine, and start the workers again."


@cache
def identity() -> dict[str, str]:
    return {
        "Sympatry sources": source_digest(_ROOT),
        "Python": "{}.{}".format(*sys.version_info),
        **{library: version(library) for library in _LIBRARIES},
    }


def source_digest(root: Path) -> str:
    """The same for a checkout and an install, on any system."""
    sources = {
        path.relative_to(root).as_posix(): path
        for package in PACKAGES
        for pattern in ("*.py", "*.toml")
        for path in (root / package).rglob(pattern)
    }
    digest = hashlib.sha256()
    for name in sorted(sources):
        # Editors and file managers leave hidden copies.
        if "/." not in name:
            digest.update(name.encode() + sources[name].read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]


def differences(worker: dict[str, str], caller: dict[str, str]) -> str:
    """In words; empty if there are none."""
    return "; ".join(
        f"{part} {worker.get(part, 'unknown')} there, {wanted} here"
        for part, wanted in caller.items()
        if worker.get(part) != wanted
    )


class _Call:
    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def sealed(function: Callable[..., Any], *arguments: Any) -> bytes:
    """Bytes that `pickle.loads` turns into `function(*arguments)`.

    Dask unpacks a task on the scheduler and as a worker receives it, where a missing module kills
    the worker. Bytes are opened only as the task runs, where that is an ordinary error.
    """
    return pickle.dumps(_Call(function, *arguments))


def run_checked(caller: dict[str, str], work: bytes) -> Any:
    """Run a pickled function on its task, unless this worker is unlike the caller."""
    if unlike := differences(identity(), caller):
        raise RunError(f"A Dask worker has other code ({unlike}). {REMEDY}")
    try:
        function, task = pickle.loads(work)
    except (ImportError, AttributeError) as error:
        raise RunError(
            f"A Dask worker lacks code that this run needs ({error}). "
            "Install your own modules on every machine too."
        ) from None
    return function(task)

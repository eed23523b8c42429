"""Numba's cache of machine code, made safe against damaged files and full disks."""

import hashlib
import pickle
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size


def open_cache(function: Callable[..., Any], folder: Path | None) -> Any:
    """A cache for the function's machine code in `folder`; one that keeps nothing if that fails."""
    if folder is None:
        return NullCache()
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        opened = _TolerantCache(function)
    except (OSError, RuntimeError):
        return NullCache()
    finally:
        numba.config.CACHE_DIR = before
    # Numba falls back on folders that are not named after the sources, where code could be stale.
    return opened if Path(opened.cache_path).is_relative_to(folder) else NullCache()


class _TolerantCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def save_overload(self, signature: Any, code: Any) -> None:
        try:
            super().save_overload(signature, code)
        except OSError as error:
            _say_unsaved(Path(self.cache_path).parents[1], error.strerror)


class _CheckedFiles(IndexDataCacheFile):
    """A file that fails its checksum counts as absent, and so is compiled and written again.

    Catching errors would not do: damaged machine code aborts the process, or gives wrong numbers.
    """

    def load(self, key: Any) -> Any:
        # After a failed write, or two at once, the index may point at another signature's code.
        entry = super().load(key)
        return entry[1] if entry and entry[0] == key else None

    def save(self, key: Any, code: Any) -> None:
        super().save(key, (key, code))

    def _load_index(self) -> dict[Any, str]:
        return self._read(self._index_path) or {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._write(self._index_path, overloads)

    def _load_data(self, name: str) -> Any:
        return self._read(self._data_path(name))

    def _save_data(self, name: str, entry: Any) -> None:
        self._write(self._data_path(name), entry)

    def _read(self, path: str) -> Any:
        # A whole file can still name a class that has since moved.
        with suppress(OSError, ImportError, AttributeError):
            stored = Path(path).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == self._checksum(content):
                return pickle.loads(content)
        return None

    def _write(self, path: str, value: Any) -> None:
        content = dumps(value)
        with self._open_for_write(path) as file:
            file.write(self._checksum(content) + content)

    def _checksum(self, content: bytes) -> bytes:
        """Also fails for a file from another version of Numba, or of the source."""
        origin = repr((numba.__version__, self._source_stamp)).encode()
        return hashlib.sha256(origin + content).digest()


@cache
def _say_unsaved(folder: Path, cause: str | None) -> None:
    warnings.warn(
        f"Compiled code could not be saved in {folder} ({cause}), so it will be compiled again "
        "next time. Results are not affected. Set NUMBA_CACHE_DIR to use another folder.",
        stacklevel=1,
    )

"""Result folders: never overwritten, written file by file, and described by a manifest."""

import json
import math
import os
import platform
import re
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sympatry.errors import InputError, RunError

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
_PACKAGES = ("sympatry", "mesa", "numba", "numpy", "scipy", "pandas", "statsmodels")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
# Before 3.1, pandas reads floats back exactly only when asked to.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def unused_folder(name: str) -> Path:
    """results/NAME, or results/NAME-2 and so on where that is taken."""
    stem = re.sub(r"[^\w.-]+", "-", name)[:100]
    paths = (Path("results", stem if n == 1 else f"{stem}-{n}") for n in count(1))
    return next(path for path in paths if not path.exists())


def check_unused(path: Path) -> None:
    """Refuse a place that holds earlier results or cannot be written, before work is done."""
    try:
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise InputError(
                f"out: {path} already exists and is not an empty folder. "
                "Name a new folder, or remove this one."
            )
        parent = next(place for place in (path, *path.absolute().parents) if place.exists())
    except OSError as error:
        raise InputError(f"out: cannot use {path} ({error.strerror}). Name another.") from None
    if not parent.is_dir() or not os.access(parent, os.W_OK | os.X_OK):
        raise InputError(f"out: cannot write in {parent}. Name another folder.")


class ResultFolder:
    """A folder whose manifest says "incomplete" until `finish` is called."""

    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path = path
        self.manifest = manifest

    @classmethod
    def create(cls, path: str | Path, command: str, record: Mapping[str, Any]) -> "ResultFolder":
        """Start a new folder. `record` holds what repeats the work: scenario, seed, options."""
        path = Path(path)
        check_unused(path)
        manifest = {
            "format_version": FORMAT_VERSION,
            "command": command,
            "status": "incomplete",
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            **record,
            "versions": package_versions(),
        }
        folder = cls(path, manifest)
        folder.write_json(MANIFEST, manifest)
        return folder

    @classmethod
    def open(cls, path: str | Path) -> "ResultFolder":
        """An existing folder, of this or an earlier format."""
        path = Path(path)
        try:
            manifest = json.loads((path / MANIFEST).read_text(encoding="utf-8"))
            newer = manifest["format_version"] > FORMAT_VERSION
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is not a Sympatry result folder: it has no readable {MANIFEST}. "
                "Name another folder."
            ) from None
        if newer:
            raise InputError(f"{path} was written by a newer Sympatry. Upgrade to open it.")
        return cls(path, manifest)

    def finish(self, status: str = "complete") -> None:
        self.manifest["status"] = status
        self.write_json(MANIFEST, self.manifest)

    def write(self, name: str, fill: Callable[[Path], object]) -> None:
        """Have `fill` write a file, which takes its name only once it is whole."""
        target = self.path / name
        partial = target.with_name(f".partial-{target.name}")
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                fill(partial)
                partial.replace(target)
            finally:
                partial.unlink(missing_ok=True)
        except OSError as error:
            raise RunError(
                f"Could not write {target} ({error.strerror or error}). Files written before it "
                "are intact. Free some space or name another folder."
            ) from None

    def write_text(self, name: str, text: str) -> None:
        self.write(name, lambda path: path.write_text(text, encoding="utf-8"))

    def write_json(self, name: str, document: Any) -> None:
        self.write_text(name, to_json(document) + "\n")

    def write_table(self, name: str, table: pd.DataFrame) -> None:
        """A CSV file without the index, in which no text can be taken for a formula."""
        safe = without_formulas(table)
        self.write(name, lambda path: safe.to_csv(path, index=False, lineterminator="\n"))

    def read_table(self, name: str) -> pd.DataFrame:
        """A table as it was given to `write_table`."""
        names = dict.fromkeys(("species", "item", "entity", "patch"), str)
        table = pd.read_csv(
            self.path / name, dtype=names, keep_default_na=False, na_values=[""], **_EXACT_FLOATS
        )
        return _with_text(table, lambda text: text.removeprefix("'"))


def without_formulas(table: pd.DataFrame) -> pd.DataFrame:
    """With a quote before any text that a spreadsheet would take for a formula."""
    return _with_text(table, _quoted)


def _quoted(text: str) -> str:
    return "'" + text if text.startswith(_FORMULA_STARTS) else text


def _with_text(table: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    def changed(value: object) -> object:
        return change(value) if isinstance(value, str) else value

    table = table.rename(columns=changed)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        table[name] = table[name].map(changed)
    return table


def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            versions[package] = "not installed"
    return versions


def to_json(document: Any) -> str:
    """Strict JSON: arrays become lists, and NaN and infinities become null."""
    return json.dumps(_plain(document), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return str(value) if isinstance(value, Path) else value

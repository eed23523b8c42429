"""Saves results as they come, and finds them again when the same work is asked for."""

import json
import warnings
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from experiments.output.folder import (
    MANIFEST,
    ResultFolder,
    package_versions,
    to_json,
    unused_folder,
)
from experiments.output.result import Result, report_of
from sympatry.errors import InputError, RunError, brief
from sympatry.progress import stage


class Journal:
    """A file that only grows. Each line is a checksum and a JSON value.

    A line that was cut short or damaged is passed over, so its work is simply done again.
    """

    def __init__(self, folder: ResultFolder, name: str) -> None:
        self.path = folder.path / "journals" / f"{name}.txt"

    def entries(self) -> Iterator[Any]:
        if not self.path.exists():
            return
        with self.path.open("rb") as file:
            for line in file:
                checksum, _, text = line.strip().partition(b" ")
                if text and checksum == b"%08x" % zlib.crc32(text):
                    yield json.loads(text)

    def append(self, entry: Any) -> None:
        text = json.dumps(entry, separators=(",", ":")).encode()
        try:
            self.path.parent.mkdir(exist_ok=True)
            with self.path.open("ab") as file:
                # The line break comes first, to close a line that a kill left open.
                file.write(b"\n%08x %s" % (zlib.crc32(text), text))
        except OSError as error:
            raise RunError(
                f"Could not write {self.path} ({error.strerror}). The results so far are kept. "
                "Free some space, then run the same command again."
            ) from None


def earlier_folder(path: Path, command: str) -> ResultFolder | None:
    """The folder that `command` began at `path`, if it did."""
    try:
        begun = (path / MANIFEST).exists()
        if not begun:
            # All that a kill during the very first write leaves behind.
            (path / f".partial-{MANIFEST}").unlink(missing_ok=True)
    except OSError:
        return None
    if not begun:
        return None
    folder = ResultFolder.open(path)
    return folder if folder.manifest.get("command") == command else None


def open_or_resume(path: Path, command: str, record: Mapping[str, Any]) -> ResultFolder:
    """A new folder, or the one at `path` if it holds the very work that `record` describes."""
    folder = earlier_folder(path, command)
    if folder is None:
        return ResultFolder.create(path, command, record)
    if found := differences(folder.manifest, record):
        raise InputError(
            f"out: {path} holds different work: {'; '.join(found[:5])}. "
            "Undo the change to resume it, or name a new folder."
        )
    versions = {"versions": package_versions()}
    if folder.manifest.get("status") == "incomplete" and (
        found := differences(folder.manifest, versions)
    ):
        warnings.warn(f"Resuming with other software: {'; '.join(found)}.", stacklevel=1)
    return folder


def write_once(result: Result, folder: ResultFolder) -> None:
    """Write the tables and the report, unless an earlier run has."""
    report = report_of(result)
    written = all((folder.path / name).exists() for name in (*report.tables(), "report.html"))
    if folder.manifest.get("status") == "incomplete" or not written:
        with stage("Writing the report"):
            report.write(folder)


def folder_for(name: str, command: str, record: Mapping[str, Any], ignored: str = "") -> Path:
    """The folder results/NAME, NAME-2, ... in which this work was begun, or else a new one."""
    new = unused_folder(name)
    for path in sorted(new.parent.glob("*/")):
        try:
            folder = earlier_folder(path, command) if path.name.startswith(command) else None
        except InputError:
            continue
        if folder and not differences(folder.manifest, record, ignored):
            return path
    return new


def differences(
    manifest: Mapping[str, Any], record: Mapping[str, Any], ignored: str = ""
) -> list[str]:
    """A phrase for each field of `record` that the manifest holds otherwise."""
    wanted = json.loads(to_json(record))
    found = dict(_differing("", {key: manifest.get(key) for key in wanted}, wanted))
    return [f"{field} {change}" for field, change in found.items() if field != ignored]


def _differing(field: str, was: Any, now: Any) -> Iterator[tuple[str, str]]:
    if was == now:
        return
    if isinstance(was, dict) and isinstance(now, dict):
        for key in {**was, **now}:
            yield from _differing(f"{field}.{key}".lstrip("."), was.get(key), now.get(key))
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now) and _is_long(was):
        for number, pair in enumerate(zip(was, now, strict=True), 1):
            yield from _differing(f"{field}[{number}]", *pair)
    else:
        old, new = ("not set" if value is None else brief(value) for value in (was, now))
        yield field.removeprefix("scenario."), f"was {old} and is now {new}"


def _is_long(items: list[Any]) -> bool:
    """Whether a message would cut the list short, and so might hide the change."""
    return len(items) > 4 or brief(items) != repr(items)

"""`write_notebooks`: copies the lessons out of the installed package."""

import json
import os
from pathlib import Path

from sympatry.errors import InputError, brief

_SOLUTION = "<details><summary>Solution</summary>"


def write_notebooks(folder: str | Path, *, solutions: bool = True) -> list[Path]:
    """Write the lessons into a folder, as Jupyter notebooks with a README; return their paths.

    Running them needs the extra `classroom`, which installs JupyterLab.

    Args:
        folder: Where to write them. It is made if need be. If any of the files is there already,
            nothing is written.
        solutions: Whether each exercise keeps its folded solution.

    Examples:
        >>> sy.write_notebooks("lessons", solutions=False)[0].name
        '1-logistic.ipynb'
    """
    if not isinstance(folder, str | Path) or not str(folder).strip() or "\0" in str(folder):
        raise InputError(f"folder: name a folder, such as lessons, not {brief(folder)}.")
    if not isinstance(solutions, bool):
        raise InputError(f"solutions: give True or False, not {brief(solutions)}.")
    place = Path(os.path.expanduser(folder))  # noqa: PTH111 (pathlib's raises on "~nobody")
    files = {place / source.name: _contents(source, solutions) for source in _sources()}
    if taken := [path for path in files if os.path.lexists(path)]:
        raise InputError(
            f"folder: {taken[0]} already exists, so nothing was written. Name a new folder."
        )
    try:
        place.mkdir(parents=True, exist_ok=True)
        _write_all_or_none(files)
    except OSError as error:
        raise InputError(
            f"folder: cannot write in {place} ({error.strerror}). Name another folder."
        ) from None
    return list(files)


def _sources() -> list[Path]:
    """The lessons in order, and their README. A wheel has them here, and a checkout at its top."""
    here = Path(__file__).parent
    for home in (here / "notebooks", here.parents[1] / "notebooks"):
        if lessons := list(home.glob("[0-9]*-*.ipynb")):
            lessons.sort(key=lambda path: (path.name.index("-"), path.name))
            return [*lessons, home / "README.md"]
    raise InputError("This installation has lost its lessons. Install Sympatry again.")


def _contents(source: Path, solutions: bool) -> bytes:
    if solutions or source.suffix != ".ipynb":
        return source.read_bytes()
    notebook = json.loads(source.read_bytes())
    notebook["cells"] = [
        cell for cell in notebook["cells"] if not "".join(cell["source"]).startswith(_SOLUTION)
    ]
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def _write_all_or_none(files: dict[Path, bytes]) -> None:
    """Files left by a failure would make the next attempt refuse."""
    made = []
    try:
        for path, contents in files.items():
            with path.open("xb") as file:
                made.append(path)
                file.write(contents)
    except BaseException:
        for path in made:
            path.unlink()
        raise

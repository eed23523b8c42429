"""Where machine code is kept."""

import hashlib
import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_ROOT = Path(__file__).parent.parent
#: What compiled code in any package may call, or take constants from.
_SHARED = (
    "sympatry/compiled.py",
    "sympatry/compiled_helpers.py",
    "sympatry/habitat.py",
    "sympatry/limits.py",
    "sympatry/process/arithmetic.py",
    "sympatry/process/arrays.py",
    "sympatry/process/machine.py",
    "sympatry/process/rates.py",
    "sympatry/process/weighted.py",
    "abm/generator.py",
)


@cache
def cache_folder(package: Path) -> Path | None:
    """A writable folder named after the sources, or None where there is none.

    Numba notices a change only in a function's own file, not in the helpers and constants that
    it takes from others.
    """
    sources = sorted(package.glob("*.py")) + [_ROOT / name for name in _SHARED]
    texts = [source.read_bytes() for source in sources if source.exists()]
    digest = hashlib.sha256(b"".join(texts))
    for base in (os.environ.get("NUMBA_CACHE_DIR"), user_cache_path("sympatry")):
        if base:
            folder = Path(base) / digest.hexdigest()[:16]
            try:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
            except OSError:
                continue
            return folder
    return None


def awaits_compiling(function: str) -> bool:
    """Whether the package of `function`, given as module:name, has an empty cache to fill."""
    folder = cache_folder(_ROOT.joinpath(*function.partition(":")[0].split(".")[:-1]))
    return folder is not None and not any(folder.rglob("*.nbi"))

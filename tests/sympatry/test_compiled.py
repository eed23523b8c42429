import errno
import os
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from sympatry.compiled_cache import open_cache

MODULE = """
from sympatry.compiled import compiled
from helper import VALUE

@compiled
def answer():
    return VALUE

print(answer(), sum(answer.stats.cache_hits.values()))
"""
HELPER = "VALUE = {}\n"


def answer(folder, cache, value):
    # Written once, so that Numba itself never has a reason to compile again.
    if not (folder / "kernel.py").exists():
        (folder / "kernel.py").write_text(MODULE)
    (folder / "helper.py").write_text(HELPER.format(value))
    places = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(cache))
    command = [sys.executable, "-B", str(folder / "kernel.py")]
    return subprocess.check_output(command, env={**os.environ, **places}, text=True).split()


@pytest.mark.slow
def test_a_changed_constant_is_not_served_from_the_cache(tmp_path):
    assert answer(tmp_path, tmp_path / "cache", 1) == ["1", "0"]
    assert answer(tmp_path, tmp_path / "cache", 1) == ["1", "1"]
    assert answer(tmp_path, tmp_path / "cache", 2) == ["2", "0"]
    assert not (tmp_path / "__pycache__").exists(), "an install may be read-only"
    assert list((tmp_path / "cache").rglob("*.nbi"))


def test_it_compiles_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert answer(tmp_path, tmp_path / "file" / "cache", 3) == ["3", "0"]


def triple(x):
    return 3 * x + 0x1234567


def use(folder, x=1):
    """As a new process would: the answer less its constant, and whether it came from the cache."""
    function = numba.njit(triple)
    function._cache = open_cache(triple, folder)
    return function(x) - 0x1234567, bool(function.stats.cache_hits)


DAMAGE = {
    "emptied": lambda content: b"",
    "halved": lambda content: content[: len(content) // 2],
    "zeroed": lambda content: content[:-200] + bytes(200),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_file_is_replaced(tmp_path, suffix, damage):
    use(tmp_path)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [use(tmp_path), use(tmp_path)] == [(3, False), (3, True)]


def test_altered_machine_code_is_not_run(tmp_path):
    """Numba's own cache would load this, and give a wrong answer."""
    use(tmp_path)
    (file,) = tmp_path.rglob("*.nbc")
    content = file.read_bytes()
    assert b"\x67\x45\x23\x01" in content
    file.write_bytes(content.replace(b"\x67\x45\x23\x01", b"\x68\x45\x23\x01"))
    assert use(tmp_path) == (3, False)


def test_another_signatures_code_is_not_run(tmp_path):
    use(tmp_path, 1)
    use(tmp_path, 0.5)
    shutil.copy(*sorted(tmp_path.rglob("*.nbc")))
    assert use(tmp_path, 0.5) == (1.5, False)


@pytest.mark.parametrize("cause", [errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EACCES])
def test_a_failed_write_costs_only_the_cache(tmp_path, monkeypatch, cause):
    def refuse(files, path):
        raise OSError(cause, os.strerror(cause))

    use(tmp_path, 1)
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", refuse)
    with pytest.warns(UserWarning, match=os.strerror(cause)):
        assert use(tmp_path, 0.5) == (1.5, False)
    assert use(tmp_path, 1) == (3, True)


def test_code_is_kept_nowhere_but_in_the_folder_named_after_the_sources(tmp_path):
    (tmp_path / "file").touch()
    assert [use(tmp_path / "file"), use(tmp_path / "file")] == [(3, False)] * 2

import errno
import json
from pathlib import Path

import pytest

import sympatry as sy

SOURCE = Path(__file__).parents[3] / "notebooks"
LESSONS = sorted(SOURCE.glob("*.ipynb"), key=lambda path: int(path.name.partition("-")[0]))


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


def test_the_lessons_are_copied_as_they_are(cli):
    done = cli("notebooks", "autumn term/уроки")
    assert done.status == 0
    assert f"Wrote {len(LESSONS)} lessons, with solutions" in done.out
    assert contents("autumn term/уроки") == contents(SOURCE)


def test_only_the_solutions_are_left_out(cli):
    done = cli("notebooks", "class", "--without-solutions", "--json")
    assert [Path(file).name for file in done.json["files"]] == [
        *(lesson.name for lesson in LESSONS),
        "README.md",
    ]
    for lesson in LESSONS:
        whole = json.loads(lesson.read_bytes())
        unfolded = [cell for cell in whole["cells"] if "</details>" not in "".join(cell["source"])]
        assert len(unfolded) <= len(whole["cells"]) - 3
        assert json.loads(Path("class", lesson.name).read_bytes()) == whole | {"cells": unfolded}


@pytest.mark.parametrize("name", ["6-space.ipynb", "README.md"])
def test_a_students_work_is_never_overwritten(cli, name):
    Path(name).write_text("my answers")
    done = cli("notebooks", ".")
    assert done.status == 2
    assert f"{name} already exists, so nothing was written" in done.err
    assert contents(".") == {name: b"my answers"}


def test_other_files_may_share_the_folder(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    sy.write_notebooks(tmp_path)
    assert contents(tmp_path) == contents(SOURCE) | {"notes.txt": b"mine"}


def test_a_full_disk_leaves_nothing_in_the_way_of_the_next_attempt(tmp_path, monkeypatch):
    really_open = Path.open

    def fill_up(path, mode="r", *arguments, **options):
        if path == tmp_path / "6-space.ipynb":
            raise OSError(errno.ENOSPC, "No space left on device")
        return really_open(path, mode, *arguments, **options)

    monkeypatch.setattr(Path, "open", fill_up)
    with pytest.raises(sy.InputError, match="No space left"):
        sy.write_notebooks(tmp_path)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("folder", ["a file", "a file/inside", "x" * 300, "", "a\0b", None, 3])
def test_what_is_no_folder_is_refused(folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a file").write_text("mine")
    with pytest.raises(sy.InputError, match=r"^folder: "):
        sy.write_notebooks(folder)
    assert contents(".") == {"a file": b"mine"}


def test_a_word_is_not_taken_for_a_wish_for_solutions(tmp_path):
    with pytest.raises(sy.InputError, match="solutions: give True or False"):
        sy.write_notebooks(tmp_path, solutions="no")

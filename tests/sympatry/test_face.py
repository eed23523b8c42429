"""`import sympatry as sy`, and users' files that hide one of the packages."""

import os
import pkgutil
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

import sympatry as sy
from sympatry.face import PACKAGES, homes

ROOT = Path(__file__).parents[2]


def python(folder, *arguments):
    return subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )


@pytest.mark.parametrize("package", PACKAGES)
def test_offers_each_package_s_own_objects(package):
    module = import_module(package)
    for name in module.__all__:
        assert name in dir(sy)
        assert getattr(sy, name) is getattr(module, name)
        assert homes("sympatry")[name] == homes(package)[name]


@pytest.mark.parametrize("package", PACKAGES)
def test_no_public_name_is_also_a_module_s(package):
    """Importing the module would replace the name."""
    module = import_module(package)
    assert not {found.name for found in pkgutil.iter_modules(module.__path__)} & {*module.__all__}


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="'sympatry' has no attribute 'crosschek'"):
        sy.crosschek  # noqa: B018


def test_importing_loads_nothing_but_the_standard_library(tmp_path):
    code = "import sys; old = {*sys.modules}; import sympatry; print(*{*sys.modules} - old)"
    loaded = python(tmp_path, "-c", code).stdout.split()
    others = {name for name in loaded if name.split(".")[0] not in sys.stdlib_module_names}
    assert others == {"sympatry", "sympatry.face"}


def test_an_editor_completes_every_name():
    jedi = pytest.importorskip("jedi", reason="Jedi comes with the classroom extra")
    script = jedi.Script("import sympatry as sy\nsy.", project=jedi.Project(ROOT))
    assert {*sy.__all__} <= {completion.name for completion in script.complete()}


@pytest.mark.parametrize(
    ("hiding", "code"),
    [
        ("experiments.py", "import sympatry as sy; sy.crosscheck"),
        ("market.py", "from sympatry import hhi"),
        ("abm/__init__.py", "import abm, sympatry as sy; sy.Community"),
        ("ode.py", "from experiments import equilibria"),
        ("sympatry.py", "from market import hhi"),
    ],
)
def test_the_error_names_the_file_that_hides_a_package(tmp_path, hiding, code):
    (tmp_path / hiding).parent.mkdir(exist_ok=True)
    (tmp_path / hiding).write_text("")
    (tmp_path / "script.py").write_text(code)
    last_line = python(tmp_path, "script.py").stderr.splitlines()[-1]
    name = hiding.split("/")[0]
    assert f"{tmp_path / name} hides" in last_line
    assert f"Rename it, say to my_{name}," in last_line


def test_a_script_that_hides_a_package_is_not_run_twice(tmp_path):
    (tmp_path / "ode.py").write_text("print('started'); import sympatry as sy; sy.solve")
    ended = python(tmp_path, "ode.py")
    assert ended.stdout == "started\n"
    assert "ode.py hides" in ended.stderr


def test_the_command_names_the_file_without_a_traceback(tmp_path):
    (tmp_path / "experiments.py").write_text("")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    module, function = project["scripts"]["sympatry"].split(":")
    command = ("-c", f"from {module} import {function}; {function}()", "--help")
    ended = python(tmp_path, *command)
    assert ended.returncode == 2
    assert ended.stderr.startswith(f"Error: {tmp_path / 'experiments.py'} hides")
    (tmp_path / "experiments.py").rename(tmp_path / "my_experiments.py")
    assert "crosscheck" in python(tmp_path, *command).stdout


def test_what_does_not_need_the_hidden_package_still_works(tmp_path):
    (tmp_path / "market").mkdir()  # a plain folder hides nothing
    (tmp_path / "abm.py").write_text("mine = 1")
    (tmp_path / "ode.py").write_text("mine = 2")
    code = "import abm, sympatry as sy; print(sy.hhi([1, 1])); import ode, abm as again;"
    ended = python(tmp_path, "-c", code + "print(again is abm, ode.mine)")
    assert ended.stdout.split() == ["0.5", "True", "2"]

"""The checks of structure catch each way of making a circle or reaching a private name."""

import pytest

from tests.structure import PACKAGES, Source, circles, main, reaches

OWNER = """
_secret = 1
class Box:
    def __init__(self):
        self._lid = 2
def same_file(box):
    return box._lid, _secret
"""


def write(root, files):
    for name, text in {
        f"{package}/__init__.py": "" for package in PACKAGES
    }.items() | files.items():
        (root / name).parent.mkdir(exist_ok=True)
        (root / name).write_text(text)
    return Source(root)


@pytest.mark.parametrize(
    "back",
    [
        "import ode.a",
        "from ode import a",
        "from .a import f",
        "def g():\n    from ode.a import f",
        "if TYPE_CHECKING:\n    from ode.a import f",
        "from ode import f",
        "import sympatry as sy\nsy.f()",
    ],
)
def test_a_circle_is_caught(tmp_path, back):
    files = {
        "sympatry/__init__.pyi": "from abm import *\nfrom ode import *",
        "abm/__init__.pyi": "",
        "ode/__init__.pyi": "from .a import f as f",
        "ode/a.py": "from ode.b import x",
        "ode/b.py": "from ode import c",
    }
    assert circles(write(tmp_path, files | {"ode/c.py": "import ode, numpy"})) == []
    source = write(tmp_path, files | {"ode/c.py": back})
    (circle,) = circles(source)
    assert [line.split()[-1] for line in circle] == ["ode.b", "ode.c", "ode.a"]
    assert circles(source, allowed={("ode.c", "ode.a")}) == []


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("from ode.owner import _secret as secret", "_secret"),
        ("from ode import owner\nclass A:\n    _secret = owner._secret", "_secret"),
        ("def f(box):\n    return box._lid", "_lid"),
        ("def f(box):\n    box._lid = 3", "_lid"),
        ("def f(box):\n    return getattr(box, '_lid')", "_lid"),
        ("class Crate(Box):\n    def f(self):\n        return self._lid", "_lid"),
    ],
)
def test_a_reach_is_caught(tmp_path, code, name):
    source = write(tmp_path, {"ode/owner.py": OWNER, "ode/user.py": code})
    assert reaches(source) == [f"ode/user.py:{len(code.splitlines())} uses {name}"]


def test_the_command_fails_but_for_named_tuples_and_libraries_listed_parts(tmp_path, capsys):
    page = "## What rests on libraries' private parts\n`Cell._agents`\n## Checks\n`_other`"
    write(tmp_path, {"docs/architecture.md": page, "ode/a.py": "x._agents, x._replace, x.__doc__"})
    assert main(tmp_path) == 0
    write(tmp_path, {"ode/a.py": "x._other"})
    assert main(tmp_path) == 1
    assert "ode/a.py:1 uses _other" in capsys.readouterr().out
    write(tmp_path, {"ode/a.py": "import ode.b", "ode/b.py": "import ode.a"})
    assert main(tmp_path) == 1

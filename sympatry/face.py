"""Loads public names on first use. This is the only file that imports upwards.

A package's public names are those in its `__init__.pyi`, which editors read too. `sympatry`
offers those of all five. Only the standard library is imported here, so that it is quick, and
still runs where a user's own file hides one of the packages.
"""

import ast
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

PACKAGES = ("sympatry", "abm", "ode", "market", "experiments")
_ROOT = Path(__file__).parent.parent


class HiddenPackageError(ImportError):
    """Python finds a user's file or folder in place of one of our packages."""


def homes(package: str) -> dict[str, str]:
    """The module that defines each public name of a package."""
    found = {}
    for line in ast.parse((_ROOT / package / "__init__.pyi").read_bytes()).body:
        if isinstance(line, ast.ImportFrom) and line.level:
            found.update({alias.name: f"{package}.{line.module}" for alias in line.names})
        elif isinstance(line, ast.ImportFrom):
            found.update(homes(str(line.module)))
    return found


def attach(package: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`."""
    modules = homes(package)

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        with _refusing_hidden_packages():
            value = getattr(import_module(modules[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    return load, lambda: sorted(modules), sorted(modules)


def main() -> None:
    """The `sympatry` command."""
    try:
        with _refusing_hidden_packages():
            import_module("experiments.cli.app").main()
    except HiddenPackageError as error:
        sys.stderr.write(f"Error: {error}\n")
        sys.exit(2)


def refuse_if_hidden(package: str) -> None:
    if path := _hiding(package):
        raise HiddenPackageError(
            f"{path} hides Sympatry's package {package!r}, because Python finds it first. "
            f"Rename it, say to my_{path.name}, and start Python again."
        ) from None


@contextmanager
def _refusing_hidden_packages() -> Iterator[None]:
    """Inside, importing a hidden package is an error that names the user's file.

    That file is not run, and work that does not need the package goes ahead.
    """
    theirs = {name: sys.modules.get(name) for name in PACKAGES if _hiding(name)}
    blocked: dict[str, Any] = dict.fromkeys(theirs)  # Python will not import a module set to None
    sys.modules.update(blocked)
    try:
        try:
            yield
        finally:
            for name, module in theirs.items():
                del sys.modules[name]
                if module is not None:
                    sys.modules[name] = module
    except ModuleNotFoundError as error:
        if (package := str(error.name).partition(".")[0]) in theirs:
            refuse_if_hidden(package)
        raise


def _hiding(package: str) -> Path | None:
    """The file or folder that Python finds in place of our package, if there is one."""
    if package in sys.modules:
        origin = getattr(sys.modules[package], "__file__", None)
    else:
        origin = getattr(find_spec(package), "origin", None)
    if origin is None or Path(origin).parent.resolve() == (_ROOT / package).resolve():
        return None
    path = Path(origin)
    return path.parent if path.stem == "__init__" else path

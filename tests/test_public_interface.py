"""Users' programs rely on every line of public_interface.txt. Add lines; never take one away."""

import inspect
from importlib import import_module
from pathlib import Path

from typer.main import get_command

from experiments.cli.app import build_app
from sympatry.face import PACKAGES, homes

PINNED = Path(__file__).with_name("public_interface.txt")


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position
        need = ", required" if parameter.default is parameter.empty else ""
        if parameter.name != "self":
            yield f"{name}({parameter.name}: {place}{need})"


def python_names():
    for package in PACKAGES:
        module = import_module(package)
        for short_name in module.__all__:
            name, value = f"{package}.{short_name}", getattr(module, short_name)
            if not homes(package)[short_name].startswith(f"{package}."):
                continue  # `sympatry` offers it too, and it is pinned where it lives
            yield name
            if inspect.isclass(value) and issubclass(value, Exception):
                continue
            yield from arguments(name, value)
            for member, attribute in vars(value).items() if inspect.isclass(value) else ():
                # Mesa 3.5 adds `observables` to every model class.
                if not member.startswith("_") and member != "observables":
                    yield f"{name}.{member}"
                    if inspect.isfunction(attribute):
                        yield from arguments(f"{name}.{member}", attribute)


def command_names(name, command):
    yield name
    for parameter in command.params:
        yield from (f"{name} {option}" for option in parameter.opts if option.startswith("-"))
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from command_names(f"{name} {word}", subcommand)


def interface():
    return {*python_names(), *command_names("sympatry", get_command(build_app()))}


def test_the_interface_is_the_pinned_one():
    pinned, present = set(PINNED.read_text().splitlines()), interface()
    assert sorted(pinned - present) == [], "released names must keep working"
    new = "\n".join(sorted(present - pinned))
    assert not new, f"If these are meant to be public, add them to {PINNED.name}:\n{new}"

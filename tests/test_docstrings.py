"""`help()` explains every argument of every public call, with an example that runs."""

import doctest
import inspect
import re

import pytest

import sympatry as sy

CALLS = {
    name: value
    for name in sy.__all__
    if not (inspect.isclass(value := getattr(sy, name)) and issubclass(value, Exception))
}
METHODS = {
    f"{name}.{member}": getattr(value, member)
    for name, value in CALLS.items()
    if inspect.isclass(value)
    for member in vars(value)
    if not member.startswith("_") and inspect.isroutine(getattr(value, member))
    if not isinstance(vars(value)[member], property) and callable(getattr(value, member))
}


def unexplained(call):
    explained = re.findall(r"^    \**(\w+): \S", inspect.getdoc(call) or "", re.M)
    return set(inspect.signature(call).parameters) - {"self", *explained}


@pytest.mark.parametrize("name", CALLS | METHODS)
def test_every_argument_is_explained(name):
    assert unexplained((CALLS | METHODS)[name]) == set()


def test_an_argument_that_is_only_mentioned_is_caught():
    def call(size, seed):
        """Uses `seed`.

        Args:
            size: Individuals.
        """

    assert unexplained(call) == {"seed"}


@pytest.mark.slow
@pytest.mark.parametrize("name", CALLS)
def test_the_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert ">>> " in CALLS[name].__doc__
    for member, call in (CALLS | METHODS).items():
        if member.partition(".")[0] == name:
            text = inspect.getdoc(call) or ""
            examples = doctest.DocTestParser().get_doctest(text, {"sy": sy}, member, None, 0)
            assert doctest.DocTestRunner().run(examples).failed == 0

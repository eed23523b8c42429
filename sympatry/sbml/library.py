"""libSBML, which is an extra, and the marks that our own files carry."""

from importlib import import_module
from typing import Any

from sympatry.errors import InputError

#: The namespace of the annotation that holds what a scenario has and SBML lacks.
OUR_NAMESPACE = "urn:sympatry:scenario:1"
#: The function that stands for others(N). To any other program it is N itself.
OTHERS = "sympatry_others"


def libsbml() -> Any:
    try:
        return import_module("libsbml")
    except ImportError:
        raise InputError('SBML needs the extra `sbml`. Run: pip install "sympatry[sbml]"') from None


def unsupported(what: str, remedy: str = "") -> InputError:
    return InputError(f"{what}, which is not supported. {remedy}".strip())

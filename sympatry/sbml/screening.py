"""Opens an SBML file. libSBML sees only text that is well formed, bounded and self-contained."""

import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from sympatry import limits
from sympatry.errors import InputError, brief
from sympatry.sbml.library import OUR_NAMESPACE, libsbml, unsupported
from sympatry.tables.text import decode_text

_ELEMENTS = 3 * limits.MODEL_PARTS
_DEPTH = 4 * limits.EXPRESSION_NESTING
_ATTRIBUTES = 100
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
#: Packages that only draw or group a model's parts.
_DECORATIVE = ("layout", "render", "groups")
_SMALLER = "Use a smaller model."


def open_document(path: Path) -> tuple[Any, dict[str, str]]:
    """libSBML's document, and the attributes of our own annotation if it has one."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}).") from None
    limits.check_limit("bytes", len(data), limits.SCENARIO_BYTES, _SMALLER)
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b")):
        raise InputError("this is an archive. Unpack it, and give the SBML file inside.")
    # Both parsers get the same text, whatever encoding the file declares.
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", "", decode_text(data, path.name))
    text = '<?xml version="1.0" encoding="UTF-8"?>' + text
    screen = _Screen(text)
    document = libsbml().readSBMLFromString(text)
    _check_valid(document)
    if document.getLevel() < 2:
        raise unsupported("this is SBML Level 1", "Convert it to Level 2 or 3.")
    if document.getModel() is None:
        raise InputError("it holds no model.")
    return document, screen.ours


def _check_valid(document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        quoted = re.search(r"(?:L3 package '|Version \d Package \W?)(\w+)", error.getMessage())
        package = quoted[1] if quoted else error.getPackage()
        if error.isFatal() or (error.isError() and package not in _DECORATIVE):
            detail = error.getMessage().strip().splitlines()[-1].strip()
            detail = "" if detail.startswith("Reference") else detail[:300]
            raise InputError(
                f"line {error.getLine()} is not valid SBML: {error.getShortMessage()}. {detail}"
            )


class _Screen:
    def __init__(self, text: str) -> None:
        self.ours: dict[str, str] = {}
        self.open: list[str] = []
        self.elements = self.in_formula = self.namespaces = 0
        self.parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartNamespaceDeclHandler = self._namespace
        parser.StartElementHandler = self._start
        parser.EndElementHandler = lambda _: self.open.pop()
        try:
            parser.Parse(text, True)
        except (expat.ExpatError, UnicodeError) as error:
            reason = str(error).partition(", column")[0]
            raise InputError(f"this is not well-formed XML ({reason}).") from None

    def _doctype(self, *_: object) -> None:
        raise InputError("it has a DOCTYPE, whose entities could name other files. Remove it.")

    def _namespace(self, *_: object) -> None:
        self.namespaces += 1

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = name.rpartition(" ")
        if not self.open and tag != "sbml":
            raise InputError(f"this is not SBML: its outermost element is {brief(tag)}.")
        if namespace.endswith("/XInclude"):
            raise InputError("it uses XInclude, which reads other files. Put their text in place.")
        if namespace == OUR_NAMESPACE:
            self.ours = attributes
        required = [
            k for k, v in attributes.items() if k.endswith(" required") and v in ("true", "1")
        ]
        for used in (name, *required):
            package = _PACKAGE.match(used)
            if package and package[1] not in _DECORATIVE and "annotation" not in self.open:
                remedy = "Flatten it into one model first." * (package[1] == "comp")
                raise unsupported(f"it uses the SBML package {brief(package[1])}", remedy)
        self.open.append(tag)
        self.elements += 1
        self.in_formula = self.in_formula + 1 if "math" in self.open[:-1] else 0
        limits.check_limit("XML elements", self.elements, _ELEMENTS, _SMALLER)
        limits.check_limit("levels of nesting", len(self.open), _DEPTH, _SMALLER)
        limits.check_limit("parts in a formula", self.in_formula, limits.EXPRESSION_PARTS, _SMALLER)
        count, self.namespaces = len(attributes) + self.namespaces, 0
        limits.check_limit("attributes of an element", count, _ATTRIBUTES, _SMALLER)

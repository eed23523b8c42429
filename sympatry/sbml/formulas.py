"""Turns libSBML's formulas into expressions, with function definitions written out."""

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from itertools import pairwise
from typing import Any

from sympatry import limits
from sympatry.errors import InputError, brief
from sympatry.language.tree import Node, apply, number, product, total
from sympatry.sbml.library import OTHERS, libsbml, unsupported

ZERO, ONE, TWO = map(number, range(3))
COMPARISONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
#: Functions of one argument that SBML and the typed language share.
FUNCTIONS = {"EXP": "exp", "LN": "log", "ABS": "abs", "SIN": "sin", "COS": "cos"}
_NO_VALUE = apply("sqrt", number(-1))
_CONSTANTS = {"E": math.e, "PI": math.pi, "TRUE": 1.0, "FALSE": 0.0}


def times(*parts: Node) -> Node:
    flat = (each for part in parts for each in (part.args if part.op == "*" else [part]))
    return product(part for part in flat if part not in (ONE, apply("inv", ONE)))


def over(top: Node, bottom: Node) -> Node:
    return times(top, apply("inv", bottom))


def minus(left: Node, right: Node) -> Node:
    return total([*(left.args if left.op == "+" else [left]), apply("neg", right)])


def _holds(condition: Node) -> Node:
    return apply("!=", condition, ZERO)


def _cosh(x: Node) -> Node:
    return over(apply("+", apply("exp", x), apply("exp", apply("neg", x))), TWO)


def _sinh(x: Node) -> Node:
    return over(minus(apply("exp", x), apply("exp", apply("neg", x))), TWO)


def _tanh(x: Node) -> Node:
    return minus(ONE, over(TWO, apply("+", apply("exp", times(TWO, x)), ONE)))


def _piecewise(*args: Node) -> Node:
    # With no `otherwise` there is no value, and a run that gets there stops.
    result = args[-1] if len(args) % 2 else _NO_VALUE
    if len(args) > 16:
        # Halves keep a long table from being nested as deeply as it is long.
        half = len(args) // 4 * 2
        first, second = _piecewise(*args[: half - 1]), _piecewise(*args[half:])
        return apply("if", Node("or", args[1:half:2]), first, second)
    for value, condition in reversed(list(zip(args[::2], args[1::2], strict=False))):
        result = apply("if", condition, value, result)
    return result


def _joined(op: str, empty: Node, args: list[Node]) -> Node:
    return Node(op, args) if len(args) > 1 else args[0] if args else empty


#: What else is written with those, by libSBML's name and the number of arguments.
_REWRITTEN: dict[tuple[str, int], Callable[..., Node]] = {
    ("MINUS", 1): lambda x: apply("neg", x),
    ("MINUS", 2): minus,
    ("DIVIDE", 2): over,
    ("POWER", 2): lambda x, y: apply("^", x, y),
    ("ROOT", 1): lambda x: apply("sqrt", x),
    ("ROOT", 2): lambda n, x: apply("sqrt", x) if n == TWO else apply("^", x, over(ONE, n)),
    ("LOG", 1): lambda x: over(apply("log", x), apply("log", number(10))),
    ("LOG", 2): lambda base, x: over(apply("log", x), apply("log", base)),
    ("NOT", 1): lambda x: apply("==", x, ZERO),
    ("IMPLIES", 2): lambda x, y: apply("or", apply("==", x, ZERO), y),
    ("TAN", 1): lambda x: over(apply("sin", x), apply("cos", x)),
    ("COT", 1): lambda x: over(apply("cos", x), apply("sin", x)),
    ("SEC", 1): lambda x: over(ONE, apply("cos", x)),
    ("CSC", 1): lambda x: over(ONE, apply("sin", x)),
    ("SINH", 1): _sinh,
    ("COSH", 1): _cosh,
    ("TANH", 1): _tanh,
    ("SECH", 1): lambda x: over(ONE, _cosh(x)),
}


class Formulas:
    """`symbol` gives what a name of the model stands for."""

    def __init__(self, model: Any, symbol: Callable[[str], Node]) -> None:
        self.symbol = symbol
        self.functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self.calling: list[str] = []
        self.called: dict[tuple[str, tuple[Node, ...]], Node] = {}
        self.steps = 0

    def read(self, owner: Any, where: str, local: Mapping[str, Node] | None = None) -> Node:
        """The formula of `owner`, which messages call `where`."""
        try:
            if owner is None or not owner.isSetMath():
                raise InputError("is missing, or has no formula.")
            return self._node(owner.getMath(), local or {})
        except InputError as error:
            raise InputError(f"{where} {str(error).replace('model: ', 'is too large: ')}") from None

    def _node(self, formula: Any, local: Mapping[str, Node]) -> Node:
        self.steps += 1
        if self.steps > 3 * limits.MODEL_PARTS:
            raise InputError("makes the model too large, with its functions written out.")
        kind = _kinds().get(formula.getType(), "")
        family, _, name = kind.partition("_")
        if formula.isNumber() or kind == "NAME_AVOGADRO":
            value = formula.getValue()
            if kind == "REAL_E":
                value = float(f"{formula.getMantissa():.17f}e{formula.getExponent()}")
            if math.isinf(value):
                raise unsupported("uses infinity", "Put a large number in its place.")
            return _NO_VALUE if math.isnan(value) else number(value)
        if family == "CONSTANT":
            return number(_CONSTANTS[name])
        if kind == "NAME_TIME":
            return Node("time")
        if kind == "NAME":
            return local.get(formula.getName()) or self.symbol(formula.getName())
        args = [self._node(child, local) for child in _children(formula, kind in ("PLUS", "TIMES"))]
        if kind == "FUNCTION":
            return self._call(formula.getName(), args)
        if node := _operation(name or kind, args):
            return node
        called = {"DELAY": "delay", "RATE_OF": "rateOf"}.get(name, (name or kind).lower())
        if any(known == (name or kind) for known, _ in _REWRITTEN) or name in FUNCTIONS:
            raise InputError(f"gives {called} the wrong number of arguments.")
        raise unsupported(f"uses the function {called}")

    def _call(self, name: str, args: list[Node]) -> Node:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise InputError(f"calls {brief(name)}, which is not defined.")
        if name in self.calling or len(self.calling) > limits.EXPRESSION_NESTING:
            raise InputError(f"calls {name}, which calls itself or is nested too deeply.")
        if "sbml.org/annotations/distribution" in function.getAnnotationString():
            raise unsupported(f"draws from the random distribution {name}")
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        if len(names) != len(args):
            raise InputError(f"gives {name} {len(args)} arguments, and it takes {len(names)}.")
        if name == OTHERS and [arg.op for arg in args] == ["population"]:
            return apply("others", *args)
        if (call := (name, tuple(args))) not in self.called:
            self.calling.append(name)
            self.called[call] = self._node(function.getBody(), dict(zip(names, args, strict=True)))
            self.calling.pop()
        return self.called[call]


@cache
def _kinds() -> dict[int, str]:
    return {
        value: name.removeprefix("AST_")
        for name, value in vars(libsbml()).items()
        if name.startswith("AST_") and isinstance(value, int)
    }


def _children(formula: Any, flattened: bool) -> list[Any]:
    """libSBML holds a long sum or product as a deep chain of pairs."""
    found, waiting = [], [formula]
    while waiting:
        each = waiting.pop()
        if each is formula or (flattened and each.getType() == formula.getType()):
            waiting += map(each.getChild, reversed(range(each.getNumChildren())))
        else:
            found.append(each)
    return found


def _operation(name: str, args: list[Node]) -> Node | None:
    if name in ("PLUS", "TIMES"):
        return total(args) if name == "PLUS" else times(*args)
    if name in ("AND", "OR"):
        return _joined(name.lower(), ONE if name == "AND" else ZERO, args)
    if name == "XOR":
        return reduce(lambda a, b: apply("!=", a, b), map(_holds, args), ZERO)
    if name in COMPARISONS:
        return _joined("and", ONE, [apply(COMPARISONS[name], *pair) for pair in pairwise(args)])
    if name in ("MIN", "MAX") and args:
        return _joined(name.lower(), ZERO, args)
    if name == "PIECEWISE":
        return _piecewise(*args)
    if name in FUNCTIONS and len(args) == 1:
        return Node(FUNCTIONS[name], args)
    rewrite = _REWRITTEN.get((name, len(args)))
    return rewrite(*args) if rewrite else None

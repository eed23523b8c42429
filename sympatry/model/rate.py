"""The rate of a `Rule`: a product of named factors. Its text is parsed, never evaluated.

growth * environment * rivals(competition, saturation=half_saturation[j])
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

from sympatry import limits
from sympatry.errors import InputError, brief, unknown_name

DENSITIES = ("own", "resource")
_RESPONSES = ("saturating", "diluted", "decay")
_SUMS = ("rivals", "superiors")
_SUM_OPTIONS = ("saturation", "decay", "resource")
# With every number held to limits.DENSITY, so few factors cannot overflow.
_MOST_FACTORS = 12
_LONGEST_TEXT = 500


@dataclass(frozen=True)
class Symbol:
    """A number, or a parameter read at the actor ("i"), a rival ("j"), "ij" or "ii"."""

    name: str | None
    index: str = ""
    number: float = 1.0


@dataclass(frozen=True)
class Response:
    """A function of one density x: x itself, x/(b+x), 1/(b+x) or exp(−bx)."""

    kind: str
    of: str
    constant: Symbol | None = None


@dataclass(frozen=True)
class Rivals:
    """Σⱼ wᵢⱼuⱼ over j ≠ i (j < i if ranked); each term may saturate, decay or need the resource."""

    weights: Symbol
    ranked: bool = False
    saturation: Symbol | None = None
    decay: Symbol | None = None
    resource: Symbol | None = None


@dataclass
class Rate:
    multipliers: list[Symbol] = field(default_factory=list)
    divisors: list[Symbol] = field(default_factory=list)
    responses: list[Response] = field(default_factory=list)
    rivals: Rivals | None = None
    #: Amplitude, frequency and phase of (1 − α cos(ωt + ψ))/(1 + |α|).
    season: tuple[Symbol, ...] = ()

    def roles(self) -> Iterator[tuple[Symbol, str]]:
        """Every symbol, with what its place in the rate demands of its value."""
        yield from ((symbol, "scale") for symbol in self.multipliers)
        yield from ((symbol, "positive") for symbol in self.divisors)
        for response in self.responses:
            if response.constant:
                yield response.constant, "nonnegative" if response.kind == "decay" else "positive"
        if rivals := self.rivals:
            symbols = (rivals.weights, rivals.saturation, rivals.decay, rivals.resource)
            roles = ("scale", "positive", "nonnegative", "positive")
            yield from ((s, role) for s, role in zip(symbols, roles, strict=True) if s)
        yield from zip(self.season, ("amplitude", "any", "any"), strict=False)

    @property
    def sees_resource(self) -> bool:
        return self.needs_resource or any(r.of == "resource" for r in self.responses)

    @property
    def needs_resource(self) -> bool:
        """Whether the rate is zero once the resource is gone."""
        return bool(self.rivals and self.rivals.resource) or any(
            r.of == "resource" and r.kind in ("density", "saturating") for r in self.responses
        )


def parse_rate(text: str) -> Rate:
    if not isinstance(text, str) or len(text) > _LONGEST_TEXT:
        raise InputError(f"rate {brief(text)}: give text of at most {_LONGEST_TEXT} characters.")
    return _parsed(text)


@lru_cache(maxsize=1000)
def _parsed(text: str) -> Rate:
    try:
        try:
            tree = ast.parse(" ".join(text.split()), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise InputError("write a product, such as 'growth / capacity * own'.") from None
        factors = list(_factors(tree, divides=False))
        if len(factors) > _MOST_FACTORS:
            raise InputError(f"use at most {_MOST_FACTORS} factors.")
        rate = Rate()
        for node, divides in factors:
            _add_factor(rate, node, divides)
        return rate
    except InputError as error:
        raise InputError(f"rate {brief(text)}: {error}") from None


def _factors(node: ast.expr, divides: bool) -> Iterator[tuple[ast.expr, bool]]:
    if not isinstance(node, ast.BinOp):
        yield node, divides
    elif isinstance(node.op, ast.Mult | ast.Div):
        yield from _factors(node.left, divides)
        yield from _factors(node.right, divides != isinstance(node.op, ast.Div))
    else:
        raise InputError(
            "only * and / join factors. Give each term of a sum its own rule, or type the model "
            "as `equations` or `events`, which take any expression."
        )


def _add_factor(rate: Rate, node: ast.expr, divides: bool) -> None:
    if isinstance(node, ast.Name) and node.id in DENSITIES and not divides:
        rate.responses.append(Response("density", node.id))
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not divides:
        _add_call(rate, node.func.id, node)
    else:
        (rate.divisors if divides else rate.multipliers).append(_symbol(node, "i"))


def _add_call(rate: Rate, name: str, call: ast.Call) -> None:
    if name in _RESPONSES:
        of = getattr(call.args[0], "id", None) if len(call.args) == 2 else None
        if of not in DENSITIES or call.keywords:
            raise InputError(f"write {name}(own, b) or {name}(resource, b).")
        rate.responses.append(Response(name, of, _symbol(call.args[1], "i")))
    elif name == "season":
        if rate.season or call.keywords or len(call.args) != 3:
            raise InputError("write season(amplitude, frequency, phase), at most once.")
        rate.season = tuple(_symbol(argument, "i") for argument in call.args)
    elif name in _SUMS:
        options = {str(word.arg): _symbol(word.value, "ij") for word in call.keywords}
        for option in options.keys() - _SUM_OPTIONS:
            raise unknown_name(f"option of {name}", option, _SUM_OPTIONS)
        if rate.rivals or len(call.args) != 1 or {"saturation", "decay"} <= options.keys():
            raise InputError(f"write {name}(weights) once, with saturation or decay but not both.")
        rate.rivals = Rivals(_symbol(call.args[0], "ij"), name == "superiors", **options)
    else:
        raise unknown_name("factor", name, (*_RESPONSES, *_SUMS, "season"))


def _symbol(node: ast.expr, index: str) -> Symbol:
    if isinstance(node, ast.Constant) and type(node.value) in (int, float):
        number = node.value
        if isinstance(number, int | float) and number <= limits.DENSITY:
            return Symbol(None, number=float(number))
    if isinstance(node, ast.Subscript):
        parts = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        index = "".join(getattr(part, "id", "?") for part in parts)
        if index not in ("i", "j", "ij", "ii"):
            raise InputError("index a parameter with [i], [j], [i,j] or [i,i].")
        node = node.value
    if isinstance(node, ast.Name) and node.id.isascii() and node.id not in DENSITIES:
        return Symbol(node.id, index)
    raise InputError(
        f"{brief(ast.unparse(node))} stands where a parameter's name (in ASCII) or a number from "
        f"0 to {limits.DENSITY:g} is needed."
    )

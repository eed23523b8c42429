"""Turns `Rule`s into events, and finds the parameters that they name."""

from collections.abc import Iterable, Mapping

from sympatry import limits
from sympatry.errors import InputError, unknown_name
from sympatry.language.tree import Node, apply, number, product
from sympatry.model.events import Definition, Event, Family
from sympatry.model.parameters import CONVENTIONS, DOMAINS, RESERVED, Parameter
from sympatry.model.rate import Rate, Rivals, Symbol, parse_rate
from sympatry.model.rules import TURNOVER, Rule

_LOGISTIC_RESOURCE = (
    Rule("birth", "resource_growth", "renewal", of="resource"),
    Rule("death", "resource_growth / resource_capacity * own", "crowding", of="resource"),
)
_IMMIGRATION = Rule("arrival", "immigration", "immigration")


def definition_from_rules(
    name: str,
    rules: Iterable[Rule],
    sharing: str | None = None,
    signed: Iterable[str] = (),
    *,
    generations: bool = False,
) -> Definition:
    given, signed = tuple(rules), tuple(signed)
    _check(given, sharing)
    renews = sharing and all(rule.of == "species" for rule in given)
    every = (
        *given,
        *(_LOGISTIC_RESOURCE if renews else ()),
        *(() if generations else TURNOVER),
        _IMMIGRATION,
    )
    parameters = _parameters(every, sharing, signed)
    for unused in set(signed) - parameters.keys():
        raise unknown_name("parameter in model.signed", unused, parameters)
    # Rules call their populations by no name, and a parameter's name is ASCII.
    u, s = (letter + "\u0332" * (letter in parameters) for letter in "uS")
    families = {u: Family("species", False)}
    if sharing:
        families[s] = Family("species" if sharing == "own" else None, True)
    resource = Node("population", name=s, indices=("i",) * (sharing == "own"))
    writer = _EventWriter(parameters, u, resource, generations)
    events = tuple(map(writer.event, every))
    return Definition(
        name, families, events, every, parameters, generations, given, sharing, signed
    )


def _check(given: tuple[Rule, ...], sharing: str | None) -> None:
    if not given or not all(isinstance(rule, Rule) for rule in given):
        raise InputError("model.rules: give a list of at least one Rule(effect, rate).")
    limits.check_limit("rules", len(given), limits.RULES, "Use fewer in model.rules.")
    if sharing not in (None, "shared", "own"):
        raise unknown_name("model.resources", sharing, ("shared", "own"))
    if not sharing and any(r.of == "resource" or parse_rate(r.rate).sees_resource for r in given):
        raise InputError('model.resources: a rule uses the resource. Set "shared" or "own".')


def _parameters(
    rules: Iterable[Rule], sharing: str | None, signed: tuple[str, ...]
) -> dict[str, Parameter]:
    found: dict[str, Parameter] = {}
    for rule in rules:
        for symbol, role in parse_rate(rule.rate).roles():
            if symbol.name is None:
                continue
            if symbol.name in RESERVED:
                raise InputError(f"model.rules: the name {symbol.name!r} is taken. Rename it.")
            if role == "scale":
                flips = symbol.name in signed and rule.effect in ("birth", "death")
                role = "any" if flips else "nonnegative"
            convention = CONVENTIONS.get(symbol.name)
            scalar = (convention and convention.scalar) or (rule.of, sharing) == _SHARED_RESOURCE
            axes = ("species",) * (2 if len(symbol.index) == 2 else 0 if scalar else 1)
            use = Parameter(axes, role, convention.default if convention else None)
            found[symbol.name] = _merged(symbol.name, found.get(symbol.name, use), use)
    return found


_SHARED_RESOURCE = ("resource", "shared")


def _merged(name: str, first: Parameter, second: Parameter) -> Parameter:
    """One parameter that serves two uses."""
    ranks = {len(first.axes), len(second.axes)}
    if 2 in ranks and len(ranks) > 1:
        raise InputError(
            f"model.rules: {name} is used both as a matrix and as a vector. Inside rivals(...), "
            f"write {name}[i] or {name}[j] for a vector."
        )
    domains = {first.domain, second.domain} - {"any"} or {"any"}
    if "amplitude" in domains and len(domains) > 1:
        raise InputError(f"model.rules: {name} is a season's amplitude. Give its other use a name.")
    tightest = max(domains, key=list(DOMAINS).index)
    return Parameter(min(first.axes, second.axes, key=len), tightest, first.default)


class _EventWriter:
    def __init__(
        self, parameters: Mapping[str, Parameter], species: str, resource: Node, generations: bool
    ) -> None:
        self.parameters, self.resource, self.generations = parameters, resource, generations
        self.actor, self.other = (Node("population", name=species, indices=(i,)) for i in "ij")

    def event(self, rule: Rule) -> Event:
        own = self.actor if rule.of == "species" else self.resource
        one = ((1, own),)
        left, right = {
            "birth": (one, one if self.generations else ((2, own),)),
            "death": (one, ()),
            "transfer": (one, ((1, self.other),)),
            "consume": ((*one, (1, self.resource)), one),
            "arrival": ((), one),
        }[rule.effect]
        rate = product(self._factors(parse_rate(rule.rate), own, [own] * bool(left)))
        indices = rate.free.union(*(population.free for _, population in (*left, *right)))
        ranges = dict.fromkeys(sorted(indices), "species")
        return Event(left, right, rate, ranges, brood=self.generations and bool(right))

    def _factors(self, rate: Rate, own: Node, actors: list[Node]) -> list[Node]:
        parts = [self._symbol(symbol) for symbol in rate.multipliers]
        parts += [apply("inv", self._symbol(symbol)) for symbol in rate.divisors]
        parts += actors
        for response in rate.responses:
            # Nobody competes with themselves.
            seen = apply("others", own) if response.of == "own" else self.resource
            parts += self._response(response.kind, seen, response.constant)
        if rate.season:
            amplitude, frequency, phase = map(self._symbol, rate.season)
            angle = apply("+", apply("*", frequency, Node("time")), phase)
            swing = apply("neg", apply("*", amplitude, apply("cos", angle)))
            height = apply("+", number(1), apply("abs", amplitude))
            parts += [apply("+", number(1), swing), apply("inv", height)]
        return parts + (self._rivals(rate.rivals) if rate.rivals else [])

    def _rivals(self, rivals: Rivals) -> list[Node]:
        i, j = (Node("index", indices=(index,)) for index in "ij")
        parts = [apply("<" if rivals.ranked else "!=", j, i), self._symbol(rivals.weights)]
        parts += self._response("saturating", self.other, rivals.saturation)
        if rivals.decay:
            parts += self._response("decay", self.other, rivals.decay)
        if rivals.resource:
            parts += self._response("saturating", self.resource, rivals.resource)
        return parts

    def _response(self, kind: str, density: Node, constant: Symbol | None) -> list[Node]:
        if constant is None:
            return [density]
        value = self._symbol(constant)
        if kind == "decay":
            return [apply("exp", apply("neg", apply("*", value, density)))]
        return [density] * (kind == "saturating") + [apply("inv", apply("+", value, density))]

    def _symbol(self, symbol: Symbol) -> Node:
        if symbol.name is None:
            return number(symbol.number)
        indices = tuple(symbol.index) if self.parameters[symbol.name].axes else ()
        return Node("parameter", name=symbol.name, indices=indices)

"""A model is a short list of rules: what an individual does, and how often."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sympatry import limits
from sympatry.errors import InputError, brief, unknown_name
from sympatry.legible import Printable
from sympatry.model.parameters import CONVENTIONS, DOMAINS, Parameter, outside
from sympatry.model.rate import Rate, Symbol, parse_rate

EFFECTS = ("birth", "death", "transfer", "consume", "arrival")
_RESERVED = ("initial", "initial_resource", "diffusion", "resource_diffusion")


@dataclass(frozen=True)
class Rule:
    """An `effect` that each individual has at a `rate`, such as "growth / capacity * own".

    The effects are birth, death, transfer (to another group), consume (one unit of resource) and
    arrival (from outside, in density per unit time). With `of="resource"` the rule is about
    units of resource. `name` tells rules apart in print and in a subclass of the Mesa agent.
    """

    effect: str
    rate: str
    name: str = ""
    of: str = "species"

    def __post_init__(self) -> None:
        if self.effect not in EFFECTS:
            raise unknown_name("effect", self.effect, EFFECTS)
        if self.of not in ("species", "resource"):
            raise unknown_name("`of` in a rule", self.of, ("species", "resource"))
        if problem := self._problem():
            raise InputError(f"rule {self.effect} at {brief(self.rate)}: {problem}")

    @cached_property
    def _factors(self) -> Rate:
        return parse_rate(self.rate)

    def _problem(self) -> str | None:
        rate = self._factors
        if self.of == "resource" and (
            self.effect in ("transfer", "consume") or rate.rivals or rate.sees_resource
        ):
            return "a resource has birth, death and arrival, and calls its density `own`."
        if self.effect == "consume" and not rate.needs_resource:
            return "it must stop when the resource is gone. Add saturating(resource, b)."
        if self.effect == "arrival" and (rate.responses or rate.rivals):
            return "arrivals come from outside, so only parameters and a season set their rate."
        if self.effect == "transfer" and rate.rivals:
            return "a transfer cannot depend on rivals, since j names its destination."
        constants = [response.constant for response in rate.responses if response.constant]
        plain = [*rate.multipliers, *rate.divisors, *constants, *rate.season]
        if self.effect != "transfer" and any("j" in symbol.index for symbol in plain):
            return "the index j belongs inside rivals(...), or in a transfer."
        for symbol, role in rate.roles():
            if symbol.name is None and role != "scale" and outside(symbol.number, role):
                return f"{symbol.number:g} must be {DOMAINS[role][2]}."
        return None


_LOGISTIC_RESOURCE = (
    Rule("birth", "resource_growth", "renewal", of="resource"),
    Rule("death", "resource_growth / resource_capacity * own", "crowding", of="resource"),
)
TURNOVER = (Rule("birth", "turnover", "turnover"), Rule("death", "turnover", "turnover"))
_IMMIGRATION = Rule("arrival", "immigration", "immigration")


class Model:
    """Rules, from which the agents, the equations and every analysis are derived.

    Parameters are the names that the rates use. `resources` is "shared" (one for all) or "own"
    (one for each species); a resource with no rules of its own grows logistically. Only the
    parameters in `signed` may be negative: a negative birth rate is then a death rate, and the
    reverse. Every model also takes `turnover` and `immigration`.
    """

    #: Whether time passes in whole generations.
    generations = False

    def __init__(
        self,
        name: str,
        rules: Iterable[Rule],
        *,
        resources: str | None = None,
        signed: Iterable[str] = (),
    ) -> None:
        self.name = name
        self.resources = resources
        self._given = tuple(rules)
        self._signed = tuple(signed)
        self._check()
        renews = resources and all(rule.of == "species" for rule in self._given)
        self.rules: tuple[Rule, ...] = (
            *self._given,
            *(_LOGISTIC_RESOURCE if renews else ()),
            *(() if self.generations else TURNOVER),
            _IMMIGRATION,
        )
        self.parameters: dict[str, Parameter] = self._find_parameters()
        for unused in set(self._signed) - self.parameters.keys():
            raise unknown_name("parameter in model.signed", unused, self.parameters)

    def _check(self) -> None:
        if not self._given or not all(isinstance(rule, Rule) for rule in self._given):
            raise InputError("model.rules: give a list of at least one Rule(effect, rate).")
        limits.check_limit("rules", len(self._given), limits.RULES, "Use fewer in model.rules.")
        if self.resources not in (None, "shared", "own"):
            raise unknown_name("model.resources", self.resources, ("shared", "own"))
        if not self.resources and any(
            rule.of == "resource" or rule._factors.sees_resource for rule in self._given
        ):
            raise InputError('model.resources: a rule uses the resource. Set "shared" or "own".')

    def _find_parameters(self) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        for rule in self.rules:
            for symbol, role in rule._factors.roles():
                if symbol.name is None:
                    continue
                if symbol.name in _RESERVED:
                    raise InputError(f"model.rules: the name {symbol.name!r} is taken. Rename it.")
                if role == "scale":
                    flips = symbol.name in self._signed and rule.effect in ("birth", "death")
                    role = "any" if flips else "nonnegative"
                use = Parameter(self._axes(rule, symbol), role, _default(symbol.name))
                found[symbol.name] = _merged(symbol.name, found.get(symbol.name, use), use)
        return found

    def _axes(self, rule: Rule, symbol: Symbol) -> tuple[str, ...]:
        if len(symbol.index) == 2:
            return ("species", "species")
        convention = CONVENTIONS.get(str(symbol.name))
        if (convention and convention.scalar) or (rule.of, self.resources) == _SHARED_RESOURCE:
            return ()
        return ("species",)

    def _rule_values(self, parameters: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
        """The values that the rates name, where those are derived from what the user gives."""
        return parameters

    def _to_dict(self) -> dict[str, Any]:
        rules = [
            {"effect": rule.effect, "rate": rule.rate, "name": rule.name, "of": rule.of}
            for rule in self._given
        ]
        resources = {"resources": self.resources} if self.resources else {}
        return {"name": self.name, "rules": rules, "signed": list(self._signed), **resources}

    def equations(self, *, latex: bool = False) -> list[str]:
        """The mean field, one line for each kind of population."""
        from sympatry.model.printing import equations

        return [Printable(line) for line in equations(self, latex)]

    def describe(self) -> str:
        """The equations, what an individual does, and the parameters, as text."""
        from sympatry.model.printing import describe

        return Printable(describe(self))

    def __repr__(self) -> str:
        return str(self.describe())

    def _repr_latex_(self) -> str:
        from sympatry.model.printing import notebook_latex

        return notebook_latex(self)


_SHARED_RESOURCE = ("resource", "shared")


def _default(name: str) -> float | None:
    return CONVENTIONS[name].default if name in CONVENTIONS else None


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

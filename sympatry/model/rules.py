"""A rule: what an individual does, and how often."""

from dataclasses import dataclass

from sympatry.errors import InputError, brief, check_name
from sympatry.model.parameters import DOMAINS, outside
from sympatry.model.rate import parse_rate

EFFECTS = ("birth", "death", "transfer", "consume", "arrival")


@dataclass(frozen=True)
class Rule:
    """Something that every individual does, and how often.

    Args:
        effect: "birth", "death", "transfer" (to another group), "consume" (one unit of resource) or
            "arrival" (from outside, in density per unit time).
        rate: A product of parameters and factors, which the manual's page "Rules" lists.
        name: Tells rules apart, in print and in a subclass of the Mesa agent.
        of: "species", or "resource" for a rule about units of resource.

    Examples:
        >>> crowding = sy.Rule("death", "growth / capacity * own", "crowding")
    """

    effect: str
    rate: str
    name: str = ""
    of: str = "species"

    def __post_init__(self) -> None:
        check_name("effect", self.effect, EFFECTS)
        check_name("`of` in a rule", self.of, ("species", "resource"))
        if problem := self._problem():
            raise InputError(f"rule {self.effect} at {brief(self.rate)}: {problem}")

    def _problem(self) -> str | None:
        rate = parse_rate(self.rate)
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


class TypedRule(Rule):
    """How a typed event appears to an agent's `weight`. Its `rate` is the event's whole rate."""

    def __post_init__(self) -> None:
        """The text was checked as an event."""


TURNOVER = (Rule("birth", "turnover", "turnover"), Rule("death", "turnover", "turnover"))

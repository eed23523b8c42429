"""The one rule that gives every claim its status, and what accounts for a mismatch."""

from typing import NamedTuple

from experiments.audit.claims import Claim
from experiments.inference.intervals import Estimate

RELATIVE_TOLERANCE = 0.05
STATUSES = ("reproduced", "sensitive", "not_reproduced")


class Horizons(NamedTuple):
    short: Estimate
    long: Estimate


def matches(claim: Claim, value: float) -> bool:
    """NaN, as for a threshold that is never crossed, matches nothing."""
    if claim.relation != "=":
        return value > claim.published if claim.relation == ">" else value < claim.published
    step = 1 if claim.measure in ("alive", "alive_there", "crossing") else 0.01
    return abs(value - claim.published) < max(RELATIVE_TOLERANCE * claim.published, step)


def status(claim: Claim, measured: Horizons) -> str:
    short, long = measured.short.value, measured.long.value
    if matches(claim, long):
        return "reproduced"
    between = (short - claim.published) * (long - claim.published) < 0
    return "sensitive" if matches(claim, short) or between else "not_reproduced"


def is_close_call(claim: Claim, measured: Horizons) -> bool:
    """Whether some value inside the 95% intervals would give another status."""

    def candidates(estimate: Estimate) -> list[Estimate]:
        values = [end for end in estimate if end == end] or [estimate.value]
        if estimate.low < claim.published < estimate.high:
            values.append(claim.published)
        return [estimate._replace(value=value) for value in values]

    outcomes = {
        status(claim, Horizons(short, long))
        for short in candidates(measured.short)
        for long in candidates(measured.long)
    }
    return len(outcomes) > 1


def cause(claim: Claim, equations: Horizons, agents: Horizons) -> tuple[str | None, str]:
    """Which of "horizon", "finite_size" and "claim" accounts for a mismatch, and what matches."""
    found, with_agents = status(claim, equations), status(claim, agents)
    if found == "reproduced":
        return (None, "both") if with_agents == "reproduced" else ("finite_size", "equations")
    if found == "sensitive":
        return "horizon", "short" if matches(claim, equations.short.value) else "between"
    if any(matches(claim, estimate.value) for estimate in agents):
        return "finite_size", "individuals"
    return "claim", "neither"

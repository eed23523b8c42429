"""Words that the reports on runs share."""

from collections.abc import Iterable

from experiments.inference.findings import Finding
from experiments.output.wording import worded
from sympatry.scenario.scenario import Scenario, problem_of

_RATE_NOTES = {
    "backwards": "The rate of {events} turned negative in {where}, so the event ran backwards. "
    "If it should stop instead, write the rate as max(0, ...).",
    "held back": "In {where}, {events} was held back when {populations} ran out: no more is "
    "taken than there is.",
    "negative mean": "In {where}, the map gave {populations} a negative mean, which was taken "
    "as 0.",
    "sensitive": "From t = {time:g} on, the equation's solution is not reliable: a finer solve "
    "gives another. The equation magnifies the smallest errors, as it does in chaos or where it "
    "balances on an unstable path.",
}


def rate_notes(findings: Iterable[Finding]) -> list[str]:
    return [worded(finding, _RATE_NOTES) for finding in findings]


def amount_name(scenario: Scenario) -> str:
    """What the variables measure, for an axis or a column."""
    counts = problem_of(scenario).model.typed and scenario.size == 1
    return "individuals" if counts and not scenario.habitat.spatial else "density"


def time_name(scenario: Scenario) -> str:
    return "generation" if scenario.model.generations else "time"


def kinds_name(scenario: Scenario) -> str:
    """The variables of a typed model may be classes or stages of one species."""
    model = problem_of(scenario).model
    indexed = all(family.axis or family.resource for family in model.families.values())
    return "populations" if model.typed and not indexed else "species"

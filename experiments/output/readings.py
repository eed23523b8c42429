"""How a typed model was read as events, as every report about it shows."""

from typing import Any, NamedTuple

from experiments.output.page import Page
from sympatry.model.printing import events_heading, events_meaning, events_text
from sympatry.scenario.scenario import Scenario, problem_of

_PROVISO = (
    "This result rests on our reading of the equations as events, which is shown below. Other "
    "events can give the same equations and another result."
)
#: A terminal shows no more lines of events than this.
_MOST_LINES = 30


class Reading(NamedTuple):
    heading: str
    events: str
    meaning: str
    inferred: bool
    #: The sentence that goes beside the headline; empty unless the result rests on a guess.
    proviso: str

    @property
    def pasted(self) -> str:
        """As a scenario file takes it."""
        return f'events = """\n{self.events}\n"""'

    def text(self) -> str:
        lines = self.events.splitlines()
        if len(lines) <= _MOST_LINES:
            return f"{self.heading}\n{self.pasted}"
        # Without the quotes, so that a part is not pasted for the whole.
        rest = f"... and {len(lines) - 10:,} more lines. `sympatry models FILE` prints them all."
        return "\n".join([self.heading, *lines[:10], rest])

    def fields(self) -> dict[str, Any]:
        return {"events": self.events, "inferred": self.inferred, "note": self.proviso or None}

    def add_to(self, page: Page) -> Page:
        return page.text(self.heading).code(self.pasted).text(self.meaning)


def reading_of(scenario: Scenario, uses_events: bool) -> Reading | None:
    """None for a model of rules. A result `uses_events` unless the equation alone decides it."""
    model = problem_of(scenario).model
    if not model.typed:
        return None
    proviso = _PROVISO if model.inferred and uses_events else ""
    words = events_heading(model), events_text(model), events_meaning(model)
    return Reading(*words, model.inferred, proviso)

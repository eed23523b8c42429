"""The model as the page states it: its equations, and the events behind them."""

import threading
from typing import Any

from experiments.output.equations import add_equations
from experiments.output.page import Page
from sympatry.model.notation import individual_rules
from sympatry.model.printing import events_meaning, events_text
from sympatry.scenario.scenario import Scenario, problem_of

#: Matplotlib has one parser of formulas for all threads.
_typesetter = threading.Lock()


def statement_of(scenario: Scenario) -> dict[str, Any]:
    page, model = Page("", ""), problem_of(scenario).model
    with _typesetter:
        add_equations(page, scenario)
    equations = [{"source": block.get("source"), "text": block["text"]} for block in page.blocks]
    if not model.typed:
        rules = [f"{words} {rate}" for words, rate in individual_rules(model, latex=False)]
        note = "uᵢ is the density of species i."
        note += " S is that of the resource." * bool(model.sharing)
        return {"equations": equations, "heading": "Events", "events": rules, "note": note}
    note = events_meaning(model)
    if model.inferred:
        note += " Other events can give the same equation and other runs: type yours to try them."
    return {
        "equations": equations,
        "heading": "Events, as read from the equation" if model.inferred else "Events",
        "events": events_text(model).splitlines(),
        "note": note,
    }

"""A scenario's equations on a page, with movement added."""

import re
from contextlib import suppress

from experiments.output.page import Page
from sympatry.language.tree import Node
from sympatry.language.writing import as_latex, as_text
from sympatry.scenario.scenario import Scenario, problem_of

#: More lines or longer ones are slow to typeset, and read better as text that wraps.
_MOST_LINES, _LONGEST = 12, 160
#: The typesetter has only Latin and Greek letters.
_TYPESETTABLE = re.compile(r"[ -~Α-ω∇²]*")


def add_equations(page: Page, scenario: Scenario) -> None:
    if not problem_of(scenario).model.typed:
        page.formulas(_of_rules(scenario))
        return
    lines = typed_equations(scenario, latex=False)
    short = len(lines) <= _MOST_LINES and max(map(len, lines)) <= _LONGEST
    if short and _TYPESETTABLE.fullmatch("".join(lines)):
        with suppress(ValueError, RecursionError):
            page.formulas(typed_equations(scenario, latex=True))
            return
    page.code("\n".join(lines))


def _of_rules(scenario: Scenario) -> list[str]:
    lines, species = scenario.model.equations(latex=True), len(scenario.species)
    if scenario.diffusion[:species].any():
        lines[0] += r" + D_i \nabla^2 u_i"
    if scenario.diffusion[species:].any():
        lines[1] += r" + D^S \nabla^2 S"
    return lines


def typed_equations(scenario: Scenario, latex: bool) -> list[str]:
    """Diffusion is spelt out, since D may be one of the model's own names."""
    problem, lines = problem_of(scenario), scenario.model.equations(latex=latex)
    model = problem.model
    targets = [equation.target for equation in model.equations] or [
        Node("population", name=name, indices=("i",) * bool(family.axis))
        for name, family in model.families.items()
    ]
    for line, target in enumerate(targets):
        if problem.diffusion[problem.members(target.name)].any():
            name = as_latex(target) if latex else as_text(target)
            lines[line] += (
                rf" + \mathrm{{diffusion}}_{{{name}}}\,\nabla^2 {name}"
                if latex
                else f" + diffusion[{name}] ∇²{name}"
            )
    return lines

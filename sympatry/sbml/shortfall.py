"""In SBML, a reaction goes on taking from a species that has run out, which then turns negative.

The solver holds a population at zero instead. So a model from SBML is solved with a tally of what
each population fell short by, and its solution ends where one does.
"""

from collections.abc import Callable

import numpy as np

from sympatry.language.tree import Node, apply, factors, number, product, total
from sympatry.language.writing import as_text
from sympatry.model.events import Definition
from sympatry.model.model import model_fields
from sympatry.process.building import is_nonnegative
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.trajectories import Stop, Trajectories

#: A shortfall below this share of a population's peak is the solver's own error.
_NEGLIGIBLE = 1e-8
#: Not 0, since the solver takes a condition that only an exact 0 meets for one that is never met.
_EMPTY = 1e-29


def solve_watched(scenario: Scenario, solve: Callable[[Scenario], Trajectories]) -> Trajectories:
    if not (rates := _shortfalls(scenario)):
        return solve(scenario)
    model, count = problem_of(scenario).model, len(scenario.populations)
    tally = "shortfall_"
    while tally in model.text or tally in repr(scenario.populations):
        tally += "_"
    line = "d{}/dt = {}" if model.inferred else "-> {} : {}"
    lines = [line.format(tally + name, as_text(rate)) for name, rate in rates.items()]
    table = model_fields(scenario.model) | {
        model.form: "\n".join([model.text, *lines]),
        "resources": [*model.resources, *(tally + name for name in rates)],
    }
    start = np.vstack([scenario.initial, np.zeros((len(rates), scenario.initial.shape[1]))])
    changes = {"model": table, "size": scenario.size, "initial": start[:, 0]}
    if scenario.habitat.spatial:
        changes |= {"initial": start, "habitat.diffusion": [*scenario.diffusion, *[0] * len(rates)]}
    whole = solve(derived(scenario, changes))
    solution = Trajectories(scenario, "ode", whole.amounts[:, :, :count], whole.stops)
    peaks = np.nanmax(whole.densities[0], axis=0)[list(map(scenario.populations.index, rates))]
    for sample, which in np.argwhere(whole.densities[0, :, count:] > _NEGLIGIBLE * peaks)[:1]:
        solution.stops[0] = Stop(
            float(scenario.times[sample - 1]),
            f"soon afterwards {list(rates)[which]} would turn negative, as SBML allows and a "
            "population cannot. Make it a boundary species, or let what takes from it stop at 0",
        )
    return solution


def _shortfalls(scenario: Scenario) -> dict[str, Node]:
    """For each population that could be overdrawn, how fast it is."""
    problem, found = problem_of(scenario), {}
    for name in problem.model.families if problem.model.sbml else ():
        population = Node("population", name=name)
        terms = _terms_when_empty(problem.model, population)
        gains = all(by > 0 and is_nonnegative(rate, problem.values) for by, rate in terms)
        if terms and (problem.schedule or not gains):
            loss = total(product([number(-by), rate]) for by, rate in terms)
            empty = apply("<=", population, number(_EMPTY))
            found[name] = apply("if", empty, apply("max", loss, number(0)), number(0))
    return found


def _terms_when_empty(model: Definition, population: Node) -> list[tuple[int, Node]]:
    return [
        (event.changes[population], event.rate)
        for event in model.events
        if population in event.changes and population not in factors(event.rate)
    ]

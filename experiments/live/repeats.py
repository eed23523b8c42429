"""A hundred runs of the present settings: their spread, their extinctions and the verdict."""

from typing import NamedTuple

import numpy as np

from abm.engines import ENGINES
from experiments.comparison.result import CrossCheck, crosscheck
from experiments.inference.intervals import share_of
from experiments.live.run import LiveRun
from experiments.output.result import report_of
from experiments.output.wording import number
from experiments.runs.cost import draws_generations, expected_cost
from experiments.runs.wording import kinds_name
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario, derived, problem_of

RUNS, ENGINE = 100, "fast"
#: Numbers that the runs may hold between them.
_MOST_VALUES = 25_000_000
_ELSEWHERE = "or download the scenario and run `sympatry crosscheck` on it."


class Summary(NamedTuple):
    verdict: str
    headline: str
    sentences: list[str]
    #: Headings, and then a row for each population that is shown.
    table: list[list[str]]


def repeat(scenario: Scenario, live: LiveRun) -> CrossCheck:
    """The cross-check of `scenario`, which `live` shows in frames."""
    cost, problem = expected_cost(live.equation), problem_of(scenario)
    affordable = ENGINES[ENGINE].affordable
    if RUNS * cost.events > affordable and not draws_generations(scenario, ENGINE):
        raise InputError(
            f"{RUNS} runs would need about {number(RUNS * cost.events)} events, and the page "
            f"allows {number(affordable)}. Lower Size or Duration, {_ELSEWHERE}"
        )
    if (values := RUNS * len(scenario.times) * scenario.initial.size) > _MOST_VALUES:
        raise InputError(
            f"{RUNS} runs would hold {number(values)} numbers, and the page allows "
            f"{number(_MOST_VALUES)}. Choose a smaller model, {_ELSEWHERE}"
        )
    if cost.explodes and not problem.max_individuals:
        most = problem_of(live.community.setup).max_individuals
        scenario = derived(scenario, {"max_individuals": most})
    return crosscheck(scenario, replicates=RUNS, engine=ENGINE, workers=1)


def summary(check: CrossCheck, shown: list[int]) -> Summary:
    report, runs = report_of(check), check.runs[ENGINE].completed()
    sentences = list(report.lead())
    if check.replicates_needed:
        sentences.append(
            "For more runs, download the scenario and run `sympatry crosscheck` on it."
        )
    if not len(runs) or check.equation.stops:
        return Summary(check.verdict, report.headline(), sentences, [])
    scenario, final = check.scenario, runs.densities[:, -1]
    predicted = check.equation.densities[:, -1].mean(axis=0)
    # One that the equation never has was not there to be lost.
    ever = check.equation.densities.max(axis=(0, 1)) > 0
    gone = (final == 0) & ever
    if (species := len(scenario.species)) > 1:
        lost = gone[:, :species].any(axis=1).sum()
        kinds = kinds_name(scenario)
        sentences.append(f"One or more {kinds} died out in {lost} of the {len(runs)} runs.")
    if len(shown) < len(scenario.populations):
        left = (final[:, :species] > 0).sum(axis=1)
        sentences.append(f"The runs end with {left.min()} to {left.max()} of the {species}.")
    headings = ["Equation", "Mean of runs", "Middle 90% of runs", "Extinct (95% interval)"]
    table = [[f"At t = {scenario.t_end:g}", *headings]]
    for p in shown:
        share, least, most = share_of(gone[:, p].sum(), len(runs))
        extinct = f"{share:.0%} ({least:.0%} to {most:.0%})" if ever[p] else "never present"
        spread = " to ".join(map(number, np.quantile(final[:, p], [0.05, 0.95])))
        means = number(predicted[p]), number(final[:, p].mean())
        table.append([scenario.populations[p], *means, spread, extinct])
    return Summary(check.verdict, report.headline(), sentences, table)

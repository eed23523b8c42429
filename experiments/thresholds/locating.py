"""`threshold`: where the equation says that a species is lost, and where individuals lose it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments.output.progress import show_progress
from experiments.thresholds.equation import equation_thresholds
from experiments.thresholds.individuals import Runs, exactly
from experiments.thresholds.question import read_event, read_span
from experiments.thresholds.result import Threshold
from ode.master.chain import build_chain, first_ceilings
from sympatry import limits
from sympatry.arguments import number_between, read_sizes, whole_number
from sympatry.errors import unknown_name
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario

ENGINES = ("fast", "mesa", "master", "ode")
_FEWEST_REPLICATES = 400


@show_progress()
def threshold(
    scenario: Scenario | str | Path,
    *,
    vary: str,
    between: Sequence[float],
    species: str | None = None,
    cr3: float | None = None,
    sizes: Sequence[float] | None = None,
    engine: str = "fast",
    precision: float | None = None,
    replicates: int = 20_000,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Threshold:
    """The value of `vary` at which `species` is lost, in the equation and in half of all runs.

    `vary` is a parameter, an entry such as "competition[fox,jackal]", "initial[fox]", "diffusion"
    or "length". Lost means not above the cutoff at `t_end`. With `cr3`, the event is that CR3
    reaches that level. Runs are added until each 95% interval reaches no farther than `precision`
    (1% of the range; 3% with Mesa), up to `replicates` for each size. The engine "master" is exact,
    for small systems, and "ode" leaves the individuals out.
    """
    scenario = load_scenario(scenario, seed=seed)
    span, event = read_span(scenario, vary, between), read_event(scenario, species, cr3)
    if engine not in ENGINES:
        raise unknown_name("engine", engine, ENGINES)
    if precision is not None:
        precision = number_between("precision", precision, 0, ends=False)
    replicates = whole_number("replicates", replicates, _FEWEST_REPLICATES, limits.REPLICATES)
    chosen = read_sizes([scenario.size] if sizes is None else sizes)
    sized = [scenario.replace({"size": size}) for size in chosen if engine != "ode"]

    with Runner(workers, scheduler) as runner:
        if engine == "master":
            largest = span.at(scenario, 0.5, size=max(chosen))
            build_chain(largest, first_ceilings(largest))
            agents = [exactly(each, span, event) for each in sized]
        else:
            searches = [Runs(each, span, event, engine) for each in sized]
            agents = [runs.search(runner, precision, replicates) for runs in searches]
    equation = equation_thresholds(scenario, span, event)
    options = {"engine": engine, "precision": precision, "replicates": replicates}
    return Threshold(scenario, span, event, equation, agents, options)

"""`crosscheck`: run the individuals and the equation, and judge the one against the other."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from abm.simulation import check_request, simulate
from experiments.comparison.causes import find_causes
from experiments.comparison.cycles import time_averages
from experiments.comparison.result import CrossCheck
from experiments.comparison.verdict import AGREES, DIVERGES, judge, read_tolerance
from experiments.inference.laws import same_law_p
from experiments.output.progress import show_progress
from experiments.output.scenarios import rounding_notes
from experiments.output.wording import listed
from experiments.runs.cost import Cost, check_affordable, expected_cost
from experiments.runs.solving import solve_watched
from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError, brief, unknown_name
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories

if TYPE_CHECKING:
    from abm.agents.individual import Individual

# Default replicates are set by events and not by seconds, so that they are the same everywhere.
_FAST_EVENTS = 4e8
_MESA_EVENTS_ALONE = 4e6
_MESA_EVENTS_BESIDE = 8e5
_FEWEST_MESA = 5


@show_progress()
def crosscheck(
    scenario: Scenario | str | Path,
    *,
    replicates: int | None = None,
    engine: str = "both",
    against: Scenario | str | Path | None = None,
    tolerance: float = 0.05,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    agent: "type[Individual] | None" = None,
) -> CrossCheck:
    """Do individuals follow their equation? The verdict is agrees, diverges or inconclusive.

    With `engine="both"` the compiled engine is judged, and fewer Mesa runs are compared with it.
    `replicates` defaults to 400, or fewer when runs are costly. `against` takes the equation from
    another scenario. `agent` is a subclass of `abm.Individual`, and needs `engine="mesa"`.
    """
    scenario = load_scenario(scenario, seed=seed)
    if engine not in ("both", "fast", "mesa"):
        raise unknown_name("engine", engine, ("both", "fast", "mesa"))
    judged = "mesa" if engine == "mesa" else "fast"
    tolerance = read_tolerance(tolerance)
    if replicates is not None:
        replicates = whole_number("replicates", replicates, 2, limits.REPLICATES)
    check_request(scenario, replicates or 2, judged, agent)
    other = None if against is None else _aligned(against, scenario)

    with Runner(workers, scheduler) as runner:
        own = solve_watched(scenario)
        cost = expected_cost(own)
        check_affordable(own, cost, judged)
        replicates = replicates or _default_replicates(scenario, cost, judged)
        if cost.explodes:
            # Nothing can be judged; a few runs are enough to say when individuals explode.
            replicates = min(replicates, 2 if judged == "mesa" else 8)
        run = partial(simulate, scenario, runner=runner, expected_peak=cost.peak_individuals)
        runs = {judged: run(replicates, engine=judged, agent=agent)}
        notes = scenario._notes + rounding_notes(scenario)
        if other is not None and other.species != scenario.species:
            notes.append(f"The species of {other.name} have other names, and are paired in order.")
        if engine == "both" and not cost.explodes:
            beside = min(replicates, 40, _mesa_replicates(scenario, cost, _MESA_EVENTS_BESIDE))
            if beside >= min(replicates, _FEWEST_MESA):
                runs["mesa"] = run(beside, engine="mesa")
            else:
                notes.append(
                    f"Mesa agents were left out as too costly, at about {cost.events:,.0f} events "
                    "a run. To run them all the same, ask for the mesa engine."
                )
        with stage("Judging"):
            equation = None if other is None else solve_watched(other)
            result = compare(own, runs, tolerance, equation, notes)
        if agent is not None and result.verdict == DIVERGES and other is None:
            plain = run(_default_replicates(scenario, cost, "fast")).completed()
            _blame_the_subclass(result, agent.__name__, plain)
    return result


def _blame_the_subclass(result: CrossCheck, subclass: str, plain: Trajectories) -> None:
    """Finite size explains a gap only if individuals without the subclass's behaviour show it."""
    if len(plain) > 1 and judge(result.equation, plain, result.tolerance).verdict != DIVERGES:
        result.explanations = {
            "unexplained": "Plain individuals do not part from the equation, so the gap comes "
            f"from the behaviour of {subclass}, which the equation does not have."
        }


def compare(
    own: Trajectories,
    runs: dict[str, Trajectories],
    tolerance: float = 0.05,
    other: Trajectories | None = None,
    notes: list[str] | None = None,
) -> CrossCheck:
    """Judge the first of `runs` against their `own` equation, or the `other` one if given."""
    equation = own if other is None else other
    result = CrossCheck(equation, runs, tolerance, other is not None, list(notes or []))
    judged, *beside = (trajectories.completed() for trajectories in runs.values())
    if own.stops or equation.stops or len(judged) < 2:
        return result
    result._judgement = judgement = judge(equation, judged, tolerance)
    if beside and len(beside[0]):
        result.engines_p = same_law_p(judged, beside[0])
    if judgement.verdict == DIVERGES:
        with_own = judgement if other is None else judge(own, judged, tolerance)
        if with_own.verdict == DIVERGES:
            result.explanations = find_causes(own, judged, with_own)
        else:
            result.explanations = {"unexplained": _other_scenario(own, equation, with_own.verdict)}
    if "phase" in result.explanations and other is None:
        result.time_averages = time_averages(equation, judged, tolerance)
    cutoff = judged.scenario.cutoff
    if 0 < equation.densities[0, :, : len(judged.scenario.species)].max() <= cutoff:
        result.notes.append(
            f"No species ever rises above the cutoff of {cutoff:g}, so survival says nothing. "
            "Lower `cutoff` to suit these densities."
        )
    if equation.scenario.habitat.spatial:
        result.notes += _mesh_notes(equation, tolerance)
    return result


def _other_scenario(own: Trajectories, other: Trajectories, own_verdict: str) -> str:
    ours, theirs = own.scenario, other.scenario
    differences = ["their model"] * (ours.model.rules != theirs.model.rules)
    differences += ["space (the habitat and its edges)"] * (ours.habitat != theirs.habitat)
    for name in [name for name in ours._arrays if name in theirs._arrays]:
        if not np.array_equal(ours._arrays[name], theirs._arrays[name]):
            differences.append(name)
    follow = "The individuals follow their own equation"
    if own_verdict != AGREES:
        follow = "The individuals are not shown to part from their own equation"
    return f"{follow}. The two scenarios differ in {listed(differences or ['their numbers'], 5)}."


def _mesh_notes(equation: Trajectories, tolerance: float) -> list[str]:
    from ode.spatial.refinement import mesh_error

    error = mesh_error(equation)
    if error is None:
        return ["Whether a finer mesh changes the PDE's answer was not checked, as too costly."]
    if error <= tolerance:
        return []
    return [
        f"The mesh is coarse: twice as many cells along each axis change the PDE by {error:.0%} of "
        "a peak density. The verdict holds for this mesh; raise habitat.cells to approach the PDE."
    ]


def _aligned(against: Scenario | str | Path, scenario: Scenario) -> Scenario:
    """The other scenario at this one's times. A file's random values come from this one's seed."""
    other = load_scenario(against, seed=None if isinstance(against, Scenario) else scenario.seed)
    ours, theirs = ([name.casefold() for name in each.species] for each in (scenario, other))
    reordered = any(a != b and a in theirs for a, b in zip(ours, theirs, strict=False))
    if len(other.species) != len(scenario.species) or reordered:
        raise InputError(
            f"against: {other.name} has the species {brief(other.species)}, and {scenario.name} "
            f"has {brief(scenario.species)}. List as many in both, in the same order."
        )
    other = other.replace(t_end=scenario.t_end, samples=len(scenario.times))
    if not np.array_equal(other.times, scenario.times):
        raise InputError("against: the output times differ. Set samples to t_end + 1.")
    return other


def _default_replicates(scenario: Scenario, cost: Cost, engine: str) -> int:
    stored = len(scenario.times) * len(scenario.populations) * scenario.habitat.cell_count
    room = max(2, limits.STORED_VALUES // (4 * stored))
    if engine == "mesa":
        affordable = _mesa_replicates(scenario, cost, _MESA_EVENTS_ALONE)
        return min(max(affordable, _FEWEST_MESA), 200, room)
    affordable = 400 if scenario.model.generations else int(_FAST_EVENTS / (cost.events + 1))
    return min(max(affordable, 10), 400, room)


def _mesa_replicates(scenario: Scenario, cost: Cost, events: float) -> int:
    """Bounds are renewed more dearly the more species share a cell."""
    effort = cost.events * (1 + len(scenario.populations) / 50) + 2 * cost.peak_individuals
    return int(events / (effort + 10 * scenario.habitat.cell_count))

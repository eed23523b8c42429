"""Runs the individuals and the equation, and judges the one against the other."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from abm.engines import ENGINES
from abm.simulation import compiling_meanwhile
from experiments.comparison.agents import affordable_mesa_runs, run_stand_in
from experiments.comparison.causes import find_causes
from experiments.comparison.cycles import time_averages
from experiments.comparison.looks import FEWEST_RUNS, Schedule, default_schedule, run_until_clear
from experiments.comparison.record import Comparison, OtherRules
from experiments.comparison.verdict import AGREES, DIVERGES, judge
from experiments.inference.findings import Finding
from experiments.inference.intervals import ALPHA
from experiments.inference.laws import same_law_p
from experiments.runs.choice import Plan, likely_engine
from experiments.runs.solving import Solutions, solve_watched
from ode.spatial.refinement import mesh_error
from sympatry.progress import stage
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of, source_of
from sympatry.trajectories import Trajectories, completed_pair, species_densities

if TYPE_CHECKING:
    from abm.agents.individual import Individual


def run_and_compare(
    scenario: Scenario,
    other: Scenario | None,
    engine: str,
    replicates: int | None,
    tolerance: float,
    agent: "type[Individual] | None",
    runner: Runner,
) -> Comparison:
    likely = likely_engine(scenario) if engine == "both" else engine
    with compiling_meanwhile(scenario, likely, runner):
        own = solve_watched(scenario)
        plan = Plan(own, "auto" if engine == "both" else engine, replicates or FEWEST_RUNS)
    cost, judged = plan.checked().cost, plan.engine
    schedule = Schedule((replicates,)) if replicates else default_schedule(scenario, cost, judged)
    if cost.explodes:
        # Nothing can be judged; a few runs are enough to say when individuals explode.
        schedule = Schedule((min(schedule.looks[0], 2 if ENGINES[judged].has_agents else 8),))
    ours, theirs = Solutions(own), None if other is None else Solutions(solve_watched(other))
    run = partial(plan.run, runner=runner)
    made = run_until_clear(schedule, partial(run, agent=agent), theirs or ours, tolerance)
    runs, stand_in, caveats = {judged: made}, None, []
    if other is not None and other.species != scenario.species:
        caveats.append(Finding("paired in order", name=other.name))
    if engine == "both" and not cost.explodes:
        if beside := affordable_mesa_runs(own, len(made)):
            runs["mesa"] = run(beside, engine="mesa")
        elif not (stand_in := run_stand_in(own, len(made), runner)):
            caveats.append(Finding("mesa left out"))
    own, others = ours.for_runs(len(made)), theirs.for_runs(len(made)) if theirs else None
    with stage("Judging"):
        record = compare(own, runs, tolerance, others, alpha=schedule.alpha(len(made)))
        if stand_in:
            record = replace(record, stand_in=stand_in, engines_p=same_law_p(*stand_in))
    if agent is not None and record.verdict == DIVERGES and other is None:
        # Finite size explains a gap only if individuals without the subclass's behaviour show it.
        plain = run(default_schedule(scenario, cost, "fast").looks[0], engine="fast")
        pair = completed_pair(ours.for_runs(len(plain)), plain)
        if len(pair[1]) > 1 and judge(*pair, tolerance).verdict != DIVERGES:
            subclass = Finding("subclass", name=agent.__name__)
            record = replace(record, causes={"unexplained": subclass})
    return replace(record, caveats=caveats + record.caveats, schedule=schedule)


def compare(
    own: Trajectories,
    runs: dict[str, Trajectories],
    tolerance: float = 0.05,
    other: Trajectories | None = None,
    other_rules: OtherRules | None = None,
    alpha: float = ALPHA,
) -> Comparison:
    """Judge the first of `runs` against their `own` equation, or the `other` one if given."""
    equation = own if other is None else other
    record = partial(Comparison, equation, runs, tolerance, other is not None, other_rules)
    judged, *beside = (trajectories.completed() for trajectories in runs.values())
    if own.stops or equation.stops or len(judged) < 2:
        return record()
    own, equation = (completed_pair(each, next(iter(runs.values())))[0] for each in (own, equation))
    judgement, causes = judge(equation, judged, tolerance, alpha), {}
    if judgement.verdict == DIVERGES:
        with_own = judgement if other is None else judge(own, judged, tolerance, alpha)
        if with_own.verdict == DIVERGES:
            causes = find_causes(own, judged, with_own)
        else:
            causes = {"unexplained": _other_scenario(own, equation, with_own.verdict)}
    out_of_step = "phase" in causes and other is None
    return record(
        judgement=judgement,
        causes=causes,
        caveats=_caveats(equation, judged.scenario, tolerance),
        engines_p=same_law_p(judged, beside[0]) if beside and len(beside[0]) else None,
        time_averages=time_averages(equation, judged, tolerance, alpha) if out_of_step else None,
    )


def _other_scenario(own: Trajectories, other: Trajectories, own_verdict: str) -> Finding:
    ours, theirs = own.scenario, other.scenario
    differences = ["model"] * (ours.model.rules != theirs.model.rules)
    differences += ["habitat"] * (ours.habitat != theirs.habitat)
    for name in [name for name in source_of(ours).arrays if name in source_of(theirs).arrays]:
        if not np.array_equal(source_of(ours).arrays[name], source_of(theirs).arrays[name]):
            differences.append(name)
    differences += ["world"] * (_changes_over_time(ours) != _changes_over_time(theirs))
    return Finding("other scenario", differences=differences, agrees=own_verdict == AGREES)


def _changes_over_time(scenario: Scenario) -> tuple[object, object]:
    given, drivers = source_of(scenario).given, source_of(scenario).drivers
    driven = {each.parameter: given.parameters[each.parameter] for each in drivers}
    return given.interventions or None, driven


def _caveats(equation: Trajectories, scenario: Scenario, tolerance: float) -> list[Finding]:
    caveats = []
    if 0 < species_densities(equation).max() <= scenario.cutoff:
        caveats.append(Finding("below the cutoff", cutoff=scenario.cutoff))
    problem = problem_of(scenario)
    final = np.median(equation.densities[:, -1, : problem.species], axis=0)
    counts = np.where(final > scenario.cutoff, final * problem.per_habitat, np.inf)
    if problem.model.typed and counts.min() < 0.5:
        rarest = {"species": scenario.species[counts.argmin()], "count": counts.min()}
        half = 0.5 / problem.per_habitat
        caveats.append(Finding("alive as a fraction", cutoff=scenario.cutoff, half=half, **rarest))
    if equation.scenario.habitat.length:
        if (error := mesh_error(equation)) is None:
            caveats.append(Finding("mesh unchecked"))
        elif not error <= tolerance:
            caveats.append(Finding("coarse mesh", error=error))
    return caveats

"""A cross-check in plain words, for the terminal and the report alike."""

import math

import pandas as pd

from experiments.comparison.record import Comparison
from experiments.comparison.verdict import AGREES, DIVERGES, INCONCLUSIVE, NOT_APPLICABLE
from experiments.inference.findings import Finding
from experiments.output.scenarios import rounding_notes, world_notes
from experiments.output.wording import listed, number, worded
from experiments.runs.environment_report import environment_sentences
from experiments.runs.wording import amount_name, rate_notes
from experiments.space.wording import front_sentences
from sympatry.scenario.scenario import Scenario, source_of

_NAMES = {"density": "densities", "profile": "profiles", "survival": "survival", "cr3": "CR3"}
_EXTINCTION = (
    "No individual of {species} is left at t = {time:g} in {share:.0%} of runs, while the "
    "equation has it at {amount}."
)
_EARLY = (
    "{species} starts from {founders}, and dies out early in {share:.0%} of runs, before it has "
    "taken off. The equation always takes it up to {amount}."
)
_NO_FOUNDERS = (
    "At this size the start of {species} rounds to no individuals, while the equation has it at "
    "{amount}."
)
_REGROWTH = (
    "The equation lets {regrown} grow from a fraction of an individual in a cell, as at the tip "
    "of a front, but real individuals come only in whole numbers"
)
_SPARSE = (
    "cell holds only about {count:.2g} individuals of {species}, too few for their density to "
    "behave smoothly."
)
_CAUSES = {
    "phase": "The runs of {species} oscillate like the equation but fall out of step with it and "
    "with each other, so their mean flattens.",
    "extinction": _EXTINCTION,
    "several extinctions": _EXTINCTION + " It also happens to {others}.",
    "early extinction": _EARLY,
    "several early extinctions": _EARLY + " Runs also lose {others}.",
    "no founders": _NO_FOUNDERS,
    "several without founders": _NO_FOUNDERS + " Runs also lack {others}.",
    "drift": "The equation hardly pulls the species' shares back once chance has moved them, so "
    "they wander. By the end, the standard deviation between runs is {spread:.0%} of a species' "
    "highest density in the equation.",
    "bistability": "The equation has more than one stable state, and chance carries some runs to "
    "a different one from the one that the equation reaches.",
    "regrowth": f"{_REGROWTH}.",
    "sparse cells": f"A {_SPARSE}",
    "regrowth and sparse cells": f"{_REGROWTH}. Also, a {_SPARSE}",
    "few individuals": "At its lowest, the equation has {species} at only {individuals}. "
    "Among so few, single births and deaths matter.",
    "subclass": "Plain individuals do not part from the equation, so the gap comes from the "
    "behaviour of {name}, which the equation does not have.",
    "unexplained": "The gap is unexplained: the runs show no sign of extinction, drift, "
    "bistability, lost phase or small numbers behind it.",
}
_CAVEATS = {
    "paired in order": "The species of {name} have other names, and are paired in order.",
    "mesa left out": "Mesa agents were left out, since no smaller or shorter version of this "
    "scenario is cheap enough. To run them all the same, ask for the mesa engine.",
    "below the cutoff": "No species ever rises above the cutoff of {cutoff:g}, so survival says "
    "nothing. Lower `cutoff` to suit these densities.",
    "alive as a fraction": "The equation counts {species} as alive with only {count:.2g} "
    "individuals, since the cutoff is a density of {cutoff:g}. To ask for half an individual, "
    "set cutoff = {half:.3g}.",
    "mesh unchecked": "Whether a finer mesh changes the PDE's answer was not checked, as too "
    "costly.",
    "coarse mesh": "The mesh is coarse: twice as many cells along each axis change the PDE by "
    "{error:.0%} of a peak density. The verdict holds for this mesh; raise habitat.cells to "
    "approach the PDE.",
}
_LIMITS = {
    "events": "More runs would pass the default budget of events.",
    "memory": "More runs would take much memory; fewer samples would make room.",
    "runs": "No more runs are made by default.",
}
_DIFFERENCES = {
    "model": "their model",
    "habitat": "space (the habitat and its edges)",
    "world": "what changes over time",
}


def headline(check: Comparison) -> str:
    equation = (
        f"the equation of {check.equation.scenario.name}" if check.against else "the equation"
    )
    return {
        AGREES: f"Verdict: agrees. The individuals follow {equation}.",
        DIVERGES: f"Verdict: diverges. The individuals part from {equation}.",
        INCONCLUSIVE: f"Verdict: inconclusive. These runs neither confirm nor refute {equation}.",
    }[check.verdict]


def lead(check: Comparison) -> list[str]:
    sentences = []
    if failure := check.failure:
        sentences.append(f"{failure} Runs that ended early are left out of every average.")
    if check.judgement is None:
        return sentences
    measures = check.judgement.measures
    verdict = check.judgement.verdict
    deciding = listed([_NAMES[name] for name in measures if measures[name].verdict == verdict], 4)
    runs = f"Over {len(check.complete):,} runs"
    tolerance = f"the tolerance of {100 * check.tolerance:g}%"
    if verdict == AGREES:
        sentences.append(f"{runs}, {deciding} stay within {tolerance}, with 95% confidence.")
        if "profile" in measures and (region := measures["profile"].region) > 1:
            sentences.append(
                f"For profiles this holds over regions of up to {region:,} cells. Single cells "
                "hold too few individuals to prove it, and none shows a larger gap."
            )
    elif verdict == DIVERGES:
        sentences.append(f"{runs}, the gap in {deciding} is beyond {tolerance}.")
    else:
        sentences.append(
            f"{runs}, the gap in {deciding} could lie on either side of {tolerance}. "
            + _advice(check)
        )
    if len(check.equation) > 1:
        sentences.append(
            "Each run has its own environment, and is compared with the equation in that one."
        )
    sentences += [
        text if cause == "unexplained" else f"{cause.capitalize()}: {text}"
        for cause, text in explanations(check).items()
    ]
    if check.time_averages is not None:
        verdicts = set(check.time_averages["verdict"])
        said = "differ from" if DIVERGES in verdicts else "are too uncertain to compare with"
        said = "agree with" if verdicts == {AGREES} else said
        sentences.append(f"The runs' averages over time {said} the equation's.")
    return sentences + front_sentences(check.fronts) + environment_sentences(check.environment)


def _advice(check: Comparison) -> str:
    """Why an inconclusive check ended there, and what would settle it."""
    advice = (
        "It is so near the tolerance that more runs would not decide. Change the size or "
        "the tolerance."
    )
    if needed := check.replicates_needed:
        measures = check.judgement.measures.values() if check.judgement else ()
        undecided = [measure.name for measure in measures if measure.verdict == INCONCLUSIVE]
        # The runs that it takes to bound a share do not fall with the size.
        easier = "tolerance" if undecided == ["survival"] else "size or tolerance"
        advice = f"About {needed:,} replicates would decide; a larger {easier} would need fewer."
    return f"{advice} {_LIMITS[check.limit_met]}" if check.limit_met else advice


def explanations(check: Comparison) -> dict[str, str]:
    """A sentence for each cause."""
    return {cause: _explained(check, finding) for cause, finding in check.causes.items()}


def _explained(check: Comparison, finding: Finding) -> str:
    if finding.kind == "other scenario":
        names = [_DIFFERENCES.get(name, name) for name in finding.facts["differences"]]
        follow = "follow" if finding.facts["agrees"] else "are not shown to part from"
        return (
            f"The individuals {follow} their own equation. "
            f"The two scenarios differ in {listed(names or ['their numbers'], 5)}."
        )
    if finding.kind == "unexplained" and check.other_rules and check.other_rules.unexplained:
        return check.other_rules.unexplained
    facts = dict(finding.facts)
    if (density := facts.get("density")) is not None:
        counted = amount_name(check.scenario) == "individuals"
        facts["amount"] = f"{number(density)} individuals" if counted else f"density {density:.3g}"
    if (count := facts.get("founders")) is not None:
        facts["founders"] = {0: "none", 1: "a single individual"}.get(count, f"{count} individuals")
    if finding.kind == "few individuals":
        few = number(float(f"{facts['count']:.2g}"))
        facts["individuals"] = f"{few} individual{'s' * (few != '1')}"
    return worded(Finding(finding.kind, **facts), _CAUSES)


def notes(check: Comparison) -> list[str]:
    scenario, other = check.scenario, check.other_rules
    first = other.notes if other else source_of(scenario).notes + rounding_notes(scenario)
    caveats = [worded(caveat, _CAVEATS) for caveat in check.caveats]
    return [*first, *world_notes(scenario), *rate_notes(check.irregular_rates), *caveats]


def remarks(check: Comparison) -> list[str]:
    if check.engines_p is None:
        return notes(check)
    fast, mesa = check.stand_in or (check.judged, check.runs["mesa"])
    match = "match" if check.engines_match else "do not match"
    engines = (
        f"Mesa agents {match} the compiled engine "
        f"({len(mesa)} runs against {len(fast):,}, p = {check.engines_p:.2g})."
    )
    if check.stand_in:
        cuts = listed(_cuts(check.scenario, mesa.scenario), 3)
        engines += f" The whole scenario is too costly for Mesa, so these two ran with {cuts}."
    if not check.engines_match:
        engines += " Chance does this once in 1,000 checks; if another seed repeats it, it is a "
        engines += "fault."
    return [engines, *notes(check)]


def _cuts(whole: Scenario, small: Scenario) -> list[str]:
    cuts = {
        f"size {small.size:,.10g}": small.size != whole.size,
        f"t_end {small.t_end:g}": small.t_end != whole.t_end,
        f"{small.habitat.cell_count:,} cells": small.habitat.cell_count != whole.habitat.cell_count,
    }
    return [cut for cut, made in cuts.items() if made]


def gaps_in_words(check: Comparison) -> str:
    """What the numbers in `measures_table` are."""
    if check.judgement is None:
        return ""
    profiles = " and profiles (densities place by place)" * ("profile" in check.judgement.measures)
    return (
        f"A gap is the runs' mean minus the equation's value. For densities{profiles} it is a "
        "percentage of the population's highest density in the equation, and for survival a "
        "percentage of the runs. CR3 is the share of the three commonest species."
    )


def measures_table(check: Comparison) -> pd.DataFrame:
    rows = []
    for row in check.measures.to_dict("records"):
        where = f"t = {row['time']:g}"
        where = where if row["measure"] == "cr3" else f"{row['species']}, {where}"
        # Among very many individuals, gaps are far below a tenth of a percent.
        widest = max(-row["low"], row["high"])
        shown = f"+.{min(-int(math.log10(widest)), 10) if 0 < widest < 5e-4 else 1}%"
        gap = f"{row['gap']:{shown}} ({row['low']:{shown}} to {row['high']:{shown}})"
        if row["verdict"] == NOT_APPLICABLE:
            gap, where = "", "needs 4 species"
        rows.append((_NAMES[row["measure"]], row["verdict"], gap, where))
    return pd.DataFrame(rows, columns=["measure", "verdict", "worst gap (95% bounds)", "where"])

"""The zero-sum community against its mean field, by the ordinary cross-check.

With speciation ν and immigration m, the listed species' shares follow

    dxᵢ/dt = (1 − ν)m pᵢ − (ν + (1 − ν)m) xᵢ,

which is m(pᵢ − xᵢ) without speciation.
"""

import numpy as np

from abm.neutral.community import NeutralCommunity
from abm.neutral.statistics.replicates import Replicates
from experiments.comparison.checking import compare
from experiments.comparison.record import OtherRules
from experiments.comparison.result import CrossCheck
from experiments.comparison.verdict import read_tolerance
from experiments.neutrality.simulating.report import description
from ode.solver.solution import solve
from sympatry.errors import InputError
from sympatry.model.model import Model
from sympatry.model.rules import Rule
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories


def mean_field(community: NeutralCommunity, t_end: float, samples: int, seed: int) -> Scenario:
    """A scenario with the community's equation. Its own individuals are not zero-sum."""
    if isinstance(community.initial, str) or community.theta is not None:
        raise InputError(
            "crosscheck: the mean field follows fixed species. Give initial as counts, "
            "and any immigrants as a metacommunity and not by theta."
        )
    count, size = community.listed_species, community.individuals
    start, source = np.zeros((2, count))
    start[: len(community.initial)] = community.initial
    source[: len(community.metacommunity)] = community.metacommunity
    inflow = (community.newcomer_chance - community.speciation) * source / (source.sum() or 1)
    return Scenario(
        name="zero-sum community",
        model=Model("zero-sum mean field", [Rule("death", "replacement")]),
        species=[f"species {number}" for number in range(count)],
        size=size,
        t_end=t_end,
        samples=samples,
        seed=seed,
        initial=start / size,
        parameters={"replacement": community.newcomer_chance, "immigration": inflow},
    )


def judge_mean_field(runs: Replicates, tolerance: float) -> CrossCheck:
    tolerance = read_tolerance(tolerance)
    if len(runs.counts) < 2:
        raise InputError("replicates: a cross-check needs at least 2, and a few hundred to decide.")
    community = runs.community
    scenario = mean_field(community, runs.times[-1], len(runs.times), runs.seed)
    equation = "dx/dt = m(p − x)" + ", with the loss to new species" * bool(community.speciation)
    notes = [f"The equation is Hubbell's mean field, {equation}. {description(runs)}"]
    if not community.is_neutral:
        notes.append("That equation is the neutral one: it knows nothing of fitness differences.")
    individuals = Trajectories(scenario, runs.engine, runs.counts[..., np.newaxis])
    selection = "The species differ in fitness, and selection moves them."
    rules = OtherRules(
        {"community": community.to_dict()}, notes, None if community.is_neutral else selection
    )
    judged = {runs.engine: individuals}
    return CrossCheck(compare(solve(scenario), judged, tolerance, other_rules=rules))

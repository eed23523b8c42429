"""What the equation says of the present settings: its equilibria, and a caption."""

import numpy as np

from experiments.live.budget import TooSlow
from experiments.output.wording import listed, number
from experiments.runs.wording import kinds_name
from ode.stability import pairs
from ode.stability.search import Search, find_equilibria, with_state_reached
from sympatry.errors import InputError
from sympatry.scenario.scenario import Scenario, derived, problem_of
from sympatry.trajectories import Trajectories

_MOST_NAMED = 4
_REGIMES = {
    "coexistence": "Coexistence: the equation has a stable state that holds both.",
    "bistability": "Bistability: the equation has more than one stable state, and the start "
    "decides between them.",
    "extinction": "Extinction: neither persists in the equation.",
    "neutral": "Neutral: the equation rests anywhere on a line, so nothing pulls the shares back.",
    "cycles": "Cycles: no equilibrium attracts the equation, and the densities oscillate.",
}


def search_of(scenario: Scenario) -> Search | None:
    """For one or two well-mixed populations with constant parameters, which a plane can show."""
    schedule = problem_of(scenario).schedule
    if len(scenario.populations) > 2 or scenario.habitat.spatial:
        return None
    if schedule and schedule.parameters:
        return None
    search = None
    try:
        search = find_equilibria(derived(scenario, {"interventions": None}))
        return search if schedule else with_state_reached(search)
    except TooSlow:
        return search
    except InputError:
        return None


def caption(equation: Trajectories, search: Search | None) -> str:
    """Nothing is claimed of the long run where the seasons were averaged out."""
    if search is None or search.system.averaged:
        return _at_the_end(equation)
    regime, end = _regime(search), search.end
    if end is None or equation.stops:
        return f"{regime} {_at_the_end(equation)}".strip()
    subject = f"{regime} From this start it" if regime else "From this start the equation"
    path = equation.densities[0]
    arrived = (np.abs(path[-1] - end.state) <= 0.02 * path.max(axis=0)).all()
    amounts = _amounts(equation.scenario.populations, end.state)
    return f"{subject} settles at {amounts}{'' if arrived else ', but later than is shown'}."


def _regime(search: Search) -> str:
    regime, names = pairs.regime(search), search.system.scenario.species
    ends = pairs.outcomes(search)
    if regime == "exclusion":
        winner, loser = names if ends[0].present[0] else names[::-1]
        if pairs.interaction(search) in ("competition", "amensalism"):
            return f"Exclusion: in the equation, {winner} drives out {loser}."
        return f"In the equation, {winner} persists and {loser} dies out."
    alone = sorted(tuple(end.present.tolist()) for end in ends) == [(False, True), (True, False)]
    if regime == "bistability" and alone:
        return "Bistability: in the equation either can drive out the other, and the start decides."
    if regime == "coexistence" and not ends[0].stable:
        return "Coexistence: both persist in the equation, but they do not come to rest."
    if search.system.count == 1 and len(ends) > 1:
        return _REGIMES["bistability"]
    return _REGIMES.get(regime or "", "")


def _at_the_end(equation: Trajectories) -> str:
    scenario = equation.scenario
    if equation.stops:
        return ""
    final, species = equation.densities[0, -1], len(scenario.species)
    when = f"{'In generation' if scenario.model.generations else 'At t ='} {scenario.t_end:g}"
    if len(final) > _MOST_NAMED:
        alive = (final[:species] > scenario.cutoff).sum()
        return f"{when} the equation keeps {alive} of {species} {kinds_name(scenario)}."
    where = ", on average over the habitat" * scenario.habitat.spatial
    return f"{when} the equation has {_amounts(scenario.populations, final)}{where}."


def _amounts(names: tuple[str, ...], state: np.ndarray) -> str:
    values = [f"{name} = {number(value + 0)}" for name, value in zip(names, state, strict=True)]
    return listed(values, _MOST_NAMED)

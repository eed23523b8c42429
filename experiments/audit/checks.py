"""Statements that hold or fail in one run, and the premises under which they are made."""

from collections.abc import Callable

import numpy as np

from experiments.audit.paths import densities
from experiments.audit.returns import count_returns
from experiments.audit.rule import RELATIVE_TOLERANCE
from ode.stability.ricker import shapiro
from sympatry.scenario.scenario import Scenario

#: The loser starts at this share of its own carrying capacity, when the other is to win.
_INVADER = 0.002


def _survivors(scenario: Scenario, engine: str) -> np.ndarray:
    final = densities(scenario, engine)[-1]
    return final[: len(scenario.species)] > scenario.cutoff


def _persisting(scenario: Scenario, engine: str) -> np.ndarray:
    """Alive at some time in the last tenth, since a chaotic orbit dips and comes back."""
    path = densities(scenario, engine)
    return path[-len(path) // 10 :].max(axis=0) > scenario.cutoff


def _is_near(values: np.ndarray, target: np.ndarray) -> bool:
    return bool((np.abs(values - target) < RELATIVE_TOLERANCE * target).all())


def _averages_to_fixed_point(scenario: Scenario, engine: str) -> bool:
    fixed_point = shapiro(scenario).fixed_point
    assert fixed_point is not None
    return _is_near(densities(scenario, engine).mean(axis=0), fixed_point)


def _alone(scenario: Scenario) -> np.ndarray:
    """Each species' stationary density without the other."""
    values = scenario.parameters
    if scenario.model.generations:
        return np.log(values["fecundity"]) / np.diag(shapiro(scenario).crowding)
    return values["growth"] / np.diag(values["interaction"])


def _favouring(scenario: Scenario, winner: int) -> Scenario:
    shares = np.where(np.arange(2) == winner, 1.0, _INVADER)
    return scenario.replace(initial=shares * _alone(scenario))


def _either_wins(scenario: Scenario, engine: str) -> bool:
    return all(
        np.flatnonzero(_persisting(_favouring(scenario, winner), engine)).tolist() == [winner]
        for winner in range(2)
    )


def _winner_settles(scenario: Scenario, engine: str) -> bool:
    ends = [densities(_favouring(scenario, i), engine)[-10:, i] for i in range(2)]
    return _is_near(np.transpose(ends), _alone(scenario))


#: Each gives a truth value, or a list that starts with the claim's value.
CHECKS: dict[str, Callable[[Scenario, str], object]] = {
    "all_survive": lambda *run: _survivors(*run).all(),
    "one_survives": lambda *run: _survivors(*run).sum() == 1,
    "resource_exhausted": lambda run, engine: densities(run, engine)[-1, -1] <= run.cutoff,
    "some_lost": lambda *run: not _persisting(*run).all(),
    "none_lost": lambda *run: _persisting(*run).all(),
    "averages_to_fixed_point": _averages_to_fixed_point,
    "either_wins": _either_wins,
    "winner_settles": _winner_settles,
    "returns": count_returns,
}


def _invasion_rates(scenario: Scenario) -> np.ndarray:
    """Each species' growth when rare beside the other; Tokarev's inequalities are their signs."""
    interaction = scenario.parameters["interaction"]
    return (
        scenario.parameters["growth"] - np.fliplr(interaction).diagonal() * _alone(scenario)[::-1]
    )


PREMISES: dict[str, Callable[[Scenario], object]] = {
    "not_positive": lambda scenario: shapiro(scenario).theorem == 2,
    "positive_determinant": lambda scenario: shapiro(scenario).prediction == "persistence",
    "negative_determinant": lambda scenario: shapiro(scenario).prediction == "bistability",
    "weak_competition": lambda scenario: (_invasion_rates(scenario) > 0).all(),
    "strong_competition": lambda scenario: (_invasion_rates(scenario) < 0).all(),
}

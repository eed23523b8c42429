"""Statements that hold or fail in one run, and the premises under which they are made."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from experiments.audit.paths import stopped_at
from experiments.audit.returns import count_returns
from experiments.audit.rule import RELATIVE_TOLERANCE
from ode.stability.ricker import shapiro
from sympatry.scenario.scenario import Scenario

#: The loser starts at this share of its own carrying capacity, when the other is to win.
_INVADER = 0.002


#: Takes the scenario, the engine and the horizons, and answers for each from one run.
Check = Callable[[Scenario, str, Sequence[float]], Sequence[object]]


def _of_path(holds: Callable[[Scenario, np.ndarray], object]) -> Check:
    return lambda scenario, *run: [holds(scenario, path) for path in stopped_at(scenario, *run)]


def _survivors(scenario: Scenario, path: np.ndarray) -> np.ndarray:
    return path[-1, : len(scenario.species)] > scenario.cutoff


def _persisting(scenario: Scenario, path: np.ndarray) -> np.ndarray:
    """Alive at some time in the last tenth, since a chaotic orbit dips and comes back."""
    return path[-len(path) // 10 :].max(axis=0) > scenario.cutoff


def _is_near(values: np.ndarray, target: np.ndarray) -> bool:
    return bool((np.abs(values - target) < RELATIVE_TOLERANCE * target).all())


def _averages_to_fixed_point(
    scenario: Scenario, engine: str, horizons: Sequence[float]
) -> list[bool]:
    fixed_point = shapiro(scenario).fixed_point
    assert fixed_point is not None
    paths = stopped_at(scenario, engine, horizons)
    return [_is_near(np.einsum("ij->j", path) / len(path), fixed_point) for path in paths]


def _alone(scenario: Scenario) -> np.ndarray:
    """Each species' stationary density without the other."""
    values = scenario.parameters
    if scenario.model.generations:
        return np.log(values["fecundity"]) / np.diag(shapiro(scenario).crowding)
    return values["growth"] / np.diag(values["interaction"])


def _each_favoured(
    scenario: Scenario, engine: str, horizons: Sequence[float]
) -> Iterator[tuple[np.ndarray, ...]]:
    """For each horizon, two paths: from a start that favours the first species, and the second."""
    starts = np.where(np.eye(2), 1.0, _INVADER) * _alone(scenario)
    runs = (stopped_at(scenario.replace(initial=start), engine, horizons) for start in starts)
    return zip(*runs, strict=True)


def _either_wins(scenario: Scenario, engine: str, horizons: Sequence[float]) -> list[bool]:
    return [
        np.array_equal([_persisting(scenario, path) for path in paths], np.eye(2))
        for paths in _each_favoured(scenario, engine, horizons)
    ]


def _winner_settles(scenario: Scenario, engine: str, horizons: Sequence[float]) -> list[bool]:
    alone = _alone(scenario)
    return [
        _is_near(np.column_stack([first[-10:, 0], second[-10:, 1]]), alone)
        for first, second in _each_favoured(scenario, engine, horizons)
    ]


#: An answer is a truth value, or a list that starts with the claim's value.
CHECKS: dict[str, Check] = {
    "all_survive": _of_path(lambda *run: _survivors(*run).all()),
    "one_survives": _of_path(lambda *run: _survivors(*run).sum() == 1),
    "resource_exhausted": _of_path(lambda scenario, path: path[-1, -1] <= scenario.cutoff),
    "some_lost": _of_path(lambda *run: not _persisting(*run).all()),
    "none_lost": _of_path(lambda *run: _persisting(*run).all()),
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

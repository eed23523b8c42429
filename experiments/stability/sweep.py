"""The data of a bifurcation diagram: the long run at each value of one parameter."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ode.stability.bifurcations import Diagram, find_bifurcations
from ode.stability.ricker import late_orbit
from ode.stability.search import Search, find_equilibria
from sympatry.arguments import read_range
from sympatry.errors import InputError, brief
from sympatry.progress import staged
from sympatry.scenario.changes import entry_index, split_entry
from sympatry.scenario.scenario import Scenario, derived, problem_of, source_of

_MAP_VALUES, _FLOW_VALUES = 400, 121
#: Values searched for branches to follow, with one, two, and more populations.
_SEARCHES = (41, 25, 13)
_TRANSIENT, _KEPT = 1000, 64
#: Beyond this many species a diagram is slow and unreadable, so none is drawn unasked.
_MOST_UNASKED = 10


@dataclass(frozen=True, eq=False)
class Sweep:
    scenario: Scenario
    name: str
    values: np.ndarray
    #: The changes to the scenario at one value.
    changes: Callable[[float], dict[str, Any]]
    #: The scenario's own value, where it has just one.
    here: float | None = None
    logarithmic: bool = False
    #: False for the diagram that `ricker` gets by default, which has no marked points.
    asked: bool = False

    def _at(self, value: float) -> Scenario:
        return derived(self.scenario, self.changes(float(value)))

    @property
    def _follows_branches(self) -> bool:
        """Searching a typed equation at every value would cost far more than following it."""
        return problem_of(self.scenario).model.typed and not self.scenario.model.generations

    @cached_property
    def searches(self) -> dict[float, Search]:
        values = self.values
        if self.scenario.model.generations or self._follows_branches:
            count = _SEARCHES[min(len(self.scenario.populations), len(_SEARCHES)) - 1]
            values = np.linspace(values[0], values[-1], count)
        tried = staged("Searching at each value", values.tolist())
        return {value: find_equilibria(self._at(value)) for value in tried}

    @cached_property
    def diagram(self) -> Diagram | None:
        return find_bifurcations(self._at, self.searches) if self.asked else None

    @property
    def has_continuum(self) -> bool:
        """At more values than an end of the range, where a rate of 0 often makes one."""
        return sum(not all(p.isolated for p in s.points) for s in self.searches.values()) > 2

    def table(self) -> pd.DataFrame:
        """value, species, density; and, for stationary points, `stable`."""
        names, parts = self.scenario.populations, []
        for values, states, more in self._long_run():
            columns = {"species": np.tile(names, len(states)), "density": states.ravel()}
            values = np.repeat(np.broadcast_to(values, len(states)), len(names))
            more = {name: np.repeat(column, len(names)) for name, column in more.items()}
            parts.append(pd.DataFrame({"value": values, **columns, **more}))
        table = pd.concat(parts).dropna().drop_duplicates()
        return table.sort_values("value", kind="stable", ignore_index=True)

    def _long_run(self) -> Iterator[tuple[float | np.ndarray, np.ndarray, dict[str, np.ndarray]]]:
        if self.scenario.model.generations:
            for value in staged("Tracing the bifurcation diagram", self.values.tolist()):
                yield value, _rounded(late_orbit(self._at(value), _TRANSIENT, _KEPT)), {}
            return
        for value, search in self.searches.items():
            stable = np.array([point.stable for point in search.points], bool)
            yield value, np.array([point.state for point in search.points]), {"stable": stable}
        if self._follows_branches and self.diagram:
            for branch in self.diagram.branches:
                yield branch.values, branch.states, {"stable": branch.stable}


def _rounded(states: np.ndarray) -> np.ndarray:
    """To nine decimals, or more where densities are tiny, so that a cycle's repeats are equal."""
    largest = np.nan_to_num(states).max(initial=0)
    return states.round(9 + int(np.clip(-np.log10(largest or 1), 0, 200)))


def plan_sweep(search: Search, vary: str | None, between: Any) -> Sweep | None:
    scenario = search.system.scenario
    generations = scenario.model.generations
    if vary is None and between is None:
        wanted = generations and not search.system.typed and len(scenario.species) <= _MOST_UNASKED
        return _over_fecundity(scenario) if wanted else None
    if not isinstance(vary, str):
        raise InputError("vary: name the parameter whose range `between` gives, as environment.")
    low, high = read_range(between)
    base, indices = split_entry(vary)
    for end in (low, high):
        scenario.replace({vary: end})
    if base not in scenario.parameters:
        valid = ", ".join(scenario.parameters)
        raise InputError(
            f"vary: {brief(vary)} is not a parameter of the model. Choose from {valid}."
        )
    own = scenario.parameters[base]
    own = own[entry_index(vary, indices, source_of(scenario).axes[base])] if indices else own
    here = float(np.min(own)) if np.ptp(own) == 0 else None
    values = np.linspace(low, high, _MAP_VALUES if generations else _FLOW_VALUES)
    return Sweep(scenario, vary, values, lambda value: {vary: value}, here, asked=True)


def _over_fecundity(scenario: Scenario) -> Sweep:
    """All fecundities are raised to one power, which scales the fixed point and keeps its signs."""
    fecundity = scenario.parameters["fecundity"]
    largest = float(fecundity.max())
    values = np.geomspace(1.5, max(30.0, largest), _MAP_VALUES)
    if largest <= 1:
        return Sweep(scenario, "fecundity", values, lambda value: {"fecundity": value}, None, True)

    def changes(value: float) -> dict[str, Any]:
        return {"fecundity": np.minimum(fecundity ** (np.log(value) / np.log(largest)), value)}

    name = "largest fecundity" if np.ptp(fecundity) else "fecundity"
    return Sweep(scenario, name, values, changes, largest, True)

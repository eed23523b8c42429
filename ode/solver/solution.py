"""The `ode` engine."""

import math

import numpy as np

from ode.solver.explicit import CLOCK, Integration, integrate
from ode.solver.field import MeanField
from ode.solver.maps import event_without_value, iterate
from ode.solver.variables import (
    ABSENT,
    LINEAR,
    LOGARITHM,
    RARE,
    Variables,
    choose_variables,
    prepare_for_rarity,
    to_densities,
)
from sympatry import limits
from sympatry.arguments import number_between
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Stop, Trajectories, undefined

_BLOW_UP = f"it blows up, with a density exploding past {limits.DENSITY:g}"


def solve(scenario: Scenario, *, tolerance: float | None = None) -> Trajectories:
    """The scenario's ODE, PDE or map. A blow-up is not raised, but listed in `stops`.

    `tolerance` is the relative error allowed in one step: 1e-10, or 1e-7 in space.
    """
    if tolerance is None:
        tolerance = 1e-7 if scenario.habitat.spatial else 1e-10
    tolerance = number_between("tolerance", tolerance, 1e-14, 0.1)
    if scenario.model.generations:
        densities, last = iterate(scenario)
        culprit = None if last is None else event_without_value(scenario, last)
        stops = {} if last is None else {0: Stop(last, undefined(culprit) if culprit else _BLOW_UP)}
        return Trajectories(scenario, "ode", densities[None, :, :, None], stops)

    mean_field = MeanField(scenario)
    variables, values = choose_variables(scenario, mean_field)
    state = _starting_state(scenario, mean_field, values, scenario.times)
    complaint = _advance(scenario, mean_field, variables, state, tolerance)
    densities = to_densities(state.sampled_kinds, state.samples)
    densities = densities.reshape(-1, *values.shape).transpose(0, 2, 1)
    densities[0] = scenario.initial
    solution = Trajectories(scenario, "ode", densities[None])
    clock = state.clock[0]
    if clock["sample"] < len(scenario.times):
        reason = _BLOW_UP if clock["blown_up"] else f"the solver gave up ({complaint})"
        solution.stops[0] = Stop(float(clock["time"]), reason)
    return solution


def trace_logarithms(
    scenario: Scenario, start: np.ndarray, family: np.ndarray, times: np.ndarray, tolerance: float
) -> np.ndarray:
    """A well-mixed orbit in logarithms, as times × populations; NaN after it stops.

    The populations marked as `family` may start at any depth, and keep their ratios there.
    """
    mean_field = MeanField(scenario)
    variables, _ = choose_variables(scenario, mean_field)
    kinds, present = variables.kinds[0], np.isfinite(start)
    kinds[:] = np.where(present, LOGARITHM, np.where(kinds == ABSENT, ABSENT, LINEAR))
    prepare_for_rarity(scenario, mean_field, variables)
    variables.lifted_to[family] = RARE
    families = np.where(family, -1, variables.families)
    variables.families[:] = (families[:, None] == families).argmax(axis=1)
    state = _starting_state(scenario, mean_field, np.where(present, start, 0.0)[None], times)
    state.clock["watched_log"] = -math.inf
    _advance(scenario, mean_field, variables, state, tolerance)
    with np.errstate(divide="ignore"):
        plain = np.log(np.maximum(state.samples, 0))
    logs = np.where(state.sampled_kinds == LOGARITHM, state.samples, plain)
    logs[0], logs[state.clock["sample"][0] :] = start, np.nan
    return logs


def _starting_state(
    scenario: Scenario, mean_field: MeanField, values: np.ndarray, times: np.ndarray
) -> Integration:
    clock = np.zeros(1, CLOCK)
    # Beyond diffusion's limit of stability, rounding error grows ahead of a front and seeds it.
    fastest = scenario.diffusion.max() * sum(4 / h**2 for h in scenario.habitat.spacing)
    longest = min(3 / fastest if fastest else math.inf, mean_field.process.longest_step())
    clock["longest_step"], clock["step"] = longest, min(longest, 1e-4 * times[-1])
    clock["time"] = times[0]
    clock["last_error"], clock["sample"] = 1e-4, 1
    clock["watched_log"] = RARE if len(mean_field.field.others) else -math.inf
    samples = np.zeros((len(times), values.size))
    scratch = np.zeros((11, *values.shape))
    scratch[-1] = values
    flat = scratch.reshape(11, -1)
    kinds = np.zeros(samples.shape, np.int8)
    return Integration(clock, scratch[-1], times.copy(), samples, kinds, scratch, flat)


def _advance(
    scenario: Scenario,
    mean_field: MeanField,
    variables: Variables,
    state: Integration,
    tolerance: float,
) -> str | None:
    """Explicit steps, until stiffness would make the rest cheaper by an implicit method."""
    clock, end = state.clock[0], state.times[-1]
    cells, populations = state.values.shape
    step_cost = cells * populations * (populations + 20)
    steps = max(5, min(1000, 20_000_000 // step_cost))
    # An implicit solve costs about as much as this many explicit steps, mostly in factorising.
    band = populations * (min(scenario.habitat.cells) if len(scenario.habitat.cells) == 2 else 1)
    break_even = 5000 + 2e7 / step_cost + 5 * band**2 / (populations + 20)
    stalled = failures = 0

    def prepare_if(needed: bool) -> None:
        watched = clock["watched_log"]
        if watched > -math.inf and (needed or state.values.min() < watched):
            prepare_for_rarity(scenario, mean_field, variables)
            clock["watched_log"] = -math.inf

    # A diffusing density does not start as a logarithm.
    prepare_if(state.values[state.values > 0].min(initial=1) < math.exp(RARE))
    while True:
        before = clock["time"]
        checkpoint(before / end)
        integrate(mean_field.process, mean_field.field, variables, state, tolerance, steps)
        if clock["blown_up"] or clock["sample"] == len(state.times):
            return None
        covered, left = clock["time"] - before, end - clock["time"]
        stiff = clock["stiff_steps"] > steps / 4 and left * steps > break_even * covered
        stalled = stalled + steps if covered < 1e-12 * end else 0
        stiff |= stalled > 5000
        prepare_if(stiff)
        if stiff:
            from ode.solver.implicit import finish_stiff

            complaint = finish_stiff(mean_field, variables, state, tolerance)
            # Explicit steps can pass a kink, such as a population running out, that stops SciPy.
            failures = failures + 1 if clock["time"] - before < 1e-9 * end else 0
            if complaint is None or failures > 3:
                return complaint

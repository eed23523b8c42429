"""Takes an integration through its output times, by explicit steps or implicit ones."""

import math

import numpy as np

from ode.solver.explicit import CLOCK, Integration, integrate
from ode.solver.field import MeanField
from ode.solver.sliding import HeldUpError, has_jumps
from ode.solver.variables import RARE, Variables, prepare_for_rarity, to_densities
from ode.solver.zeros import caught_at_zero, may_jump_at_zero
from sympatry import limits
from sympatry.network import Network
from sympatry.problem import Problem
from sympatry.runner import checkpoint
from sympatry.trajectories import Stop

BLOW_UP = f"it blows up, with a density exploding past {limits.DENSITY:g}"


def starting_state(
    problem: Problem, mean_field: MeanField, values: np.ndarray, times: np.ndarray
) -> Integration:
    clock = np.zeros(1, CLOCK)
    # Beyond diffusion's limit of stability, rounding error grows ahead of a front and seeds it.
    fastest = problem.diffusion.max() * sum(4 / h**2 for h in problem.habitat.spacing)
    if isinstance(problem.habitat, Network):
        # Under a quarter may leave in a step, or a patch that drains never becomes a logarithm.
        fastest = 12.5 * problem.diffusion.max() * problem.habitat.leaving.max()
    longest = min(3 / float(fastest) if fastest else math.inf, mean_field.process.longest_step())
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


def advance(
    problem: Problem,
    mean_field: MeanField,
    variables: Variables,
    state: Integration,
    tolerance: float,
) -> str | None:
    """Explicit steps, until stiffness would make the rest cheaper by an implicit method.

    It may raise `HeldUpError`, so call it within `with_sliding`.
    """
    clock, end = state.clock[0], state.times[-1]
    cells, populations = state.values.shape
    step_cost = cells * populations * (populations + 20)
    steps = max(5, min(1000, 20_000_000 // step_cost))
    # An implicit solve costs about as much as this many explicit steps, mostly in factorising.
    band = populations * (min(problem.habitat.cells) if len(problem.habitat.cells) == 2 else 1)
    if isinstance(problem.habitat, Network):
        band = populations * math.isqrt(len(problem.habitat.links))
    factorising = (400 if cells > 1 else 5) * populations * band / (populations + 20)
    break_even = 5000 + 2e7 / step_cost + factorising
    stalled = failures = held_back = rounds = 0

    def prepare_if(needed: bool) -> None:
        watched = clock["watched_log"]
        if watched > -math.inf and (needed or state.values.min() < watched):
            prepare_for_rarity(problem, mean_field, variables)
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
        # Stiffness may pass, so it must last for a tenth of what the factorising would cost.
        held_back = held_back + steps if stiff else 0
        stiff &= held_back > factorising / 10
        stalled = stalled + steps if covered < 1e-12 * end else 0
        # Seasons and pulses hold implicit steps back just as much.
        stiff &= clock["step"] < mean_field.process.longest_step()
        stiff |= stalled > 5000
        held_up, rounds = stiff or covered < 1e-5 * left, rounds + 1
        # A solver that is only slow is looked at ever more seldom.
        looks = held_up or (rounds >= 8 and rounds.bit_count() == 1)
        caught = _caught(problem, mean_field, variables, state) if looks else {}
        if caught or (held_up and has_jumps(problem)):
            raise HeldUpError(caught)
        prepare_if(stiff)
        if stiff:
            from ode.solver.implicit import finish_stiff

            complaint = finish_stiff(mean_field, variables, state, tolerance)
            # Explicit steps can pass a kink, such as a population running out, that stops SciPy.
            failures = failures + 1 if clock["time"] - before < 1e-9 * end else 0
            if complaint is None or failures > 3:
                return complaint


def _caught(
    problem: Problem, mean_field: MeanField, variables: Variables, state: Integration
) -> dict[str, float]:
    if not may_jump_at_zero(problem):
        return {}
    clock, densities = state.clock[0], to_densities(variables.kinds, state.values)
    past = to_densities(
        *(each[1 : clock["sample"]] for each in (state.sampled_kinds, state.samples))
    )
    peaks = np.vstack([problem.initial.T, densities, *past.reshape(-1, *densities.shape)]).max(0)
    return caught_at_zero(problem, mean_field, densities, peaks, clock["time"])


def stop_of(state: Integration, complaint: str | None) -> Stop | None:
    """Why the integration fell short of its last output time, if it did."""
    clock = state.clock[0]
    if clock["sample"] == len(state.times):
        return None
    reason = BLOW_UP if clock["blown_up"] else f"the solver gave up ({complaint})"
    return Stop(float(clock["time"]), reason)

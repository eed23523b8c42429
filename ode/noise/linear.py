"""The linear noise approximation (van Kampen): dC/dt = JC + CJᵀ + B, and variance = C / size.

J is the mean field's Jacobian, and B = Σ rate × change × changeᵀ over the channels.
"""

import numpy as np
from scipy.integrate import LSODA, RK45

from ode.solver.field import MeanField
from ode.solver.scipy_quirks import one_lsoda
from ode.solver.sliding import with_ramps
from ode.solver.zeros import caught_at_zero, may_jump_at_zero
from sympatry import limits
from sympatry.errors import InputError
from sympatry.problem import check_sized
from sympatry.process.rates import channel_rates
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario, problem_of

#: The overhead of one evaluation, in operations.
_OVERHEAD = 2e4
#: Up to this many populations, the implicit steps that a stiff problem needs are affordable.
_IMPLICIT_POPULATIONS = 12
#: A jump in a rate stretches the spread of the runs that pass it. The Jacobian sees that on a ramp.
_RAMP = 1e-5
#: As a share of the time, about the shortest step that the clock can tell.
_INSTANT = 1e-13


def linear_noise_variances(scenario: Scenario) -> np.ndarray:
    """The variances of the densities at the scenario's size, as times × populations.

    Every run starts from the same counts, so the first row is zero. Rows are NaN after a blow-up,
    and once a population is held at zero.
    """
    check_mixed_and_continuous(scenario, "linear noise")
    moments = _Moments(scenario)
    count, times = moments.count, scenario.times
    diagonal = count + np.arange(count) * (count + 1)
    variances = np.full((len(times), count), np.nan)
    variances[0], filled = 0.0, 1
    with one_lsoda, np.errstate(over="ignore", invalid="ignore"):
        start = np.concatenate([scenario.initial[:, 0], np.zeros(count * count)])
        solver = moments.solver(scenario, 0.0, start)
        while solver.status == "running":
            checkpoint(solver.t / scenario.t_end)
            before = solver.t
            solver.step()
            bounded = solver.y[:count].max() < limits.DENSITY and np.abs(solver.y).max() < 1e200
            if not bounded or moments.is_caught(solver.t, solver.y):
                break
            if solver.status != "finished" and solver.t - before <= 0.01 * _INSTANT * before:
                # No step is short enough for the relative error of an inflow that starts abruptly.
                time = min(solver.t * (1 + 10 * _INSTANT), np.nextafter(scenario.t_end, 0))
                if time <= solver.t:
                    break
                state = solver.y + (time - solver.t) * moments.slope(time, solver.y)
                if not np.isfinite(state).all():
                    break
                solver = moments.solver(scenario, time, state)
                continue
            if solver.status == "failed":
                break
            reached = int(np.searchsorted(times, solver.t, side="right"))
            if reached > filled:
                variances[filled:reached] = solver.dense_output()(times[filled:reached])[diagonal].T
                filled = reached
    return np.maximum(variances, 0) / scenario.size


def check_mixed_and_continuous(scenario: Scenario, method: str) -> None:
    check_sized(problem_of(scenario))
    problem_of(scenario).check_steady(method.capitalize(), "Use runs of the fast engine")
    if scenario.habitat.spatial:
        raise InputError(
            f"habitat: {method} is for well-mixed scenarios. Remove [habitat], or use runs."
        )
    if scenario.model.generations:
        raise InputError(
            f"model: {method} is for continuous time, and {scenario.model.name} runs by "
            "generations. Use runs of the fast engine."
        )


class _Moments:
    """The densities, followed by the rows of C, as one vector."""

    def __init__(self, scenario: Scenario) -> None:
        self.problem = with_ramps(problem_of(scenario), _RAMP)
        self.field, self.may_jump = MeanField(self.problem), may_jump_at_zero(self.problem)
        self.peaks = scenario.initial[:, 0]
        self.count = count = len(scenario.populations)
        process = self.field.process
        # Every pair of changes that one channel makes.
        changers, sizes = process.changers, np.diff(process.first)
        a = np.repeat(np.arange(len(changers)), sizes[changers])
        b = np.concatenate([np.arange(*process.first[c : c + 2]) for c in changers] or [a])
        self.channels, self.signs = changers[a], process.by[a] * process.by[b]
        self.entries = process.changed[a] * count + process.changed[b]
        # Rates that are not of Lotka-Volterra form cost several times more to differentiate.
        self.cost = _OVERHEAD + count**3 * (6 if len(self.field.field.others) > count else 1.5)
        self.spent = 0.0
        self._charge(300, only_check=True)

    def _charge(self, evaluations: int, only_check: bool = False) -> None:
        spent = self.spent + evaluations * self.cost
        if spent > limits.LINEAR_NOISE_OPERATIONS:
            raise InputError(
                f"Linear noise would take too long for {self.count} populations over this "
                "horizon. Lower species or t_end, or estimate the variances from runs."
            )
        if not only_check:
            self.spent = spent

    def is_caught(self, time: float, state: np.ndarray) -> bool:
        """Whether a population is fed, but held at zero by a loss that stops only there."""
        u = np.maximum(state[None, : self.count], 0)
        self.peaks = np.maximum(self.peaks, u[0])
        empty = (u <= 1e-9 * self.peaks) & self.may_jump
        fed = empty.any() and (self.field.rhs(u * ~empty, time) > 0)[empty].any()
        return bool(fed and caught_at_zero(self.problem, self.field, u, self.peaks, time))

    def slope(self, time: float, state: np.ndarray) -> np.ndarray:
        self._charge(1)
        count = self.count
        u, covariance = state[:count], state[count:].reshape(count, count)
        rates = channel_rates(self.field.process, np.maximum(u, 0)[None], time)[0]
        noise = np.bincount(self.entries, self.signs * rates[self.channels], count * count)
        drift = self.field.jacobian(u, time) @ covariance
        return np.concatenate([self.field.rhs(u, time), (drift + drift.T).ravel() + noise])

    def solver(self, scenario: Scenario, time: float, start: np.ndarray) -> LSODA | RK45:
        count, initial = self.count, scenario.initial[:, 0]
        # A rare species may recover, so densities are held to a relative error alone.
        floors = np.full(len(start), 1e-10 * min(initial[initial > 0].min(initial=1), 1))
        floors[:count] = np.where(initial > 0, 1e-100, 1e-20)
        longest = self.field.process.longest_step()
        implicit = count <= _IMPLICIT_POPULATIONS
        first = min(_INSTANT * time or 1e-6 * scenario.t_end, longest, scenario.t_end - time)
        return (LSODA if implicit else RK45)(
            self.slope,
            time,
            start,
            scenario.t_end,
            # LSODA fails on a first step that is too long, where RK45 shortens it.
            first_step=first if time or not implicit else None,
            max_step=longest,
            rtol=1e-8 if implicit else 1e-6,
            atol=floors,
        )

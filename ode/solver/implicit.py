"""Finishes a stiff problem with SciPy: LSODA when well mixed, sparse BDF in space."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, LSODA

from ode.solver.explicit import Integration
from ode.solver.field import MeanField
from ode.solver.folding import Field
from ode.solver.laplacian import movement_of
from ode.solver.scipy_quirks import one_lsoda, quiet_bdf
from ode.solver.variables import LINEAR, LOGARITHM, RESIDUE, Variables, slope, to_densities
from sympatry import limits
from sympatry.runner import checkpoint

#: The error of a LINEAR variable is relative down to this share of its population's peak.
_FLOOR = 1e-6
#: A LINEAR variable goes on as a logarithm once it has fallen to this share of its best.
_FALL = 1e-3
#: The only error that may grow with the size of a logarithm is its rounding.
_ROUNDING = 1e-13
#: Below this logarithm a diffusing population is zero: rounding would blur its profile.
_GONE = -1e6


class _Problem:
    """The equations while no variable changes its kind, flat as SciPy wants them.

    A LINEAR variable is in units of its population's peak, lest elimination swamp a rare one.
    """

    def __init__(self, mean_field: MeanField, variables: Variables, values: np.ndarray) -> None:
        self.mean_field, self.variables, self.shape = mean_field, variables, values.shape
        self.linear, self.logged = variables.kinds == LINEAR, variables.kinds == LOGARITHM
        peaks = to_densities(variables.kinds, values).max(axis=0)
        self.units = np.where(self.linear & (peaks > RESIDUE), peaks, 1.0)
        #: The last point that the solver accepted.
        self.accepted = (values / self.units).ravel()
        if len(values) > 1:
            field = mean_field.field
            moving = sparse.diags_array(field.diffusion)
            self.movement = sparse.kron(movement_of(field), moving, "coo")

    def values(self, point: np.ndarray) -> np.ndarray:
        return point.reshape(self.shape) * self.units

    def slope(self, time: float, point: np.ndarray) -> np.ndarray:
        slopes = np.empty(self.shape)
        process, field = self.mean_field.process, self.mean_field.field
        slope(process, field, self.variables, self.values(point), float(time), slopes)
        slopes /= self.units
        return slopes.ravel()

    def jacobian(self, time: float, _: np.ndarray) -> Any:
        """At the last accepted point, and not at the predicted one.

        A long step predicts a returning species far above any real density. BDF would keep that
        Jacobian however much it then shortened the step, and never converge.
        """
        slopes = self.slope(time, self.accepted).reshape(self.shape)
        densities = self.variables.densities
        present = self.logged | (self.linear & densities.any(axis=0))
        scale = np.where(self.logged, densities, self.units)
        columns, rows = scale * present, present / scale
        blocks = np.nan_to_num(self.mean_field.jacobian(densities, time), posinf=0, neginf=0)
        blocks *= rows[:, :, None]
        blocks *= columns[:, None, :]
        cells, populations = self.shape
        blocks[:, range(populations), range(populations)] -= slopes * self.logged
        if cells == 1:
            field = self.mean_field.field
            leaving = field.hop_rates[0] @ (field.neighbours[0] != 0)
            return blocks[0] - np.diag(leaving * field.diffusion * present[0])
        local = sparse.bsr_array((blocks, np.arange(cells), np.arange(cells + 1)))
        moves = self.movement.copy()
        moves.data *= rows.ravel()[moves.row] * columns.ravel()[moves.col]
        return sparse.csc_array(local + moves)


@quiet_bdf
@np.errstate(over="ignore")
def finish_stiff(
    mean_field: MeanField, variables: Variables, state: Integration, tolerance: float
) -> str | None:
    """Carry `state` to the last output time. Returns the solver's complaint if it gave up."""
    clock, mixed = state.clock[0], len(state.values) == 1
    wanted = state.values > (0 if mixed else np.inf)
    with one_lsoda if mixed else nullcontext():
        while clock["sample"] < len(state.times) and not clock["blown_up"]:
            _take_logarithms(mean_field.field, variables.kinds, state.values, wanted)
            problem = _Problem(mean_field, variables, state.values)
            try:
                wanted = _until_a_trough(problem, state, tolerance)
            except _GaveUpError as complaint:
                return str(complaint)
            finally:
                state.values[:] = problem.values(problem.accepted)
            gone = _gone(problem, problem.accepted)
            variables.kinds[:, gone], state.values[:, gone] = LINEAR, 0.0
    return None


def _gone(problem: _Problem, point: np.ndarray) -> np.ndarray:
    moves = problem.mean_field.field.diffusion > 0
    return moves & (point.reshape(problem.shape).max(axis=0) < _GONE)


def _take_logarithms(
    field: Field, kinds: np.ndarray, values: np.ndarray, wanted: np.ndarray
) -> None:
    """Of the `wanted` variables, and of the rest of their populations where that is possible.

    Beside a trough, the error of a LINEAR tail could be more than the trough holds.
    """
    linear, logged = kinds == LINEAR, kinds == LOGARITHM
    everywhere = (logged | (values > RESIDUE)).all(axis=0)
    # A lone logarithm in a tail is no trough, but a ripple of error that looked like one.
    lone = logged & ~logged[field.neighbours].any(axis=1) & (field.diffusion > 0) & ~everywhere
    lone &= not len(field.first_link)  # a patch of a network can be a trough by itself
    values[lone], kinds[lone] = np.exp(values[lone]), LINEAR
    wanted = linear & (wanted | (everywhere & (logged | wanted).any(axis=0)))
    values[wanted], kinds[wanted] = np.log(values[wanted]), LOGARITHM


class _GaveUpError(Exception):
    pass


def _until_a_trough(problem: _Problem, state: Integration, tolerance: float) -> np.ndarray:
    """Step on. Marks the variables that should go on as logarithms, if that is why it stopped."""
    clock, kinds, end = state.clock[0], problem.variables.kinds, state.times[-1]
    linear, mixed = problem.linear, len(kinds) == 1
    ceiling = np.where(problem.logged, np.log(limits.DENSITY), limits.DENSITY / problem.units)
    best = to_densities(kinds, state.values)
    floor = min(_FLOOR, problem.mean_field.field.tail)

    def allowed(u: np.ndarray) -> np.ndarray:
        errors = tolerance * (u + floor * u.max(axis=0)) + RESIDUE
        return np.where(linear, np.maximum(errors / problem.units, 1e-100), tolerance).ravel()

    def start(method: Any, first_step: float) -> Any:
        return method(
            problem.slope,
            clock["time"],
            problem.accepted,
            end,
            jac=problem.jacobian,
            rtol=_ROUNDING,
            atol=allowed(best),
            first_step=min(first_step, end - clock["time"]),
            max_step=problem.mean_field.process.longest_step(),
        )

    # Left to guess its first step near a state of rest, LSODA may guess far too long.
    solver = start(LSODA if mixed else BDF, clock["step"])
    steps = jacobians = 0
    watched, resolved = linear.any(), np.zeros_like(linear)
    while solver.status == "running":
        steps += 1
        if steps % 500 == 0 and isinstance(solver, LSODA):
            # Near a state of rest LSODA can miss the stiffness, and creep on explicitly.
            if solver.njev == jacobians:
                solver = start(BDF, solver.step_size)
            jacobians = solver.njev
        checkpoint(solver.t / end)
        complaint = solver.step()
        if not (solver.y <= ceiling.ravel()).all():
            clock["blown_up"] = True
            break
        if solver.status == "failed" or solver.t == clock["time"]:
            raise _GaveUpError(complaint or "its steps are too short to move the clock")
        clock["time"], problem.accepted = solver.t, solver.y.copy()
        if solver.t >= state.times[clock["sample"]]:
            due = slice(clock["sample"], np.searchsorted(state.times, solver.t, side="right"))
            state.samples[due] = solver.dense_output()(state.times[due]).T * problem.units.ravel()
            state.sampled_kinds[due], clock["sample"] = kinds.ravel(), due.stop
        if not mixed and solver.y.min() < _GONE and _gone(problem, solver.y).any():
            break
        if watched and steps % 8 == 0:
            u = to_densities(kinds, problem.values(solver.y))
            np.maximum(best, u, out=best)
            share = u / (u.max(axis=0) + RESIDUE)
            resolved |= linear & (share > 0.01 * floor)
            if (resolved & (u > RESIDUE) & (mixed | (u < _FALL * best))).any():
                return resolved & (u > RESIDUE)
            solver.atol = allowed(u)
    return np.zeros_like(linear)

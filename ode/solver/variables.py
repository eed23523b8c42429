"""The variables that are integrated: each density, or its logarithm.

In logarithms a density cannot turn negative, and a species that falls to 1e-400 and returns does
so at the right time. They do not suit a density at zero, or one that an inflow is swamping, so a
variable may change its kind on the way (`switching.py`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ode.solver.field import MeanField, diffuse, react, react_freely, spare_the_empty
from ode.solver.folding import Field
from ode.solver.reach import reachable_patches
from sympatry.compiled import compiled, inlined_loosely
from sympatry.network import Network
from sympatry.problem import Problem
from sympatry.process.arrays import Process
from sympatry.process.exponential import loose_exponential
from sympatry.process.reach import Reach

#: ABSENT marks a zero that nothing can reach, which rounding error must not seed.
LINEAR, LOGARITHM, ABSENT = range(3)
#: A LINEAR variable below this is zero: a subnormal number is slow to compute with.
RESIDUE = 1e-200
#: Rates per head have long reached their limits at this logarithm.
RARE = -200.0
# The lowest logarithm that rates are shown.
_LOWEST_LOG = -600.0
# Past any real density. A trial step that overshoots must give a large error, and not NaN.
_HIGHEST_LOG = 40.0


class Variables(NamedTuple):
    """Arrays are cells × populations, unless they say otherwise."""

    kinds: np.ndarray
    #: For each population, the first of those that it feeds or is fed by (as stages do).
    families: np.ndarray
    #: For each population, the logarithm to which its family is raised for the rates' sake.
    lifted_to: np.ndarray
    #: What `slope` last showed to the rates; and the same with any negative error left in.
    densities: np.ndarray
    signed: np.ndarray
    #: Room for a number for each population.
    spare: np.ndarray


def choose_variables(problem: Problem, mean_field: MeanField) -> tuple[Variables, np.ndarray]:
    """The variables at the start, and their values."""
    start = np.ascontiguousarray(problem.initial.T)
    moves = problem.diffusion > 0
    if isinstance(problem.habitat, Network):
        reached = reachable_patches(start > 0, moves, mean_field.process, problem.habitat)
    else:
        reached = _reachable(start > 0, moves, mean_field.process)
    kinds = np.where((start > 0) & ~moves, LOGARITHM, np.where(reached, LINEAR, ABSENT))
    values = np.log(start, out=start.copy(), where=kinds == LOGARITHM)
    densities, signed = np.zeros((2, *start.shape))
    # One family serves until something is very rare, and `prepare_for_rarity` takes time.
    families = np.arange(start.shape[1]) * (not len(mean_field.field.others))
    lifted_to, spare = np.full((2, len(families)), RARE)
    return Variables(kinds.astype(np.int8), families, lifted_to, densities, signed, spare), values


def _reachable(reached: np.ndarray, moves: np.ndarray, process: Process) -> np.ndarray:
    if reached.all():
        return reached
    reach = Reach(process)
    anywhere = reach.closure(reached.max(axis=0))
    return reached | anywhere & (moves | reach.fed(anywhere))


def prepare_for_rarity(problem: Problem, mean_field: MeanField, variables: Variables) -> None:
    """Fill in `families` and `lifted_to`, by trying the rates."""
    if not len(mean_field.field.others):
        return

    def rates(states: np.ndarray) -> np.ndarray:
        time = 0.382 * problem.t_end
        if not problem.varies_by_cell:
            return mean_field.rhs(states, time)
        shape = problem.initial.T.shape
        return np.array([mean_field.rhs(np.broadcast_to(u, shape), time).sum(0) for u in states])

    usual = problem.initial.max() or 1.0
    variables.families[:] = _families(rates, len(variables.families), usual)
    kin = variables.families[:, None] == variables.families
    rare, rarer = (rates(np.where(kin, u, usual)).diagonal() / u for u in np.exp([RARE, RARE - 50]))
    # A rate per head such as Gompertz's has no limit, so it is shown the density as it is.
    limitless = kin @ (np.abs(rare - rarer) > 1e-9 * np.abs(rare) + 1e-40)
    variables.lifted_to[:] = np.where(limitless, _LOWEST_LOG, RARE)


def _families(rates: Callable[[np.ndarray], np.ndarray], count: int, usual: float) -> np.ndarray:
    """From who gains while absent, and from whom."""
    families, each = np.arange(count), np.eye(count)
    absent = rates(usual * np.vstack([1 - each, np.zeros(count)]))
    fed = (absent.diagonal() > 0) & ~(absent[-1] > 0)
    if fed.any():
        raised = rates(usual * (~fed + np.vstack([each, np.zeros(count)])))
        for giver, taker in np.argwhere((raised[:-1] != raised[-1]) & fed):
            first, second = sorted(families[[giver, taker]])
            families[families == second] = first
    return families


def to_densities(kinds: np.ndarray, values: np.ndarray) -> np.ndarray:
    densities = np.maximum(values, 0) * (kinds != ABSENT)
    return np.exp(values, out=densities, where=kinds == LOGARITHM)


@inlined_loosely
def density(logarithm: float, lowest: float) -> float:
    return loose_exponential(logarithm, lowest, _HIGHEST_LOG)


@inlined_loosely
def _lift_rare_families(variables: Variables, values: np.ndarray, lifted: np.ndarray) -> None:
    """Raise each family's logarithms together, until its highest is at `lifted_to`.

    Its rates are linear down there, so only its ratios matter, and they then cannot underflow.
    """
    kinds, families, highest = variables.kinds, variables.families, variables.spare
    for i in range(len(highest)):
        highest[i] = -np.inf
    for cell in range(len(values)):
        for i in range(len(highest)):
            other = 0.0 if kinds[cell, i] == LINEAR else -np.inf
            highest[i] = max(highest[i], values[cell, i] if kinds[cell, i] == LOGARITHM else other)
    for i in range(len(highest)):
        highest[families[i]] = max(highest[families[i]], highest[i])
    for i in range(len(highest)):
        highest[i] = highest[families[i]]
    for cell in range(len(values)):
        for i in range(len(highest)):
            lift = max(variables.lifted_to[i] - highest[i], 0.0)
            lifted[cell, i] = values[cell, i] + (lift if kinds[cell, i] == LOGARITHM else 0.0)


@compiled(allocates=False, loose=True)
def slope(
    process: Process,
    field: Field,
    variables: Variables,
    values: np.ndarray,
    time: float,
    slopes: np.ndarray,
) -> None:
    """Fill `slopes` with the variables' derivatives, and `variables.densities` too."""
    kind, value, change = variables.kinds.flat, values.flat, slopes.flat
    u, signed = variables.densities.flat, variables.signed.flat
    logarithms = rare = 0
    for i in range(len(value)):
        logarithms += kind[i] == LOGARITHM
        rare += value[i] < RARE
    # Most solutions are well mixed, with every population present, and need no more than this.
    if logarithms == len(value) and not rare and not field.neighbours.shape[1]:
        for i in range(len(value)):
            u[i] = density(value[i], _LOWEST_LOG)
        react(process, field, 0, variables.densities[0], time, slopes[0])
        for i in range(len(value)):
            signed[i], change[i] = u[i], change[i] / u[i]
        return
    if rare:
        _lift_rare_families(variables, values, slopes)
        value = change
    if logarithms:
        for i in range(len(value)):
            raised = density(value[i], _LOWEST_LOG)
            signed[i] = raised if kind[i] == LOGARITHM else value[i]
        value = signed
    for i in range(len(value)):
        signed[i] = value[i] if kind[i] != ABSENT else 0.0
        u[i] = max(signed[i], 0.0)
    for cell in range(len(values)):
        here, out = variables.densities[cell], slopes[cell]
        react_freely(process, field, cell, here, time, out)
        # Arrivals from other cells count as inflow, or an empty cell would fill and drain for ever.
        diffuse(field, cell, variables.signed, out)
        spare_the_empty(process, field, here, out)
        for i in range(len(here) if len(field.others) else 0):
            # Nothing is taken from a population that has run out.
            out[i] = 0.0 if here[i] == 0 and out[i] < 0 else out[i]
    for i in range(len(value)):
        change[i] = 0.0 if kind[i] == ABSENT else change[i]
    for i in range(len(value) if logarithms else 0):
        change[i] /= u[i] if kind[i] == LOGARITHM else 1.0

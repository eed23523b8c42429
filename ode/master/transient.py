"""The master equation in time, dp/dt = pQ, by finite state projection (Munsky and Khammash 2006).

Probability that passes a ceiling never returns, so it bounds the error of every other probability.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import BDF
from scipy.stats import poisson

from ode.master.chain import Chain, build_chain, first_ceilings, raised
from ode.solver.scipy_quirks import quiet_bdf
from sympatry import limits
from sympatry.compiled import compiled
from sympatry.errors import InputError, RunError
from sympatry.runner import checkpoint
from sympatry.scenario.scenario import Scenario

#: Ceilings are raised until less probability than this has passed them.
TRUNCATION = 1e-7
#: Beyond this many jumps, implicit steps are cheaper than uniformisation.
_MOST_JUMPS = 200_000
#: The operations of about a second.
_QUICK = 1e9
_TOLERANCE = 1e-7
_USUAL_FACTORISATIONS, _MOST_FACTORISATIONS = 1500, 500_000


class Expectations(NamedTuple):
    #: Times × quantities.
    values: np.ndarray
    #: The probability of having passed a ceiling by the last time.
    truncation: float
    #: The most by which arithmetic may have moved a mean, as a share of the quantity's range.
    inexactness: float
    ceilings: np.ndarray
    chain: Chain


def expectations(
    scenario: Scenario, quantities: Callable[[np.ndarray], np.ndarray], *, patient: bool = True
) -> Expectations:
    """The means at `scenario.times` of `quantities(counts)`, which gives states × quantities.

    Unless `patient`, it refuses once the counts prove to spread so far that this would take long.
    """
    ceilings = first = first_ceilings(scenario)
    while True:
        chain = build_chain(scenario, ceilings)
        work = chain.rates.sum(axis=1).max() * scenario.t_end * chain.rates.nnz
        if not patient and ceilings[-1] > 2 * first[-1] and work > _QUICK:
            raise InputError("The counts spread too far for the master equation. Use runs.")
        values, truncation, inexactness = evolve(chain, scenario.times, quantities(chain.counts))
        if truncation <= TRUNCATION:
            return Expectations(values, truncation, inexactness, ceilings, chain)
        ceilings = raised(ceilings, 0.15 if truncation < 1e-4 else 0.4)


def evolve(
    chain: Chain, times: np.ndarray, quantities: np.ndarray, *, checked: bool = True
) -> tuple[np.ndarray, float, float]:
    """The means of `quantities` as times × quantities, then truncation and inexactness.

    The last two are as in `Expectations`. Implicit steps count in the last only if `checked`.
    """
    readings = np.zeros((quantities.shape[1] + 1, len(chain.counts) + 1))
    readings[:-1, :-1], readings[-1, -1] = quantities.T, 1.0
    law = np.zeros(len(chain.counts) + 1)
    law[chain.start] = 1.0
    rates = chain.rates
    fastest = float(rates.sum(axis=1).max()) or 1.0
    jumps = fastest * times[-1]
    limits.check_limit(
        "operations in the master equation",
        min(jumps, _MOST_JUMPS) * rates.nnz,
        limits.MASTER_OPERATIONS,
        "Lower size or t_end, or use the fast engine.",
    )
    # Each jump may make or lose a few roundings' worth of probability.
    inexactness = 4 * float(np.finfo(float).eps) * (jumps + 100)
    if chain.seasonal or jumps > _MOST_JUMPS:
        values = _by_implicit_steps(chain, law, times, readings, _TOLERANCE)
        if checked:
            rough = _by_implicit_steps(chain, law, times, readings, 100 * _TOLERANCE)
            ranges = np.maximum(np.abs(readings).max(axis=1), 1)
            inexactness += float((np.abs(values - rough) / ranges).max()) + 20 * _TOLERANCE
    else:
        values = _by_uniformisation(_generator(rates) / fastest, law, fastest * times, readings)
    return values[:, :-1], max(float(values[-1, -1]), 0.0), inexactness


def _generator(rates: sparse.csr_array) -> sparse.csr_array:
    """Qᵀ, which acts on a column of probabilities."""
    return sparse.csr_array(rates.T - sparse.diags_array(rates.sum(axis=1)))


def _by_uniformisation(
    generator: sparse.csr_array, law: np.ndarray, mean_jumps: np.ndarray, readings: np.ndarray
) -> np.ndarray:
    """A Poisson number of steps of I + Q/Λ (Jensen 1953). No term is negative, so even a
    minute probability keeps its leading digits."""
    step = sparse.csr_array(sparse.eye_array(len(law)) + generator).maximum(0)
    parts = (step.indptr.astype(np.uint32), step.indices.astype(np.uint32), step.data)
    reach = 9 * np.sqrt(mean_jumps) + 30
    first, last = np.maximum(mean_jumps - reach, 0).astype(int), (mean_jumps + reach).astype(int)
    wanted = np.zeros(last[-1], bool)
    for low, high in zip(first, last, strict=True):
        wanted[low:high] = True
    history = np.zeros((last[-1], len(readings)))
    stretch = max(1, 50_000_000 // step.nnz)
    for start in range(0, len(history), stretch):
        checkpoint(start / len(history))
        here = slice(start, start + stretch)
        law = _jump(*parts, law, readings, wanted[here], history[here])
    values = np.empty((len(mean_jumps), len(readings)))
    for sample, (mean, low, high) in enumerate(zip(mean_jumps, first, last, strict=True)):
        checkpoint()
        weights = poisson.pmf(np.arange(low, high), mean)
        values[sample] = weights @ history[low:high] / weights.sum()
    return values


@compiled
def _jump(
    starts: np.ndarray,
    columns: np.ndarray,
    entries: np.ndarray,
    law: np.ndarray,
    readings: np.ndarray,
    wanted: np.ndarray,
    history: np.ndarray,
) -> np.ndarray:
    following = np.empty_like(law)
    for step in range(len(history)):
        for quantity in range(len(readings) * wanted[step]):
            total = 0.0
            for state in range(len(law)):
                total += readings[quantity, state] * law[state]
            history[step, quantity] = total
        entry = np.uint64(0)
        for state in range(len(law)):
            total = 0.0
            while entry < starts[state + 1]:
                total += entries[entry] * law[columns[entry]]
                entry += np.uint64(1)
            # Subnormal numbers are a hundred times slower.
            following[state] = total if total > 1e-290 else 0.0
        law, following = following, law
    return law


@quiet_bdf
def _by_implicit_steps(
    chain: Chain, law: np.ndarray, times: np.ndarray, readings: np.ndarray, tolerance: float
) -> np.ndarray:
    steady = _generator(chain.rates)

    @lru_cache(maxsize=1)
    def generator(time: float) -> sparse.csr_array:
        return steady if chain.rates_at is None else _generator(chain.rates_at(time))

    solver = BDF(
        lambda time, law: generator(time) @ law,
        0.0,
        law,
        times[-1],
        jac=lambda time, law: generator(time),
        max_step=chain.longest_step,
        rtol=tolerance,
        atol=1e-4 * tolerance,
    )
    values = [readings @ law]
    while solver.status == "running":
        checkpoint(solver.t / times[-1])
        if complaint := solver.step():
            raise RunError(f"The master equation stopped at t = {solver.t:.5g}: {complaint}")
        # Near a state of rest, rounding error holds the steps to about 10⁶ of the fastest events.
        crawls = not chain.seasonal and solver.nlu > _USUAL_FACTORISATIONS
        if crawls and solver.nlu * times[-1] / solver.t > _MOST_FACTORISATIONS:
            raise InputError(
                f"t_end: the master equation cannot be followed far past t = {solver.t:.1g}. "
                "Lower t_end: the mean times do not depend on it."
            )
        passed = times[len(values) : np.searchsorted(times, solver.t, side="right")]
        values += [readings @ np.maximum(solver.dense_output()(time), 0) for time in passed]
    return np.array(values)

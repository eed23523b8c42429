"""A rough estimate of a run's work, from the equation's solution."""

import numpy as np

from abm.leap.layout import PARTS, RARE
from sympatry.habitat import hops_of
from sympatry.problem import Problem
from sympatry.process.building import build_process
from sympatry.process.rates import channel_rates

#: A well-mixed model that is stiff is taken to need this many steps, or what its slowest events do.
_STIFF_STEPS = 5_000


def expected_work(problem: Problem, densities: np.ndarray) -> float:
    """Exact events, plus steps × reactions. `densities` are times × populations × cells."""
    process, cells = build_process(problem), problem.habitat.cell_count
    neighbours, hop_rates = hops_of(problem.habitat)
    leaving = hop_rates.sum(axis=1)[:, None] * problem.diffusion
    changes = process.changes(len(problem.populations))
    looks = np.linspace(1, len(densities) - 1, 3 + 20 // cells).astype(int)
    exact = fastest = slowest = 0.0
    for look in looks:
        counts = densities[look].T * problem.per_cell
        rates = channel_rates(process, densities[look].T, problem.times[look]) * problem.per_cell
        rates = np.nan_to_num(rates, posinf=0.0)
        # One that is rare only for a moment, as it starts to fill, costs little.
        rare = np.maximum(counts, densities[min(look + 1, looks[-1])].T * problem.per_cell) < RARE
        exact += rates[rare @ (changes != 0).T].sum() + 2 * (leaving * counts)[rare].sum()
        losses = rates @ np.maximum(-changes, 0) / np.maximum(counts, RARE)
        fastest = max(fastest, (losses + 2 * leaving).max())
        slowest = max(
            slowest, rates[rates > 0].min(initial=rates.max(initial=0)) / (counts.sum() + 1)
        )
    if not problem.habitat.spatial:
        fastest = min(fastest, max(slowest, _STIFF_STEPS / problem.t_end))
    steps = max(max(fastest, 1 / process.longest_step()) * problem.t_end, 2 * PARTS, len(densities))
    width = len(process.actor) + np.count_nonzero(problem.diffusion) * neighbours.shape[1]
    return float(exact / len(looks) * problem.t_end + steps * (1 + width * cells))

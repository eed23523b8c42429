"""Why runs part from their equation. Each cause needs evidence; docs/verdict.md lists it."""

import numpy as np

from experiments.comparison.cycles import oscillating, out_of_step
from experiments.comparison.verdict import AGREES, Judgement, peaks
from experiments.inference.findings import Finding
from ode.solver.solution import solve
from sympatry.scenario.restarts import restarted
from sympatry.scenario.scenario import problem_of
from sympatry.trajectories import Trajectories

#: Below this many individuals in a cell, their noise is a fifth of their number or more.
_FEW = 25


def find_causes(
    equation: Trajectories, runs: Trajectories, judgement: Judgement
) -> dict[str, Finding]:
    """The evidence for each cause, root causes first. The equation is the runs' own."""
    evidence = _Evidence(equation, runs, judgement)
    found = {"phase": evidence.phase()}
    if not oscillating(evidence.predicted, evidence.tolerance).any():
        found["drift"] = evidence.drift()
        found["bistability"] = None if found["drift"] else evidence.bistability()
    found["extinction"] = evidence.extinction()
    if runs.scenario.habitat.spatial:
        found["discreteness"] = evidence.sparse_cells()
    elif not any(found.values()):
        found["discreteness"] = evidence.few_individuals()
    causes = {cause: finding for cause, finding in found.items() if finding}
    return causes or {"unexplained": Finding("unexplained")}


class _Evidence:
    def __init__(self, equation: Trajectories, runs: Trajectories, judgement: Judgement) -> None:
        self.equation, self.runs, self.measures = equation, runs, judgement.measures
        self.scenario = runs.scenario
        self.names = np.array(self.scenario.populations, dtype=object)
        self.predicted = equation.densities[0]
        self.tolerance = self.measures["density"].tolerance
        self.scale = peaks(self.predicted[..., None], runs).ravel()
        self.end = equation.amounts[0, -1]
        #: Where the runs may differ from the equation, as times × populations.
        self.doubtful = self.measures["density"].doubtful[..., 0]
        self.doubtful[-1, : len(self.scenario.species)] |= self.measures[
            "survival"
        ].doubtful.ravel()

    def phase(self) -> Finding | None:
        cycling = out_of_step(self.equation, self.runs, self.tolerance)
        if not cycling or self.measures["density"].verdict == AGREES:
            return None
        return Finding("phase", species=self.names[cycling].tolist())

    def extinction(self) -> Finding | None:
        extinct = (self.runs.densities == 0).mean(axis=0)
        extinct = np.where(self.doubtful & (self.predicted > self.scenario.cutoff), extinct, 0)
        # The loss that leaves most of the equation's density unaccounted for comes first.
        missing = np.where(extinct > self.tolerance / 2, extinct * self.predicted, 0)
        lost = [p for p in np.argsort(-missing.max(axis=0), kind="stable") if missing[:, p].any()]
        if not lost:
            return None
        first = lost[0]
        sample = np.flatnonzero(missing[:, first] >= 0.99 * missing[:, first].max())[-1]
        return Finding(
            "several extinctions" if lost[1:] else "extinction",
            species=self.names[first],
            time=self.runs.times[sample],
            share=extinct[sample, first],
            density=self.predicted[sample, first],
            others=self.names[lost[1:]].tolist(),
        )

    def drift(self) -> Finding | None:
        """The runs scatter along a direction in which the equation neither pulls nor pushes."""
        ends = self._far_ends()
        spread = (self.runs.densities[:, -1].std(axis=0) / self.scale).max()
        fates_agree = all(self.measures[name].verdict == AGREES for name in ("survival", "cr3"))
        if len(self.scenario.species) < 2 or fates_agree or spread < self.tolerance or not ends:
            return None
        unmoved = self._restarted(self.end, 1)[-1]
        kept = []
        for end in ends:
            nudge = self._nudge(end)
            left = self._restarted(self.end + nudge, 1)[-1] - unmoved
            kept.append(self._kept(left, nudge))
        if not 0.25 < np.median(kept) < 3:
            return None
        return Finding("drift", spread=spread)

    def bistability(self) -> Finding | None:
        """From where runs ended, with lost species put back, the equation settles elsewhere."""
        ends = self._far_ends()
        own = self._settled(self.end) if ends else None
        if own is None:
            return None
        limits = [limit for limit in map(self._settled, ends) if limit is not None]
        if all(self._distance(limit - own) <= 2 * self.tolerance for limit in limits):
            return None
        # On a line of stationary points every end is a limit, and none of them attracts.
        nudge = self._nudge(ends[0])
        nudged = self._settled(self.end + nudge)
        if nudged is not None and 0.9 < self._kept(nudged - own, nudge) < 1.1:
            return None
        return Finding("bistability")

    def sparse_cells(self) -> Finding | None:
        expected = self.equation.amounts[0] * problem_of(self.scenario).per_cell
        # The crowd that an average individual finds itself in.
        crowds = (expected**2).sum(axis=(0, 2)) / np.maximum(expected.sum(axis=(0, 2)), 1e-300)
        crowds[crowds == 0] = np.inf
        thin = np.logical_or.accumulate((expected > 0) & (expected < 1), axis=0)
        regrown = (thin & (expected > 0.25 * expected.max(axis=(0, 2), keepdims=True))).any((0, 2))
        signs = ["regrowth"] * bool(regrown.any()) + ["sparse cells"] * bool(crowds.min() < _FEW)
        if not signs:
            return None
        sparsest = {"species": self.names[crowds.argmin()], "count": crowds.min()}
        return Finding(" and ".join(signs), regrown=self.names[regrown].tolist(), **sparsest)

    def few_individuals(self) -> Finding | None:
        fewest = np.minimum.accumulate(self.predicted, axis=0) * self.scenario.size
        fewest = np.where(self.doubtful & (fewest > 0), fewest, np.inf).min(axis=0)
        if fewest.min() > 4 * _FEW:
            return None
        return Finding("few individuals", species=self.names[fewest.argmin()], count=fewest.min())

    def _distance(self, difference: np.ndarray) -> float:
        return float(np.abs(difference / self.scale).max())

    def _nudge(self, towards: np.ndarray) -> np.ndarray:
        return 0.05 * (towards - self.end)

    def _kept(self, left: np.ndarray, nudge: np.ndarray) -> float:
        """How much of a `nudge` (populations × cells) is `left` in the mean densities."""
        return self._distance(left) / self._distance(nudge.mean(axis=1))

    def _far_ends(self) -> list[np.ndarray]:
        """The final states of a few runs, spread over those that ended far from the equation."""
        gaps = np.abs((self.runs.densities[:, -1] - self.predicted[-1]) / self.scale).max(axis=1)
        far = np.argsort(-gaps, kind="stable")[: (gaps > 2 * self.tolerance).sum()]
        count = min(len(far), 3 if self.scenario.habitat.spatial else 9)
        chosen = far[np.linspace(0, len(far) - 1, count).astype(int)]
        return [self.runs.amounts[run, -1] / problem_of(self.scenario).per_cell for run in chosen]

    def _restarted(self, state: np.ndarray, horizons: int) -> np.ndarray:
        """The equation's mean densities from `state` (populations × cells)."""
        restart = restarted(self.scenario, state, t_end=self.scenario.t_end * horizons, samples=5)
        return solve(restart, tolerance=1e-6).densities[0]

    def _settled(self, state: np.ndarray) -> np.ndarray | None:
        seeds = 1e-3 * self.predicted.max(axis=0)[:, None]
        path = self._restarted(np.maximum(state, seeds), 4 if self.scenario.habitat.spatial else 40)
        return path[-1] if self._distance(np.ptp(path[2:], axis=0)) < self.tolerance / 10 else None

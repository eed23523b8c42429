"""Why runs part from their equation. Each cause needs evidence; docs/verdict.md lists it."""

from dataclasses import replace

import numpy as np

from experiments.comparison.cycles import oscillating, out_of_step
from experiments.comparison.verdict import AGREES, DIVERGES, Judgement, judge, peaks
from experiments.inference.findings import Finding
from ode.solver.solution import solve
from sympatry.changing.arrivals import founding_densities
from sympatry.scenario.restarts import restarted
from sympatry.scenario.scenario import problem_of
from sympatry.scenario.worlds import has_last_world, last_world
from sympatry.trajectories import Trajectories, chosen_pair

#: Below this many individuals in a cell, their noise is a fifth of their number or more.
_FEW = 25
#: A population takes off if the equation multiplies it by this much.
_TAKE_OFF = 5


def find_causes(
    equation: Trajectories, runs: Trajectories, judgement: Judgement
) -> dict[str, Finding]:
    """The evidence for each cause, root causes first. The equation is the runs' own."""
    evidence = _Evidence(equation, runs, judgement)
    early, lost = evidence.early_losses()
    if not early:
        return _later_causes(evidence) or {"unexplained": Finding("unexplained")}
    # Those runs would pass for drift or another stable state, so the rest are looked at alone.
    later, (own, rest) = {}, chosen_pair(equation, runs, np.flatnonzero(~lost).tolist())
    if len(rest) > 1 and (again := judge(own, rest, evidence.tolerance)).verdict == DIVERGES:
        later = _later_causes(_Evidence(own, rest, again))
    if also := later.pop("extinction", None):
        names = [*early.facts["others"], also.facts["species"], *also.facts["others"]]
        others = [name for name in dict.fromkeys(names) if name != early.facts["species"]]
        kind = "several early extinctions" if others else "early extinction"
        early = Finding(kind, **{**early.facts, "others": others})
    return {"extinction": early, **later}


def _later_causes(evidence: "_Evidence") -> dict[str, Finding]:
    if absent := evidence.no_founders():
        return {"extinction": absent}
    found = {"phase": evidence.phase()}
    swings = oscillating(evidence.predicted, evidence.tolerance).any()
    if has_last_world(evidence.scenario) and not swings:
        found["drift"] = evidence.drift()
        found["bistability"] = None if found["drift"] else evidence.bistability()
    found["extinction"] = evidence.extinction()
    if evidence.scenario.habitat.spatial:
        found["discreteness"] = evidence.sparse_cells()
    elif not any(found.values()):
        found["discreteness"] = evidence.few_individuals()
    return {cause: finding for cause, finding in found.items() if finding}


class _Evidence:
    def __init__(self, equation: Trajectories, runs: Trajectories, judgement: Judgement) -> None:
        self.equation, self.runs, self.measures = equation, runs, judgement.measures
        self.scenario = runs.scenario
        self.names = np.array(self.scenario.populations, dtype=object)
        #: One solution, or one in each run's environment; and their mean.
        self.solutions, self.predicted = equation.densities, equation.densities.mean(axis=0)
        problem = problem_of(self.scenario)
        self.founding = replace(problem, initial=founding_densities(problem))
        self.tolerance = self.measures["density"].tolerance
        self.scale = peaks(self.predicted[..., None], runs).ravel()
        self.end = equation.amounts[0, -1]
        #: Where the runs may differ from the equation, as times × populations.
        self.doubtful = self.measures["density"].doubtful[..., 0]
        self.doubtful[-1, : len(self.scenario.species)] |= self.measures[
            "survival"
        ].doubtful.ravel()

    def phase(self) -> Finding | None:
        if len(self.equation) > 1:
            return None
        cycling = out_of_step(self.equation, self.runs, self.tolerance)
        if not cycling or self.measures["density"].verdict == AGREES:
            return None
        return Finding("phase", species=self.names[cycling].tolist())

    def no_founders(self) -> Finding | None:
        """Populations that the equation starts with, and that no run ever has."""
        never = self.founding.initial.any(axis=1) & ~self.runs.densities.any(axis=(0, 1))
        absent = np.flatnonzero(never & self.doubtful.any(axis=0))
        if not len(absent):
            return None
        return Finding(
            "several without founders" if absent[1:].size else "no founders",
            species=self.names[absent[0]],
            density=self.predicted[:, absent[0]].max(),
            others=self.names[absent[1:]].tolist(),
        )

    def early_losses(self) -> tuple[Finding | None, np.ndarray]:
        """A few founders die out for good before they take off; and the runs in which they do."""
        problem, densities = self.founding, self.runs.densities
        founders, highest = problem.starting_totals, self.predicted.max(axis=0)
        takes_off = highest * problem.per_habitat > _TAKE_OFF * founders
        few = (founders > 0) & (founders < _FEW) & takes_off & self.doubtful.any(axis=0)
        lost = few & (densities[:, -1] == 0) & (densities.max(axis=1) < highest / 2)
        lost &= self.solutions.max(axis=1) >= highest / 2
        if self.runs.extinction_times.size:
            half_way = self.runs.times[(self.predicted >= highest / 2).argmax(axis=0)]
            lost &= self.runs.extinction_times <= half_way
        shares = lost.mean(axis=0)
        often = [p for p in np.argsort(-shares, kind="stable") if shares[p] > self.tolerance / 2]
        if not often:
            return None, lost.any(axis=1)
        finding = Finding(
            "several early extinctions" if often[1:] else "early extinction",
            species=self.names[often[0]],
            founders=int(founders[often[0]]),
            share=shares[often[0]],
            density=highest[often[0]],
            others=self.names[often[1:]].tolist(),
        )
        return finding, lost[:, often].any(axis=1)

    def extinction(self) -> Finding | None:
        gone = (self.runs.densities == 0) & (self.solutions > self.scenario.cutoff) & self.doubtful
        extinct, unmet = gone.mean(axis=0), (gone * self.solutions).mean(axis=0)
        # The loss that leaves most of the equation's density unaccounted for comes first.
        missing = np.where(extinct > self.tolerance / 2, unmet, 0)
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
            density=unmet[sample, first] / extinct[sample, first],
            others=self.names[lost[1:]].tolist(),
        )

    def drift(self) -> Finding | None:
        """The runs scatter along a direction in which the equation neither pulls nor pushes."""
        ends = self._far_ends()
        spread = (self.runs.densities[:, -1].std(axis=0) / self.scale).max()
        fates = self.measures.keys() & {"survival", "cr3"}
        fates_agree = all(self.measures[name].verdict == AGREES for name in fates)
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
        # A population that is brought in later counts from its arrival.
        waiting = ~np.logical_or.accumulate(self.solutions > 0, axis=1)
        waiting &= self.founding.initial.any(axis=1)
        fewest = np.minimum.accumulate(np.where(waiting, np.inf, self.solutions), axis=1)
        fewest = np.median(fewest, axis=0) * self.scenario.size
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
        world = last_world(self.scenario)
        restart = restarted(world, state, t_end=world.t_end * horizons, samples=5)
        return solve(restart, tolerance=1e-6).densities[0]

    def _settled(self, state: np.ndarray) -> np.ndarray | None:
        seeds = 1e-3 * self.predicted.max(axis=0)[:, None]
        path = self._restarted(np.maximum(state, seeds), 4 if self.scenario.habitat.spatial else 40)
        return path[-1] if self._distance(np.ptp(path[2:], axis=0)) < self.tolerance / 10 else None

"""What the theory of reaction and diffusion says of a scenario, and whether its agents keep up."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from experiments.inference.tables import stacked
from experiments.runs.choice import planned
from experiments.space.speeds import of_equation, of_runs, tabled
from ode.solver.solution import solve
from ode.spatial.critical import Invasion
from ode.spatial.dispersion import dispersions
from ode.spatial.fronts import Front, follow_front
from ode.spatial.galerkin import galerkin
from ode.spatial.modes import waves
from ode.spatial.refinement import mesh_error
from sympatry.errors import InputError
from sympatry.process.timing import has_average
from sympatry.progress import stage, staged
from sympatry.runner import Runner
from sympatry.scenario.scenario import Scenario, problem_of
from sympatry.trajectories import Trajectories

#: Each species costs a solve for its rivals' steady state, and runs for its front.
_FEW = 5
_CRITICAL = [
    *("species", "diffusion", "growth", "critical_diffusion", "formula", "critical_length"),
    *("growth_with_rivals", "critical_diffusion_with_rivals"),
]
_MODES = ["state", "mode", "wavenumber", "growth", "frequency", "growth_on_mesh"]
_AMPLITUDES = ["modes", "time", "species", "mode", "amplitude"]


@dataclass(frozen=True, eq=False)
class SpaceQuestion:
    species: list[str]
    modes: list[int]
    #: Those at which agents' fronts are measured.
    sizes: list[float]
    replicates: int
    engine: str


@dataclass(frozen=True, eq=False)
class SpaceFindings:
    """A table is empty where its analysis does not apply. docs/space.md lists the columns."""

    scenario: Scenario
    question: SpaceQuestion
    equation: Trajectories
    mesh_error: float | None
    fronts: pd.DataFrame
    positions: pd.DataFrame
    #: Why no agents were run, though there were sizes to run them at.
    no_agents: Literal["no front", "unpromising"] | None
    states: pd.DataFrame
    modes: pd.DataFrame
    galerkin: pd.DataFrame
    amplitudes: pd.DataFrame
    #: Galerkin's solutions, by their number of modes.
    series: dict[int, Trajectories]
    critical: pd.DataFrame
    #: Why the model has no critical values, if it has none.
    refusal: str | None

    def growth_when_rare(self, name: str, diffusion: np.ndarray, rivals: bool) -> list[float]:
        return [self._invasions[rivals].growth(name, rate) for rate in diffusion]

    @cached_property
    def _invasions(self) -> list[Invasion]:
        return [Invasion(self.scenario, rivals=rivals) for rivals in (False, True)]


def study_space(
    scenario: Scenario, question: SpaceQuestion, default_sizes: bool, runner: Runner
) -> SpaceFindings:
    with stage("Solving the PDE"):
        equation = solve(scenario)
        error = mesh_error(equation)
        found = [follow_front(equation, scenario.species.index(name)) for name in question.species]
    fronts = [front for front in found if front]
    settled = any(math.isfinite(front.limit) for front in fronts)
    no_agents: Literal["no front", "unpromising"] | None = None
    if not fronts and not default_sizes and question.sizes:
        no_agents = "no front"
    elif fronts and default_sizes and (len(fronts) > _FEW or not settled):
        no_agents, question = "unpromising", replace(question, sizes=[])
    return SpaceFindings(
        scenario,
        question,
        equation,
        error,
        *_fronts(scenario, fronts, question, runner),
        no_agents,
        *_stability(scenario),
        *_galerkin(equation, question.modes),
        *_critical(scenario, question.species),
    )


def is_threshold(value: float) -> bool:
    return 0 < value < math.inf


def _critical(scenario: Scenario, names: list[str]) -> tuple[pd.DataFrame, str | None]:
    alone, among = Invasion(scenario), Invasion(scenario, rivals=True)
    habitat = scenario.habitat
    axes = zip(habitat.boundary, habitat.length, strict=True)
    lowest = sum(waves(edges, length, 1).wavenumbers[0] ** 2 for edges, length in axes)
    closed_form = (
        lowest > 0 and not problem_of(scenario).varies_by_cell and not scenario.model.resources
    )
    rows: list[dict[str, Any]] = []
    for name in staged("Finding critical values", names):
        try:
            row = {
                "species": name,
                "diffusion": scenario.diffusion[scenario.species.index(name)],
                "growth": alone.growth(name),
                "critical_diffusion": alone.critical_diffusion(name),
                "critical_length": alone.critical_length(name),
            }
        except InputError as error:
            return pd.DataFrame(rows, columns=_CRITICAL), str(error)
        if closed_form and len(alone.linked(name)) == 1:
            row["formula"] = max(alone.growth(name, 0.0), 0) / lowest
        if len(scenario.species) > 1 and len(names) <= _FEW:
            # Rivals that cycle leave these two empty.
            with suppress(InputError):
                row["growth_with_rivals"] = among.growth(name)
                row["critical_diffusion_with_rivals"] = among.critical_diffusion(name)
        rows.append(row)
    return pd.DataFrame(rows, columns=_CRITICAL), None


def _stability(scenario: Scenario) -> tuple[pd.DataFrame, pd.DataFrame]:
    problem = problem_of(scenario)
    found = dispersions(scenario) if has_average(problem) and not problem.varies_by_cell else []
    states, modes = [], []
    for number, about in enumerate(found, 1):
        growth, fastest = about.eigenvalues.real, about.eigenvalues.real.argmax()
        densities = dict(zip(scenario.populations, about.state.tolist(), strict=True))
        states.append(
            (number, densities, about.status, growth[fastest], about.wavenumbers[fastest])
        )
        columns = (about.modes, about.wavenumbers, growth, abs(about.eigenvalues.imag))
        modes += [(number, *row) for row in zip(*columns, about.on_mesh.real, strict=True)]
    return (
        pd.DataFrame(states, columns=["state", "densities", "status", "growth", "wavenumber"]),
        pd.DataFrame(modes, columns=_MODES),
    )


def _fronts(
    scenario: Scenario, fronts: list[Front], question: SpaceQuestion, runner: Runner
) -> tuple[pd.DataFrame, pd.DataFrame]:
    sizes, replicates, engine = question.sizes, question.replicates, question.engine
    # All are planned first, so that a job that is too large is refused before any has run.
    plans = [
        [planned(f.scenario.replace(size=n), engine, replicates) for n in sizes] for f in fronts
    ]
    measured = []
    for front, plan in zip(fronts, plans, strict=True):
        measured.append(of_equation(front))
        measured += [of_runs(front, each.run(replicates, runner)) for each in plan]
    speeds = tabled(scenario, measured)
    return speeds.fronts, speeds.positions


def _galerkin(
    equation: Trajectories, counts: list[int]
) -> tuple[pd.DataFrame, pd.DataFrame, dict[int, Trajectories]]:
    scenario = equation.scenario
    peaks = np.maximum(equation.amounts[0].max(axis=(0, 2)), max(scenario.cutoff, 1e-300))
    errors, tables, series = [], [], {}
    for count in staged("Solving by Galerkin's method", counts):
        solved = galerkin(scenario, count)
        series[count] = solved.solution
        gaps = np.abs(solved.solution.profiles - equation.profiles)[0].max(axis=2) / peaks
        errors.append((count, gaps[-1].max(), gaps[1:].max()))
        levels = [[count], scenario.times, scenario.populations]
        index = pd.MultiIndex.from_product([*levels, range(1, solved.amplitudes.shape[2] + 1)])
        table = pd.Series(solved.amplitudes.ravel(), index).reset_index()
        tables.append(table.set_axis(_AMPLITUDES, axis=1))
    amplitudes = stacked(tables, _AMPLITUDES)
    return pd.DataFrame(errors, columns=["modes", "final_gap", "largest_gap"]), amplitudes, series

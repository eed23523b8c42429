"""The pictures that a run and a cross-check share."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.output.figures import draw_on
from experiments.output.lazy import Axes
from experiments.output.page import Page
from experiments.output.report import Record
from experiments.output.result import Result, from_report
from experiments.runs import plots
from experiments.runs.wording import amount_name
from sympatry.errors import InputError
from sympatry.scenario.scenario import in_random_world
from sympatry.trajectories import Trajectories, first_run

if TYPE_CHECKING:
    from experiments.space.speeds import FrontSpeeds


class Shown(NamedTuple):
    """An equation, stochastic runs, or the one over the other."""

    equation: Trajectories | None
    runs: Trajectories | None

    @property
    def either(self) -> Trajectories:
        return next(shown for shown in reversed(self) if shown is not None)

    @property
    def main(self) -> Trajectories:
        """The equation, if it is there."""
        return next(shown for shown in self if shown is not None)

    def first(self) -> "Shown":
        """The first run, and the equation in its environment."""
        return Shown(*(None if shown is None else first_run(shown) for shown in self))

    def in_one_world(self) -> "Shown":
        return self.first() if in_random_world(self.either.scenario) else self

    def plot(self, ax: "Axes | None", species: str | Sequence[str] | None = None) -> "Axes":
        chosen = plots.chosen_populations(self.either, species)
        return draw_on(ax, plots.plot_densities, *self, chosen)

    def caption(self) -> str:
        """For the figure that `plot` draws."""
        scenario = self.either.scenario
        what = "The number of individuals" if amount_name(scenario) == "individuals" else "Density"
        where = ", averaged over the habitat," * scenario.habitat.spatial
        return f"{what}{where} over time. {self.lines_in_words()}"

    def lines_in_words(self) -> str:
        sentences = []
        if self.equation is not None and len(self.equation) > 1:
            mean = f"the equation's mean over {len(self.equation):,} environments"
            single = ", and thin ones are single environments" * (self.runs is None)
            sentences.append(f"Thick lines are {mean}{single}.")
        elif self.equation is not None:
            which = "Each line" if self.runs is None else "A thick solid line"
            sentences.append(f"{which} is the equation's solution.")
        if self.runs is not None:
            runs, banded = plots.drawn_runs(self.runs)
            if banded:
                sentences.append(
                    f"A dashed line is the mean of {len(runs):,} runs of individuals, and the band "
                    "around it holds 90% of them. A thin line is one of those runs."
                )
            else:
                first = f" The first {plots.MOST_RUNS} are shown." * (len(runs) > plots.MOST_RUNS)
                sentences.append(f"A thin line is one run of individuals.{first}")
        return " ".join(sentences)

    def add_space_figures(self, page: Page, fronts: "FrontSpeeds | None") -> None:
        if self.either.scenario.habitat.spatial and not self.either.stops:
            from experiments.space import panels

            if in_random_world(self.either.scenario):
                page.text("The habitat is shown in the first run's environment.")
            panels.add_space_figures(page, *self.in_one_world(), fronts)


class DensityResult(Result[Record]):
    _shown: Shown = from_report("shown")

    def plot(
        self, ax: "Axes | None" = None, *, species: str | Sequence[str] | None = None
    ) -> "Axes":
        """Densities over time, of the named `species` or else the six densest."""
        return self._shown.plot(ax, species)

    def plot_space(
        self, ax: "Axes | None" = None, *, species: str | None = None, time: float | None = None
    ) -> "Axes":
        """Densities across the habitat at `time`, the last by default."""
        from experiments.space.plots import plot_space

        return plot_space(*self._in_space(), species=species, time=time, ax=ax)

    def animate(self) -> Any:
        """The habitat over time. It plays in a notebook, and has `save(path)`."""
        from experiments.space.plots import animate

        return animate(*self._in_space())

    def _in_space(self) -> Shown:
        if not self._shown.either.scenario.habitat.spatial:
            raise InputError("habitat: this scenario is well mixed. Use plot(), or add a habitat.")
        return self._shown.in_one_world()

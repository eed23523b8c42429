"""The public call. It needs Solara only from the moment it is made."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

from abm.agents.individual import Individual
from experiments.live.board import board_for
from experiments.live.example import with_class_seed
from experiments.output.progress import show_progress
from sympatry.errors import InputError, brief
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario

INSTALL = 'Run: pip install "sympatry[classroom]"'


def require_solara() -> None:
    if find_spec("solara") is None:
        raise InputError(f"The dashboard needs the classroom extra. {INSTALL}")


class Dashboard:
    """Shows itself in a notebook, as a cell's last line or through `display`."""

    def __init__(self, scenario: Scenario, agent: type[Individual]) -> None:
        self.scenario = scenario
        self._board = board_for(scenario, agent)

    def __repr__(self) -> str:
        return f"Live view of {self.scenario.name}. Run this cell in Jupyter to see it."

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        from experiments.live.page import Page

        return {**Page(self._board)._repr_mimebundle_(**options), "text/plain": repr(self)}


@show_progress()
def dashboard(
    scenario: str | Path | Scenario = "coexistence",
    *,
    seed: int | None = None,
    agent: type[Individual] | None = None,
) -> Dashboard:
    """A live view of a scenario's Mesa agents beside its equation, for a notebook cell.

    It has a control for each number, a box for typing another model, and a button that makes 100
    runs and gives their verdict. It needs the `classroom` extra.

    Args:
        scenario: A `Scenario`, a scenario file, or the name of a bundled example.
        seed: Makes the run repeatable. A bundled example starts from seed 1.
        agent: A subclass of `Individual` to run in its place.

    Examples:
        >>> sy.dashboard("coexistence")  # doctest: +SKIP
    """
    require_solara()
    if agent is not None and not (isinstance(agent, type) and issubclass(agent, Individual)):
        raise InputError(f"agent: give a subclass of sy.Individual, not {brief(agent)}.")
    loaded = load_scenario(scenario, seed=with_class_seed(scenario, seed))
    return Dashboard(loaded, agent or Individual)

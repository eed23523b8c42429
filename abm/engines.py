"""The table of engines that run individuals. It imports none of them, so `--help` can read it."""

from dataclasses import dataclass

from sympatry import limits
from sympatry.errors import check_name


@dataclass(frozen=True)
class Engine:
    #: Its `abm.simulation.RunReplicates`, as module:function.
    function: str
    #: What `--help` says of it, what its runs are called in a legend, and its progress bar.
    summary: str
    noun: str
    activity: str
    exact: bool = True
    #: Each individual is a Python object. Its function then holds the GIL, pays for each birth of
    #: a generation, and also takes the `setup` (a Scenario) and the `agent` class that users see.
    has_agents: bool = False
    #: The most individuals and events in one run.
    individuals: int = limits.INDIVIDUALS
    events: int = limits.EVENTS
    #: A population has exploded above this number, and above this multiple of what is usual.
    explosion: tuple[int, int] = (5_000_000, 100)
    #: The events that all of a command's runs may take by default, and one size of a sweep.
    affordable: float = 4e8
    affordable_in_sweep: float = 4e8
    #: The default reach of a threshold's interval, as a share of its range.
    precision: float = 0.01
    #: The engine to suggest for a run beyond this one's limits.
    successor: str | None = None
    #: Its `abm.changing.engine.MakeStepper`, unless its function follows a changing world itself.
    stepper: str | None = None

    @property
    def alternative(self) -> str:
        """The end of a sentence of remedies."""
        return f", or use the {self.successor} engine" if self.successor else ""


ENGINES = {
    "mesa": Engine(
        "abm.agents.engine:run_mesa",
        "agents",
        "Mesa agents",
        "Running Mesa agents",
        has_agents=True,
        individuals=limits.MESA_AGENTS,
        events=limits.MESA_EVENTS,
        explosion=(200_000, 10),
        affordable=4e6,
        affordable_in_sweep=3e6,
        precision=0.03,
        successor="fast",
    ),
    "fast": Engine(
        "abm.fast.engine:run_fast",
        "compiled",
        "individuals",
        "Running the compiled engine",
        stepper="abm.changing.fast:FastStepper",
        successor="leap",
    ),
    "leap": Engine(
        "abm.leap.engine:run_leap",
        "approximate, for large populations",
        "individuals (leaping)",
        "Leaping",
        exact=False,
        # Floats hold these counts exactly.
        individuals=10**15,
        # An exact event, or one kind of event in one leap, costs it twenty of `fast`'s events.
        events=10**9,
        affordable=2e7,
        affordable_in_sweep=2e7,
        stepper="abm.changing.leap:leap_stepper",
    ),
}


def check_engine(name: str, *others: str) -> None:
    """Refuse a `name` that is neither in the table nor among a command's `others`."""
    check_name("engine", name, (*others, *ENGINES))


def engine_choices(*others: str) -> str:
    """For `--help`: the table's engines, and then a command's `others`."""
    *first, last = *(f"{name} ({engine.summary})" for name, engine in ENGINES.items()), *others
    return f"{', '.join(first)} or {last}."

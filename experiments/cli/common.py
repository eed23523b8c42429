"""The options and the ending that commands share. Nothing heavy is imported up here."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from abm.engines import engine_choices
from sympatry.errors import InputError, RunError, brief

if TYPE_CHECKING:
    from experiments.output.result import Result
    from sympatry import Scenario

R = TypeVar("R", bound="Result")
Number = TypeVar("Number", int, float)

ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML or SBML file, or a bundled example's name."),
]
Engine = Annotated[str, typer.Option(help=engine_choices())]
AUTO = "auto (fast, or leap where that would take long)"
EngineOrAuto = Annotated[str, typer.Option(help=engine_choices(AUTO))]
Seed = Annotated[int | None, typer.Option(help="Random seed; drawn and recorded if omitted.")]
Workers = Annotated[int | None, typer.Option(help="Cores to use; all by default.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Folder for the results; a new one in results/ by default."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change the scenario, as in size=200 or 'competition[fox,jackal]=0.9'. Repeatable.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def open_scenario(name: str, settings: list[str] | None, seed: int | None) -> "Scenario":
    from sympatry.scenario.files import load_scenario, parse_setting

    return load_scenario(name, dict(map(parse_setting, settings or [])), seed=seed)


def deliver(work: Callable[[], R], out: Path | None, name: str, as_json: bool) -> R:
    """Do the work, save it in `out` (or results/NAME), and print it."""
    from experiments.output.folder import check_unused, unused_folder
    from experiments.output.progress import show_progress
    from sympatry.progress import stage

    check_unused(out or unused_folder(name))
    with show_progress():
        result = work()
        with stage("Writing the report"):
            folder = result.save(out or unused_folder(name))
    announce(result, folder, as_json)
    return result


def start_mesa_workers(workers: int | None) -> None:
    """They take a second to import Mesa, and can do so while this process imports the rest."""
    from sympatry.runner import Runner
    from sympatry.workers.processes import start_early

    start_early(Runner(workers).workers, "abm.agents.engine")


def deliver_experiment(
    function: str,
    scenario: str,
    settings: list[str] | None,
    seed: int | None,
    out: Path | None,
    as_json: bool,
    **options: object,
) -> Any:
    """`deliver` the call of that name in `experiments`, made on the scenario with `options`."""
    import experiments

    loaded = open_scenario(scenario, settings, seed)
    name = f"{function.removeprefix('analyse_').replace('_', '-')}-{loaded.name}"
    return deliver(lambda: getattr(experiments, function)(loaded, **options), out, name, as_json)


@contextmanager
def resumable(folder: Path) -> Iterator[None]:
    """Around work that saves as it goes: after Ctrl-C, says that it is not lost."""
    try:
        yield
    except KeyboardInterrupt:
        if folder.is_dir():
            typer.echo(f"Stopped. The same command again resumes from {folder}.", err=True)
        raise


def announce(result: "Result", folder: Path, as_json: bool) -> None:
    """Print a saved result; then fail if the work fell short."""
    from experiments.output.folder import to_json
    from experiments.output.result import report_of

    if as_json:
        typer.echo(to_json({**result.to_dict(), "out": folder}))
    else:
        typer.echo(f"{result.summary()}\n\nReport: {folder / 'report.html'}")
    if failure := report_of(result).failure():
        raise RunError(failure)


def parse_numbers(field: str, text: str, kind: Callable[[str], Number]) -> list[Number]:
    """An option's numbers, separated by commas; `kind` is int or float."""
    try:
        return [kind(part) for part in text.split(",")]
    except ValueError:
        whole = "whole " if kind is int else ""
        raise InputError(
            f"{field}: give {whole}numbers separated by commas, not {brief(text)}."
        ) from None


def parse_sizes(text: str | None) -> list[float] | None:
    if text is None:
        return None
    return parse_numbers("sizes", text, float) if text else []

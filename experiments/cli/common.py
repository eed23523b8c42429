"""The options and the ending that commands share. Nothing heavy is imported up here."""

import inspect
from collections.abc import Callable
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


def listed(text: str) -> Any:
    """An option for `parse_numbers`."""
    return typer.Option(metavar="A,B,...", help=text)


def engine_option(*others: str) -> Any:
    """Its help names the engines of individuals, and these `others`."""
    return typer.Option(metavar="ENGINE", help=engine_choices(*others))


ScenarioName = Annotated[
    str,
    typer.Argument(metavar="SCENARIO", help="A TOML or SBML file, or a bundled example's name."),
]
Engine = Annotated[str, engine_option()]
AUTO = "auto (fast, or leap where that would take long)"
EngineOrAuto = Annotated[str, engine_option(AUTO)]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
_SHARED = {
    "seed": Annotated[int | None, typer.Option(help="Random seed; drawn and recorded if omitted.")],
    "workers": Annotated[int | None, typer.Option(help="Cores to use; all by default.")],
    "scheduler": Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ],
    "out": Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Folder for the results; a new one in results/ by default."
        ),
    ],
    "settings": Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="Change the scenario, as in size=200 or 'competition[fox,jackal]=0.9'. "
            "Repeatable.",
        ),
    ],
    "as_json": AsJson,
}
#: Every command, under the name of its group, if it has one.
COMMANDS: list[tuple[str, Callable[..., None]]] = []


def command(*, without: str = "", group: str = "") -> Callable[[Any], Any]:
    """Makes a command of a function, whose `**shared` takes the options that most commands have."""

    def register(function: Any) -> Any:
        own = dict(inspect.signature(function).parameters)
        for name in _SHARED if own.pop("shared", None) else ():
            if name not in own and name not in without.split():
                kind, default = inspect.Parameter.KEYWORD_ONLY, False if name == "as_json" else None
                own[name] = inspect.Parameter(name, kind, default=default, annotation=_SHARED[name])
        function.__signature__ = inspect.Signature(list(own.values()))
        COMMANDS.append((group, function))
        return function

    return register


def passed_on(arguments: dict[str, Any], *kept: str, **converted: Any) -> dict[str, Any]:
    """A command's `locals()` as the options of a call, less those that it has `kept` to itself."""
    given = arguments | arguments["shared"] | converted
    return {name: value for name, value in given.items() if name not in ("shared", *kept)}


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    if not settings:
        return {}
    from sympatry.scenario.files import parse_setting

    return dict(map(parse_setting, settings))


def open_scenario(name: str, settings: list[str] | None, seed: int | None) -> "Scenario":
    from sympatry.scenario.files import load_scenario

    return load_scenario(name, parse_settings(settings), seed=seed)


def deliver(
    call: Callable[..., R], name: str, /, out: Path | None, as_json: bool, **rest: Any
) -> R:
    """Make the call with the `rest`, save its result in `out` (or results/NAME), and print it."""
    from experiments.output.folder import check_unused, unused_folder
    from experiments.output.progress import show_progress
    from sympatry.progress import stage

    check_unused(out or unused_folder(name))
    with show_progress():
        result = call(**rest)
        with stage("Writing the report"):
            folder = result.save(out or unused_folder(name))
    _announce(result, folder, as_json)
    return result


def start_mesa_workers(workers: int | None) -> None:
    """They take a second to import Mesa, and can do so while this process imports the rest."""
    from sympatry.runner import Runner
    from sympatry.workers.processes import start_early

    start_early(Runner(workers).workers, "abm.agents.engine")


def deliver_experiment(
    function: str, arguments: dict[str, Any], *kept: str, **converted: Any
) -> Any:
    """`deliver` the call of that name in `experiments`, on the scenario that a command names."""
    import experiments

    options = passed_on(arguments, *kept, **converted)
    loaded = open_scenario(*map(options.pop, ("scenario", "settings", "seed")))
    name = f"{function.removeprefix('analyse_').replace('_', '-')}-{loaded.name}"
    return deliver(getattr(experiments, function), name, scenario=loaded, **options)


def deliver_resumable(call: Callable[..., "Result"], out: Path, as_json: bool, **rest: Any) -> None:
    """For work that saves as it goes: after Ctrl-C, says that it is not lost."""
    try:
        result = call(out=out, **rest)
    except KeyboardInterrupt:
        if out.is_dir():
            typer.echo(f"Stopped. The same command again resumes from {out}.", err=True)
        raise
    _announce(result, out, as_json)


def _announce(result: "Result", folder: Path, as_json: bool) -> None:
    """Print a saved result; then fail if the work fell short."""
    from experiments.output.folder import to_json
    from experiments.output.result import report_of

    if as_json:
        typer.echo(to_json({**result.to_dict(), "out": folder}))
    else:
        typer.echo(f"{report_of(result).as_text()}\n\nReport: {folder / 'report.html'}")
    if failure := report_of(result).failure():
        raise RunError(failure)


def parse_numbers(field: str, text: str | None, kind: Callable[[str], Number]) -> list[Number]:
    """An option's numbers, separated by commas; `kind` is int or float."""
    try:
        return [kind(part) for part in text.split(",")] if text else []
    except ValueError:
        whole = "whole " if kind is int else ""
        raise InputError(
            f"{field}: give {whole}numbers separated by commas, not {brief(text)}."
        ) from None


def parse_sizes(text: str | None) -> list[float] | None:
    return None if text is None else parse_numbers("sizes", text, float)

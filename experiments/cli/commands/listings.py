"""`sympatry models` and `sympatry examples`."""

import json
import sys
from typing import Annotated

import typer

from experiments.cli import common
from sympatry.legible import is_legacy, legible

Name = Annotated[str | None, typer.Argument(metavar="[NAME]", help="Omit it to list them all.")]


def _print_listing(key: str, summaries: dict[str, str], as_json: bool) -> None:
    if as_json:
        entries = [{"name": name, "summary": summary} for name, summary in summaries.items()]
        typer.echo(json.dumps({key: entries}, indent=2))
        return
    width = max(map(len, summaries))
    for name, summary in summaries.items():
        typer.echo(f"{name:{width}}  {summary}")


@common.command()
def models(name: Name = None, as_json: common.AsJson = False) -> None:
    """List the models, or print the equations, events and parameters of one, or of a scenario's."""
    from sympatry.model.catalogue import CATALOGUE
    from sympatry.scenario.files import load_model

    if name is None:
        summaries = {name: build.__doc__ or "" for name, build in CATALOGUE.items()}
        return _print_listing("models", summaries, as_json)
    model = load_model(name)
    document = {
        "name": model.name,
        "equations": model.equations(),
        "latex": model.equations(latex=True),
        "events": model.events(),
        "rules": [{"effect": r.effect, "rate": r.rate, "of": r.of} for r in model.rules],
        "parameters": {name: vars(parameter) for name, parameter in model.parameters.items()},
    }
    typer.echo(json.dumps(document, indent=2) if as_json else model.describe())


@common.command()
def examples(name: Name = None, as_json: common.AsJson = False) -> None:
    """List the bundled scenarios, or print one to edit."""
    from sympatry.scenario import files

    if name is None:
        return _print_listing("examples", files.examples(), as_json)
    text = files.example_text(name)
    if is_legacy(sys.stdout) and not as_json:
        # It may be on its way to a TOML file, and those are read as UTF-8.
        text = legible(text, "ascii")
    typer.echo(json.dumps({"name": name, "toml": text}) if as_json else text, nl=as_json)

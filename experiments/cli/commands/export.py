"""`sympatry export`: a scenario as SBML, or with its events written out."""

from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import common


def export(
    scenario: common.ScenarioName,
    to: Annotated[
        Path, typer.Option(metavar="FILE", help="A new file: .xml for SBML, or .toml for events.")
    ],
    seed: common.Seed = None,
    settings: common.Settings = None,
    as_json: common.AsJson = False,
) -> None:
    """Write a scenario as SBML, or as TOML with its events written out."""
    from experiments.output.folder import to_json
    from sympatry import exporting

    loaded = common.open_scenario(scenario, settings, seed)
    path = exporting.export(loaded, to)
    typer.echo(to_json({"file": path, "seed": loaded.seed}) if as_json else f"Wrote {path}")


def register(app: typer.Typer) -> None:
    app.command()(export)

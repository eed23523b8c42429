"""`sympatry export`: a scenario as SBML, or with its events written out."""

from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command(without="workers scheduler out")
def export(
    scenario: common.ScenarioName,
    to: Annotated[
        Path, typer.Option(metavar="FILE", help="A new file: .xml for SBML, or .toml for events.")
    ],
    **shared: Any,
) -> None:
    """Write a scenario as SBML, or as TOML with its events written out."""
    from experiments.output.folder import to_json
    from sympatry import exporting

    loaded = common.open_scenario(scenario, shared["settings"], shared["seed"])
    path = exporting.export(loaded, to)
    document = {"file": path, "seed": loaded.seed}
    typer.echo(to_json(document) if shared["as_json"] else f"Wrote {path}")

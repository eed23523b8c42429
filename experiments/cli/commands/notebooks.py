"""`sympatry notebooks`: the lessons, written into a folder."""

from importlib.util import find_spec
from typing import Annotated

import typer

from experiments.cli import common


@common.command()
def notebooks(
    folder: Annotated[
        str, typer.Argument(metavar="DIR", help="Where to write them. No file is overwritten.")
    ],
    without_solutions: Annotated[
        bool, typer.Option("--without-solutions", help="Leave out the exercises' solutions.")
    ] = False,
    as_json: common.AsJson = False,
) -> None:
    """Write the lessons into a folder, as Jupyter notebooks."""
    from experiments.lessons.writing import write_notebooks

    files = write_notebooks(folder, solutions=not without_solutions)
    place = files[0].parent
    if as_json:
        from experiments.output.folder import to_json

        typer.echo(to_json({"out": place, "files": files, "solutions": not without_solutions}))
        return
    lessons = sum(file.suffix == ".ipynb" for file in files)
    kept = "without" if without_solutions else "with"
    typer.echo(f"Wrote {lessons} lessons, {kept} solutions, to {place}. README.md lists them.")
    if not (find_spec("jupyterlab") and find_spec("ipywidgets")):
        typer.echo("They need JupyterLab and its sliders: install Sympatry's extra [classroom].")
    typer.echo(f'Open them with: jupyter lab "{place}"')

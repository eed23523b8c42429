"""`sympatry space`: critical sizes, stability by mode, front speeds and Galerkin solutions."""

from typing import Annotated, Any

import typer

from experiments.cli import common


@common.command()
def space(
    scenario: common.ScenarioName,
    species: Annotated[
        list[str] | None, typer.Option(help="Analyse only this species. Repeatable.")
    ] = None,
    modes: Annotated[
        str | None,
        common.listed("Also solve by Galerkin's method with so many modes."),
    ] = None,
    sizes: Annotated[
        str | None,
        common.listed(
            "Sizes at which to measure the agents' front; the scenario's own by default."
        ),
    ] = None,
    replicates: Annotated[int, typer.Option(help="Runs at each size.")] = 30,
    engine: common.Engine = "fast",
    **shared: Any,
) -> None:
    """Critical sizes, spatial modes and front speeds."""
    common.deliver_experiment(
        "analyse_space",
        locals(),
        modes=common.parse_numbers("modes", modes, int),
        sizes=common.parse_sizes(sizes),
    )

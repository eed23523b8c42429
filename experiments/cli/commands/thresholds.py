"""`sympatry threshold`, `threshold-map`, `size-sweep` and `extinction`."""

from typing import Annotated, Any

import typer

from experiments.cli import common

Species = Annotated[
    str | None, typer.Option(help="The species whose loss is the event, or a group: J,A.")
]
Cr3 = Annotated[
    float | None, typer.Option(metavar="LEVEL", help="The event is that CR3 reaches this level.")
]
Sizes = Annotated[str | None, common.listed("Individuals at density 1, as in 40,400.")]
Axis = Annotated[
    tuple[str, float, float], typer.Option(metavar="NAME LO HI", help="A quantity and its range.")
]


@common.command()
def threshold(
    scenario: common.ScenarioName,
    vary: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="As in 'competition[fox,jackal]', 'initial[fox]', 'interventions[1].at', "
            "diffusion or length.",
        ),
    ],
    between: Annotated[tuple[float, float], typer.Option(metavar="LO HI", help="Its range.")],
    species: Species = None,
    below: Annotated[
        float | None,
        typer.Option(metavar="DENSITY", help="The event is a fall to this density, as at a fold."),
    ] = None,
    cr3: Cr3 = None,
    sizes: Sizes = None,
    engine: Annotated[
        str,
        common.engine_option("master (exact, for small systems)", "ode (no runs)", common.AUTO),
    ] = "auto",
    precision: Annotated[
        float | None, typer.Option(help="The ± wanted; 1% of the range, or 3% with mesa.")
    ] = None,
    replicates: Annotated[int, typer.Option(help="The most runs for each size.")] = 20_000,
    **shared: Any,
) -> None:
    """Find where the equation, and half of all runs, lose a species."""
    common.deliver_experiment("threshold", locals(), sizes=common.parse_sizes(sizes))


@common.command()
def threshold_map(
    scenario: common.ScenarioName,
    x: Axis,
    y: Axis,
    species: Species = None,
    cr3: Cr3 = None,
    points: Annotated[int, typer.Option(help="Places along each axis.")] = 15,
    replicates: Annotated[int, typer.Option(help="Runs at each place.")] = 20,
    engine: common.EngineOrAuto = "auto",
    **shared: Any,
) -> None:
    """Draw the equation's regimes over the runs' outcomes, for two quantities."""
    common.deliver_experiment("threshold_map", locals())


@common.command()
def size_sweep(
    scenario: common.ScenarioName,
    sizes: Sizes = None,
    replicates: Annotated[
        int | None, typer.Option(help="Runs at each size; 100, and more if the verdict is open.")
    ] = None,
    tolerance: Annotated[float, typer.Option(help="As in crosscheck; 0.05 is 5%.")] = 0.05,
    engine: common.EngineOrAuto = "auto",
    **shared: Any,
) -> None:
    """Find how many individuals it takes before the equation holds."""
    common.deliver_experiment("size_sweep", locals(), sizes=common.parse_sizes(sizes))


@common.command()
def extinction(
    scenario: common.ScenarioName,
    engine: Annotated[
        str,
        common.engine_option(
            "master (exact)", "auto (master if the system is small, else fast or leap)"
        ),
    ] = "auto",
    replicates: Annotated[
        int | None, typer.Option(help="Runs; 1,000, or fewer when they are costly.")
    ] = None,
    **shared: Any,
) -> None:
    """Give the probability of extinction, and the time that it takes."""
    common.deliver_experiment("extinction", locals())

"""`sympatry neutral`: fit, simulate, and move from neutrality to niches."""

from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli import common, table_options

Replicates = Annotated[int, typer.Option(help="Independent runs.")]
Draws = Annotated[int, typer.Option(help="Neutral samples behind each p-value.")]


@common.command(without="workers scheduler settings", group="neutral")
def fit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Species and counts, a list of individuals, a table of plots and species, "
            "or the folder that `sympatry run` wrote.",
        ),
    ],
    model: Annotated[
        str,
        typer.Option(
            help="etienne (one community, with a test), samples (separate communities with one "
            "theta), sloan (occurrence among many samples) or lognormal (against the log-series)."
        ),
    ] = "etienne",
    where: table_options.Where = None,
    column: Annotated[
        list[str] | None,
        table_options.column_option(
            "species, genus, count, individual, status, sample, or first or last counts"
        ),
    ] = None,
    sheet: table_options.Sheet = None,
    species_in: Annotated[
        str | None,
        typer.Option(metavar="rows|columns", help="Which way a table of plots and species lies."),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Leave out a column, species or plot. Repeatable."),
    ] = None,
    missing: Annotated[
        int | None, typer.Option(metavar="0|1", help="What a missing count stands for.")
    ] = None,
    draws: Draws = 999,
    subsample: Annotated[
        int | None,
        typer.Option(
            help="Fit only this many individuals, drawn at random; from each sample for the "
            "models samples and sloan."
        ),
    ] = None,
    **shared: Any,
) -> None:
    """Fit neutral theory to abundances, and test it."""
    options = common.passed_on(locals(), "file", "column", exclude=exclude or None)
    from experiments.neutrality.fitting.result import fit_neutral

    options |= {name: given or None for name, given in table_options.parsed(column, where).items()}
    common.deliver(fit_neutral, f"neutral-fit-{file.stem}", sample=file, **options)


@common.command(without="scheduler settings", group="neutral")
def simulate(
    individuals: Annotated[
        int | None, typer.Option(help="Size of a well-mixed community; 1000 by default.")
    ] = None,
    shape: Annotated[
        str | None, common.listed("Sites of a segment or grid, as in 500 or 100,100.")
    ] = None,
    speciation: Annotated[
        float | None,
        typer.Option(
            help="Chance of a new species at each death. By default 0.01 for a stationary start "
            "without immigration, and otherwise 0."
        ),
    ] = None,
    immigration: Annotated[float, typer.Option(help="Chance m of an immigrant at each death.")] = 0,
    theta: Annotated[
        float | None, typer.Option(help="Biodiversity number of the immigrants' source.")
    ] = None,
    metacommunity: Annotated[
        str | None, common.listed("In place of --theta, the immigrants' shares, as in 0.7,0.2,0.1.")
    ] = None,
    initial: Annotated[
        str, typer.Option(help="stationary, monodominant, distinct, or counts such as 30,70.")
    ] = "stationary",
    fitness: Annotated[
        str | None, common.listed("Fitness of the listed species, as in 1.02,1.")
    ] = None,
    fitness_spread: Annotated[
        float, typer.Option(help="Other species draw their fitness from 1 ± this.")
    ] = 0,
    dispersal: Annotated[int, typer.Option(help="Farthest parent, in sites along an axis.")] = 1,
    boundary: Annotated[str, typer.Option(help="periodic or reflecting.")] = "periodic",
    t_end: Annotated[
        float, typer.Option(help="Generations to run; 0 only draws the initial state.")
    ] = 100,
    samples: Annotated[int, typer.Option(help="Output times.")] = 101,
    replicates: Replicates = 20,
    engine: Annotated[str, typer.Option(help="fast (compiled) or mesa (agents).")] = "fast",
    crosscheck: Annotated[
        bool, typer.Option("--crosscheck", help="Judge the runs against dx/dt = m(p − x).")
    ] = False,
    **shared: Any,
) -> None:
    """Run Hubbell's zero-sum community."""
    from abm.neutral.community import NeutralCommunity
    from experiments.neutrality.simulating.result import simulate_neutral

    start = initial if initial.isalpha() else common.parse_numbers("initial", initial, int)
    if speciation is None:
        speciation = 0.01 if start == "stationary" and not immigration else 0.0
    if individuals is None:
        individuals = 1000 if isinstance(start, str) and not shape else 0
    community = NeutralCommunity(
        individuals,
        shape=common.parse_numbers("shape", shape and shape.lower().replace("x", ","), int),
        speciation=speciation,
        immigration=immigration,
        theta=theta,
        metacommunity=common.parse_numbers("metacommunity", metacommunity, float),
        initial=start,
        fitness=common.parse_numbers("fitness", fitness, float),
        fitness_spread=fitness_spread,
        dispersal=dispersal,
        boundary=boundary,
    )

    def work(**options: Any) -> Any:
        if crosscheck:
            from experiments.neutrality.simulating.mean_field import mean_field

            mean_field(community, t_end, samples, 0)  # Refuses before the runs, not after.
        runs = simulate_neutral(community, t_end=t_end, samples=samples, **options)
        return runs.crosscheck() if crosscheck else runs

    name = "neutral-crosscheck" if crosscheck else "neutral-simulate"
    common.deliver(work, name, replicates=replicates, engine=engine, **shared)


@common.command(without="scheduler settings", group="neutral")
def gradient(
    competition: Annotated[
        str | None, common.listed("The values of γ between species; 1 is neutral, as in 1,0.9,0.5.")
    ] = None,
    species: Annotated[int, typer.Option(help="Species in the pool.")] = 50,
    individuals: Annotated[int, typer.Option(help="Size of the community at every γ.")] = 500,
    immigrants: Annotated[float, typer.Option(help="Arrivals per generation, in all.")] = 5,
    t_end: Annotated[float, typer.Option(help="Generations before the census.")] = 300,
    replicates: Replicates = 50,
    draws: Draws = 199,
    engine: common.Engine = "fast",
    **shared: Any,
) -> None:
    """Move competitors from neutrality to niches, and see when the test notices."""
    options = common.passed_on(locals())
    from experiments.neutrality.niches.result import niche_gradient

    options["competition"] = common.parse_numbers("competition", competition, float) or None
    common.deliver(niche_gradient, "neutral-gradient", **options)

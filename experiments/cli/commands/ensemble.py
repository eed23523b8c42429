"""`sympatry ensemble`: many random communities of one scenario."""

import re
from typing import Annotated, Any

import typer

from experiments.cli import common
from sympatry import limits


def _values(text: str) -> list[float]:
    """Numbers and ranges such as 2..50, separated by commas."""
    numbers: list[float] = []
    for part in filter(None, map(str.strip, text.strip("[] ").split(","))):
        if span := re.fullmatch(r"(\d{1,9})\.\.(\d{1,9})", part):
            whole = range(int(span[1]), int(span[2]) + 1)
            limits.check_limit("values", len(whole), limits.SAMPLES, "Give a shorter range.")
            numbers += whole
        else:
            (number,) = common.parse_numbers("values", part, float)
            numbers.append(int(number) if number.is_integer() and abs(number) < 1e15 else number)
    return numbers


@common.command()
def ensemble(
    scenario: common.ScenarioName,
    communities: Annotated[int, typer.Option(metavar="N", help="Communities to draw.")] = 100,
    engine: Annotated[
        list[str] | None,
        common.engine_option("ode (the default)", common.AUTO, "a list, as ode,fast"),
    ] = None,
    vary: Annotated[
        str | None, typer.Option(metavar="NAME", help="A parameter to sweep, or size, or species.")
    ] = None,
    values: Annotated[str | None, common.listed("Its values, as 0.1,1,10 or 2..50.")] = None,
    **shared: Any,
) -> None:
    """Count survivors and concentration in many random communities.

    Results are saved as they come, and the same command again resumes.
    """
    asked: dict[str, Any] = {"communities": communities, "engine": engine or ["ode"], "vary": vary}
    asked["values"] = None if values is None else _values(values)
    asked["scenario"] = common.open_scenario(scenario, shared.pop("settings"), shared.pop("seed"))
    from experiments.ensembles import result

    out = shared.pop("out") or result.default_folder(**asked)
    common.deliver_resumable(result.ensemble, out, **asked, **shared)

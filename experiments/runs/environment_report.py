"""The part of a run's or a cross-check's report that tells of a changing environment."""

from typing import Any

import pandas as pd

from experiments.output.page import Page
from experiments.output.wording import listed
from experiments.runs import plots
from experiments.runs.environment import MOST_INVADERS, Environment, courses
from experiments.runs.views import Shown
from sympatry.scenario.scenario import in_random_world

_OBSTACLES = {
    "space": "in a habitat",
    "species": f"for more than {MOST_INVADERS} species",
    "feedback": "where an intervention sets a parameter from the populations",
}


def environment_sentences(found: Environment | None) -> list[str]:
    if found is None:
        return []
    if found.growth is None:
        return [f"Growth rates when rare are not worked out {_OBSTACLES[str(found.obstacle)]}."]
    random = in_random_world(found.scenario)
    known, said = found.growth.dropna(), []
    span = "in the long run" if random else f"up to t = {found.scenario.t_end:g}"
    for row in known.to_dict("records"):
        bounds = f" (95% bounds {row['low']:+.3g} to {row['high']:+.3g})" * random
        said.append(
            f"When {row['species']} is rare, its growth rate {span} is {row['rate']:+.3g}{bounds}. "
            f"In the average environment it would be {row['in_average_environment']:+.3g}."
        )
    if others := [name for name in found.scenario.species if name not in set(known["species"])]:
        said.append(
            f"No growth rate when rare is given for {listed(others, 4)}: there is a supply from "
            "outside, growth per head has no limit at zero, or the equation blows up without it."
        )
    return said


def environment_fields(found: Environment | None) -> dict[str, Any]:
    if found is None:
        return {}
    final = zip(found.scenario.populations, found.average.densities[0, -1].tolist(), strict=True)
    return {
        "average_environment": [{"species": name, "density": value} for name, value in final],
        "growth_when_rare": None if found.growth is None else found.growth.to_dict("records"),
    }


def environment_tables(found: Environment | None, replicates: int) -> dict[str, pd.DataFrame]:
    if found is None:
        return {}
    tables = {
        "environment.csv": courses(found.scenario, replicates),
        "average_environment.csv": found.average.to_frame().drop(columns="replicate"),
    }
    return tables if found.growth is None else {**tables, "growth_when_rare.csv": found.growth}


def add_environment(page: Page, found: Environment | None, shown: Shown) -> None:
    if found is None:
        return
    random = in_random_world(found.scenario)
    caption = "The values of the changing parameters" + (" in the first run." if random else ".")
    page.heading("The environment")
    page.plot(
        "environment",
        caption,
        plots.plot_courses,
        courses(found.scenario),
        found.scenario,
        size=(7.5, 2.6),
    )
    if random and len(shown.either) > 1:
        beside = ", and the equation in the same environment" * (None not in shown)
        page.plot("first_run", f"The first run{beside}.", shown.first().plot)
    caption = (
        "Dash-dotted lines show the equation with each changing parameter held at its mean. Thin "
        "lines show the changing environment. Any difference is caused by the changes themselves."
    )
    page.plot("average_environment", caption, plots.plot_average, found.average, shown.main)
    if found.growth is not None:
        page.text(
            "Each species' average growth rate per head in the equation, while it is rare among "
            "the others. If the rate is above zero, the species recovers whenever it becomes rare."
        )
        page.table(found.growth.rename(columns=lambda name: name.replace("_", " ")))

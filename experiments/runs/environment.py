"""What there is to say about parameters that follow a table or are drawn anew."""

from dataclasses import dataclass
from operator import getitem

import numpy as np
import pandas as pd

from experiments.runs.solving import solve_watched
from ode.changing.growth import growth_when_rare
from sympatry.progress import staged
from sympatry.scenario.scenario import Scenario, problem_of, source_of
from sympatry.scenario.worlds import average_world
from sympatry.trajectories import Trajectories

#: Each species' growth rate takes a long solve of its own.
MOST_INVADERS = 12
_MOST_ROWS = 1_000_000


@dataclass(frozen=True, eq=False)
class Environment:
    scenario: Scenario
    #: The equation with each changing parameter held at its mean.
    average: Trajectories
    #: A row for each species. Where there is none, `obstacle` is "space", "species" or "feedback".
    growth: pd.DataFrame | None
    obstacle: str | None


def study_environment(scenario: Scenario) -> Environment | None:
    """None unless a parameter changes by itself."""
    schedule = problem_of(scenario).schedule
    if schedule is None or not schedule.drivers:
        return None
    average = solve_watched(average_world(scenario))
    obstacles = {
        "space": scenario.habitat.spatial,
        "species": len(scenario.species) > MOST_INVADERS,
        "feedback": schedule.responsive,
    }
    if obstacle := next(filter(obstacles.get, obstacles), None):
        return Environment(scenario, average, None, obstacle)
    rows = []
    for index, name in staged("Finding growth rates when rare", enumerate(scenario.species)):
        rows.append({"species": name, **growth_when_rare(scenario, index)._asdict()})
    return Environment(scenario, average, pd.DataFrame(rows), None)


def courses(scenario: Scenario, replicates: int = 1) -> pd.DataFrame:
    """replicate, time, parameter, value: each value from its time on, for as many runs as fit."""
    source, parts, rows = source_of(scenario), [], 0
    for replicate in range(replicates if any(each.random for each in source.drivers) else 1):
        for driver in source.drivers:
            times, values = driver.course(scenario.t_end, scenario.seed, (replicate,))
            due, axes = times < scenario.t_end, source.axes[driver.parameter]
            entries = (",".join(map(getitem, axes, index)) for index in np.argwhere(driver.governs))
            names = [
                f"{driver.parameter}[{each}]" if each else driver.parameter for each in entries
            ]
            columns = {
                "replicate": replicate,
                "time": np.repeat(times[due], len(names)),
                "parameter": np.tile(np.array(names, object), due.sum()),
                "value": values[due].reshape(due.sum(), -1)[:, driver.governs.ravel()].ravel(),
            }
            parts.append(pd.DataFrame(columns))
            rows += len(parts[-1])
        if rows >= _MOST_ROWS:
            break
    return pd.concat(parts, ignore_index=True)

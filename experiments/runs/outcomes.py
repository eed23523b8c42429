"""How runs ended, by replicate and by population."""

import pandas as pd

from market.concentration import cr, hhi, survivors
from sympatry.scenario.scenario import Scenario
from sympatry.trajectories import Trajectories, species_densities


def has_cr3(scenario: Scenario) -> bool:
    """The three densest of three species or fewer always hold everything."""
    return len(scenario.species) > 3


def by_replicate(runs: Trajectories) -> pd.DataFrame:
    scenario = runs.scenario
    final = species_densities(runs)[:, -1]
    stops = [runs.stops.get(replicate) for replicate in range(len(runs))]
    alive = pd.array(survivors(final, scenario.cutoff), dtype="Int64")
    alive[list(runs.stops)] = pd.NA
    return pd.DataFrame(
        {
            "replicate": range(len(runs)),
            "status": ["stopped" if stop else "complete" for stop in stops],
            "end_time": [stop.time if stop else scenario.t_end for stop in stops],
            "reason": [stop.reason if stop else None for stop in stops],
            "alive": alive,
            "cr3": cr(final),
            "hhi": hhi(final),
        }
    )


def by_population(runs: Trajectories) -> pd.DataFrame:
    """The mean density at the horizon, over the runs that reached it."""
    runs = runs.completed()
    final = pd.DataFrame(runs.densities[:, -1])
    table = pd.DataFrame({"species": runs.scenario.populations, "density": final.mean()})
    if len(runs) > 1:
        table["standard_error"] = final.sem()
        table["share_alive"] = (final > runs.scenario.cutoff).mean()
    return table

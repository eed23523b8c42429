"""How an ensemble's engines and measures are named."""

import pandas as pd

from abm.engines import ENGINES
from experiments.output.wording import interval

ENGINE_NAMES = {"ode": "equations"} | {name: engine.noun for name, engine in ENGINES.items()}
MEASURE_NAMES = {"alive": "survivors", "cr3": "CR3", "hhi": "HHI", "mean_density": "mean density"}


def in_words(table: pd.DataFrame, measure: str) -> list[str]:
    """A measure's three columns as one."""
    columns = table[[measure, f"{measure}_low", f"{measure}_high"]]
    return [interval(*row) for row in columns.to_numpy()]

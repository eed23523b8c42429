"""A simulated market, so that the analysis can be tried without a download."""

import numpy as np
import pandas as pd

from sympatry.seeds import stream

NAME = "simulated"
NOTICE = "This market is simulated: its countries, goods and volumes are all invented."
# Each good's category, and how hard its sellers press on one another.
_GOODS = {
    "simulated pears": ("simulated fruit", 0.05),
    "simulated plums": ("simulated fruit", 0.6),
    "simulated oats": ("simulated grain", 1.2),
    "simulated rye": ("simulated grain", 2.5),
}
_SELLERS = 30
_YEARS = range(1, 41)


def simulated_market() -> pd.DataFrame:
    """Lotka-Volterra rivals with random yearly shocks, in a market that grows by 4% a year."""
    tables = []
    for good, (category, pressure) in _GOODS.items():
        random = np.random.default_rng(stream(0, good))
        capacity = random.lognormal(0, 0.5, _SELLERS)
        rivalry = pressure * random.uniform(size=(_SELLERS, _SELLERS)) / capacity
        np.fill_diagonal(rivalry, 1 / capacity)
        density = capacity * random.uniform(0.2, 1, _SELLERS) / (1 + pressure * _SELLERS / 2)
        for year in _YEARS:
            shock = random.normal(0, 0.06, _SELLERS)
            density = density * np.exp(0.6 * (1 - rivalry @ density) + shock)
            volume = np.where(density > 0.001, 1e4 * np.exp(0.04 * year) * density, 0).round()
            columns = {
                "country": [f"Country {number + 1:02}" for number in range(_SELLERS)],
                "item": good,
                "category": category,
                "year": 1980 + year,
                "unit": "tonnes",
            }
            tables.append(pd.DataFrame(columns | {"value": volume}))
    return pd.concat(tables, ignore_index=True)

"""Does a competition equation still hold when the population is made of individuals?

`import sympatry as sy` offers every public name, each loaded on first use. Start with
`sy.crosscheck("coexistence")`. The package itself holds what is simulated: models, habitats,
scenarios and trajectories.
"""

from sympatry.face import attach

__getattr__, __dir__, __all__ = attach(__name__)

"""Parameters: what each may hold, and the names that mean the same in every model."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sympatry import limits


@dataclass(frozen=True)
class Parameter:
    """`axes` name its dimensions, such as "species"; `domain` names its allowed values."""

    axes: tuple[str, ...]
    domain: str
    default: float | None = None


#: Lowest value, highest value and description, from the loosest domain to the tightest.
DOMAINS = {
    "any": (-limits.DENSITY, limits.DENSITY, f"between ±{limits.DENSITY:g}"),
    "nonnegative": (0.0, limits.DENSITY, f"from 0 to {limits.DENSITY:g}"),
    "positive": (1 / limits.DENSITY, limits.DENSITY, f"above 0, up to {limits.DENSITY:g}"),
    "amplitude": (-1.0, 1.0, "from -1 to 1"),
}
#: A scenario keeps these arrays beside the parameters.
RESERVED = ("initial", "initial_resource", "diffusion", "resource_diffusion")


def outside(values: np.ndarray | float, domain: str) -> np.ndarray:
    """Where `values` leave the domain; NaN always does."""
    lowest, highest, _ = DOMAINS[domain]
    return ~((np.asarray(values) >= lowest) & (np.asarray(values) <= highest))


class Convention(NamedTuple):
    text: str
    latex: str
    default: float | None = None
    scalar: bool = False


CONVENTIONS = {
    "growth": Convention("μ", r"\mu", 1.0),
    "capacity": Convention("K", "K", 1.0),
    "competition": Convention("γ", r"\gamma"),
    "environment": Convention("ε", r"\varepsilon", 1.0, scalar=True),
    "turnover": Convention("τ", r"\tau", 0.0),
    "immigration": Convention("I", "I", 0.0),
    "interaction": Convention("B", "B"),
    "half_saturation": Convention("b", "b"),
    "avoidance": Convention("α", r"\alpha"),
    "amplitude": Convention("α", r"\alpha"),
    "frequency": Convention("ω", r"\omega"),
    "phase": Convention("ψ", r"\psi", 0.0),
    "resource_growth": Convention("μₛ", r"\mu^S", 1.0),
    "resource_capacity": Convention("Kₛ", "K^S", 1.0),
    "consumption": Convention("α", r"\alpha"),
    "grazing": Convention("g", "g", 0.0),
    "contact": Convention("β", r"\beta", 0.0),
    "contact_saturation": Convention("c", "c", 1.0),
    "migration": Convention("v", "v"),
    "critical_density": Convention("A", "A"),
    "fecundity": Convention("A", "A"),
    "crowding": Convention("C", "C"),
}

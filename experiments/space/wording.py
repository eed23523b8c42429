"""A spatial analysis in sentences, one for each row of its tables."""

import math
from typing import Any

from experiments.space.analysis import is_threshold


def state_name(densities: dict[str, float], most: int | None = 4) -> str:
    present = [f"{name} = {density:.4g}" for name, density in densities.items() if density > 0]
    if most is not None and len(present) > most:
        return f"{len(present)} populations"
    return ", ".join(present) or "empty"


def on_critical(row: Any) -> str:
    fate = "grows" if row.growth > 0 else "does not grow"
    opening = f"Rare and alone, {row.species} {fate} (rate {row.growth:.4g})"
    if not is_threshold(row.critical_diffusion):
        return f"{opening}, whatever its diffusion.{_with_rivals(row)}"
    formula = "" if math.isnan(row.formula) else f" ({row.formula:.4g} without a mesh)"
    length = f", or a length above {row.critical_length:.4g}" * is_threshold(row.critical_length)
    need = f"it needs diffusion below {row.critical_diffusion:.4g}{formula}{length}"
    return f"{opening}: {need}.{_with_rivals(row)}"


def _with_rivals(row: Any) -> str:
    if not abs(row.growth_with_rivals - row.growth) > 1e-9:
        return ""
    threshold = row.critical_diffusion_with_rivals
    need = f", and it needs diffusion below {threshold:.4g}" * is_threshold(threshold)
    return f" Where the others have settled its rate is {row.growth_with_rivals:.4g}{need}."


def on_front(row: Any) -> str:
    if row.engine == "ode":
        theory = "" if math.isnan(row.linear) else f"; its linear speed is {row.linear:.4g}"
        opening = f"The PDE's front of {row.species} moves at {row.speed:.4g}"
        if math.isnan(row.limit):
            return f"{opening}, but not steadily; a greater length and t_end may let it settle."
        return f"{opening}, tending to {row.limit:.4g}{theory}."
    opening = f"At size {row.size:,.10g} the agents' front of {row.species}"
    if row.runs < 2:
        return f"{opening} lasted in {row.runs} run(s), too few to measure. Raise sizes."
    return (
        f"{opening} moves at {row.speed:.4g} "
        f"(95% interval {row.low:.4g} to {row.high:.4g}; {row.runs} runs)."
    )


def on_state(row: Any) -> str:
    opening = f"The uniform state ({state_name(row.densities)}) is"
    if row.status == "turing":
        return (
            f"{opening} stable when mixed, but a pattern of wavelength "
            f"{2 * math.pi / row.wavenumber:.4g} grows at rate {row.growth:.3g} (Turing)."
        )
    endings = {
        "stable": "stable to every mode",
        "neutral": "neutral: no mode grows, but one does not decay",
    }
    return f"{opening} {endings[row.status]}."

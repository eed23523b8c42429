"""A spatial analysis in sentences, one for each row of its tables."""

import math
from typing import Any

from experiments.space.analysis import is_threshold
from experiments.space.speeds import FrontSpeeds


def state_name(densities: dict[str, float], most: int | None = 4) -> str:
    present = [f"{name} = {density:.4g}" for name, density in densities.items() if density > 0]
    if most is not None and len(present) > most:
        return f"{len(present)} populations"
    return ", ".join(present) or "empty"


def on_critical(row: Any) -> str:
    fate = "grows" if row.growth > 0 else "does not grow"
    opening = f"When it is rare and alone, {row.species} {fate} (rate {row.growth:.4g})"
    if not is_threshold(row.critical_diffusion):
        return f"{opening}, whatever its diffusion.{_with_rivals(row)}"
    formula = "" if math.isnan(row.formula) else f" ({row.formula:.4g} in continuous space)"
    length = f", or a habitat longer than {row.critical_length:.4g}"
    length *= is_threshold(row.critical_length)
    need = f"To grow it needs diffusion below {row.critical_diffusion:.4g}{formula}{length}"
    return f"{opening}. {need}.{_with_rivals(row)}"


def _with_rivals(row: Any) -> str:
    if not abs(row.growth_with_rivals - row.growth) > 1e-9:
        return ""
    threshold = row.critical_diffusion_with_rivals
    need = f", and it needs diffusion below {threshold:.4g}" * is_threshold(threshold)
    return f" Where the others have settled its rate is {row.growth_with_rivals:.4g}{need}."


def on_front(row: Any) -> str:
    if row.engine == "ode":
        opening = f"In the PDE, the front of {row.species} moves at speed {row.speed:.4g}"
        if math.isnan(row.limit):
            return f"{opening}, but not steadily; a greater length and t_end may let it settle."
        theory = f" Growth and diffusion at its tip predict {row.linear:.4g} (the linear speed)."
        return f"{opening}, and tends to {row.limit:.4g} on this mesh." + theory * (
            not math.isnan(row.linear)
        )
    opening = f"Among individuals at size {row.size:,.10g}, the front of {row.species}"
    if not row.runs:
        return f"{opening} lasted in no run, so it has no speed. A larger size may keep it."
    if row.runs == 1:
        return f"{opening} moves at speed {row.speed:.4g} in the one run that could be measured."
    return (
        f"{opening} moves at speed {row.speed:.4g} "
        f"(95% interval {row.low:.4g} to {row.high:.4g}, from {row.runs:,} runs)."
    )


def front_sentences(speeds: FrontSpeeds | None) -> list[str]:
    return [on_front(row) for row in speeds.fronts.itertuples()] if speeds else []


def on_state(row: Any) -> str:
    opening = f"The uniform state ({state_name(row.densities)}) is"
    if row.status == "turing":
        return (
            f"{opening} stable when mixed, but a pattern of wavelength "
            f"{2 * math.pi / row.wavenumber:.4g} grows at rate {row.growth:.3g} (Turing)."
        )
    endings = {
        "stable": "stable to waves of every length",
        "neutral": "neutral: no wave grows, but one does not fade",
    }
    return f"{opening} {endings[row.status]}."

"""What the stationary points say, in sentences and in a table for reading."""

import numpy as np
import pandas as pd

from experiments.output.wording import listed
from experiments.stability.analysis import Stability
from ode.stability.pairs import REGIMES, outcomes
from ode.stability.points import Equilibrium
from ode.stability.ricker import LONGEST_CYCLE, LongRun, Shapiro
from sympatry.scenario.scenario import source_of


def headline(record: Stability) -> str:
    """An invasion rate is only approximate where the residents themselves feel the seasons."""
    edges = [point for point in record.points if point.averaged and not point.present.all()]
    rough = any(not point.followed for point in edges)
    caveat = " That is with the seasons averaged out; `sympatry threshold` follows them."
    return _outcome(record) + caveat * rough


def _outcome(record: Stability) -> str:
    search, species = record.search, record.scenario.species
    points = search.points
    if search.method == "reached":
        if not search.settled:
            return "The orbit from this start reaches no stationary state."
        alive = (points[0].state[: len(species)] > record.scenario.cutoff).sum()
        return (
            f"The state reached holds {alive} of {len(species)} species, and is {_fate(points[0])}."
        )
    if record.regime == "exclusion":
        winner = int(outcomes(search)[0].state[1] > 0)
        return f"Exclusion: {species[winner]} persists, and {species[1 - winner]} is lost."
    if record.regime:
        return f"{record.regime.capitalize()}: {REGIMES[record.regime]}."
    stable = sum(point.stable for point in points)
    found = f"{len(points)} stationary point{'' if len(points) == 1 else 's'}"
    return f"{found}, of which {stable or 'none'} {'are' if stable > 1 else 'is'} stable."


def _fate(point: Equilibrium) -> str:
    if point.invadable:
        return "open to invasion"
    if point.kind in ("centre", "degenerate"):
        return "on the border of stability"
    return "stable" if point.stable else "unstable"


def findings(record: Stability) -> list[str]:
    lines = []
    if record.interaction:
        lines.append(f"By the signs of their effects, the interaction is {record.interaction}.")
    if record.ricker:
        lines += _ricker_findings(*record.ricker)
    return lines


def _ricker_findings(theory: Shapiro, orbit: LongRun) -> list[str]:
    lines = [(f"Shapiro's theorem {theory.theorem}. " if theory.theorem else "") + theory.reason]
    if orbit.behaviour == "blow-up":
        return [*lines, "The orbit from this start blows up."]
    behaviour = {
        "fixed point": "settles on a fixed point",
        "cycle": f"ends in a cycle of length {orbit.cycle_length}",
        "chaos": f"is chaotic (Lyapunov exponent {orbit.lyapunov:.3g})",
        "aperiodic": f"has no period up to {LONGEST_CYCLE} and no sign of chaos",
    }[orbit.behaviour]
    averages = f"Its time averages are {_numbers(orbit.time_averages)}"
    if theory.fixed_point is not None and theory.theorem:
        averages += f"; CX = ln A gives {_numbers(theory.fixed_point)}"
    return [*lines, f"The orbit from this start {behaviour}. {averages}."]


def notes(record: Stability) -> list[str]:
    """What limits the answer."""
    search, habitat = record.search, record.scenario.habitat
    lines = [*source_of(record.scenario).notes, *search.notes]
    if not all(point.isolated for point in search.points):
        lines.append(
            "Some stationary points form a line or surface. One point of each is listed, "
            "marked as not isolated."
        )
    if search.system.averaged:
        lines.append(
            "Seasonal rates are taken at their means. A point marked as averaged is not "
            "stationary: it approximates the centre of a seasonal swing, the better the faster "
            "the seasons."
        )
    if any(point.followed for point in search.points):
        lines.append(
            "Growth when rare is the mean over the real seasons (a Floquet exponent), and decides "
            "the outcome. The eigenvalues are those of the average."
        )
    if search.system.generations:
        lines.append("Eigenvalues are multipliers per generation, and growth is their logarithm.")
    if habitat.spatial:
        lines.append(
            "Movement is left out: these are the uniform states, and their stability to uniform "
            "disturbances. Diffusion can destabilise one, and an absorbing edge allows only zero."
        )
    return lines


def readable_table(record: Stability) -> pd.DataFrame:
    names = record.scenario.populations
    rows = [
        {
            "state": _numbers(point.state)
            if len(names) <= 10
            else f"{point.present.sum()} present",
            "kind": point.kind
            + ", not isolated" * (not point.isolated)
            + ", averaged" * point.averaged,
            "stable": "yes" if point.stable else "no",
            "eigenvalues": _eigenvalues(point.eigenvalues),
            "growth when rare": _invaders(point, names),
        }
        for point in record.points
    ]
    table = pd.DataFrame(rows)
    return table.rename(columns={"state": f"({', '.join(names)})"}) if len(names) <= 4 else table


def _numbers(values: np.ndarray) -> str:
    return f"({', '.join(f'{value:.4g}' for value in values[:10])}{', …' * (len(values) > 10)})"


def _eigenvalues(values: np.ndarray) -> str:
    """A conjugate pair is written once."""
    written = [
        f"{value.real:.4g}" + (f" ± {value.imag:.4g}i" if value.imag else "")
        for value in values[values.imag >= 0]
    ]
    return ", ".join(written[:4]) + ", …" * (len(written) > 4)


def _invaders(point: Equilibrium, names: tuple[str, ...]) -> str:
    absent = sorted(np.flatnonzero(~point.present), key=lambda i: -point.invasion[i])
    rates = [f"{names[i]} {point.invasion[i]:+.4g}" for i in absent]
    return listed(rates) if rates else "–"

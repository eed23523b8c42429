"""What the stationary points say, in sentences and in a table for reading."""

import numpy as np
import pandas as pd

from experiments.output.wording import listed
from experiments.stability.analysis import Stability
from ode.stability.bifurcations import BORDERS, MOST_IN_FULL, Bifurcation
from ode.stability.pairs import REGIMES, outcomes
from ode.stability.points import Equilibrium
from ode.stability.ricker import LONGEST_CYCLE, LongRun, Shapiro
from ode.stability.search import Search
from sympatry.scenario.scenario import source_of

_MOST_BIFURCATIONS = 20
_BIFURCATIONS = {
    "hopf": "Hopf bifurcation at {where}: oscillations of period {period:.5g} "
    "begin or end around {state}",
    "fold": "Fold at {where}: two stationary points meet at {state}, and are gone {beyond} it",
    "transcritical": "Transcritical bifurcation at {where}: {crossing} at {state}",
    "pitchfork": "Pitchfork at {where}: two stationary points branch off from {state}",
    "period-doubling": "Period doubling at {where}: a cycle of two generations "
    "branches off from {state}",
    "neimark-sacker": "Neimark-Sacker bifurcation at {where}: oscillations of {period:.4g} "
    "generations begin or end around {state}",
    "kink": "Near {roughly} the point {state} meets a kink or a limit of the rates, where it may "
    "vanish or change its stability. That is not listed as a bifurcation",
    "line of rests": "At {where}, {crossing} at {state}. That point lies on a line of stationary "
    "points, so this is not listed as a bifurcation",
}


def headline(record: Stability) -> str:
    """An invasion rate is only approximate where the residents themselves feel the seasons."""
    edges = [point for point in record.points if point.averaged and not point.present.all()]
    rough = any(not point.followed for point in edges)
    if record.search.system.typed and any(p.averaged and not p.followed for p in record.points):
        return _outcome(record) + " That is with the seasons averaged out; `run` follows them."
    caveat = " That is with the seasons averaged out; `sympatry threshold` follows them."
    won = record.regime == "bistability" and not record.search.system.typed and winner(record)
    return _outcome(record) + f" From this start, {won} wins." * bool(won) + caveat * rough


def _fates(record: Stability) -> tuple[list[str], list[str]] | None:
    """The species that are there once the orbit has come to rest, and those lost on the way."""
    reached, species = record.destination, np.array(record.scenario.species, dtype=object)
    if reached is None or not reached.settled or reached.point is None:
        return None
    started, left = record.scenario.initial.any(axis=1), reached.point.present
    return species[left[: len(species)]].tolist(), species[
        (started & ~left)[: len(species)]
    ].tolist()


def winner(record: Stability) -> str | None:
    """The one competitor that is left from the scenario's start, if another is lost."""
    kept, lost = _fates(record) or ([], [])
    return kept[0] if record.interaction == "competition" and len(kept) == 1 and lost else None


def from_this_start(record: Stability) -> str:
    """Who wins, persists or is lost in the equation; empty if that was not worked out."""
    if (reached := record.destination) is None:
        return ""
    if (fates := _fates(record)) is None:
        moving = f"does not come to rest (followed to t = {reached.time:,.10g})"
        return f"From this start, the equation {'blows up' if reached.failure else moving}"
    kept, lost = fates
    clauses = [
        f"{listed(kept)} {'wins' if winner(record) else 'persist' + 's' * (len(kept) == 1)}",
        f"{listed(lost)} {'dies' if len(lost) == 1 else 'die'} out",
    ]
    told = [clause for clause, names in zip(clauses, fates, strict=True) if names]
    if len(record.scenario.populations) == 1 and kept and reached.point:
        told = [f"{kept[0]} settles at {reached.point.state[0]:.4g}"]
    return f"From this start, {', and '.join(told) or 'nothing grows'}"


def _start_and_end(record: Stability) -> list[str]:
    """The headline of a typed model already says where its start leads."""
    reached, scenario = record.destination, record.scenario
    if reached is None or record.ricker or (record.search.reached and not winner(record)):
        return []
    start = _densities(scenario.populations, scenario.initial.mean(axis=1))
    mixed = " and well mixed" * scenario.habitat.spatial
    opening = f"Started at {start}{mixed}, the equation"
    if reached.failure:
        return [f"{opening} blows up at t = {reached.time:.4g}."]
    if not reached.settled or (end := reached.point) is None:
        return [f"{opening} has not come to rest by t = {reached.time:,.10g}."]
    sentence = f"{opening} comes to rest at {_densities(scenario.populations, end.state)}."
    if end.isolated and not end.stable and end.kind in ("saddle", "node", "focus"):
        sentence += " That point is unstable, so a small disturbance can lead elsewhere."
    won = winner(record)
    return [f"{sentence} So {won} wins." if won else sentence]


def _densities(names: tuple[str, ...], state: np.ndarray) -> str:
    return listed([f"{name} = {x:.5g}" for name, x in zip(names, state, strict=True)], 10)


def _outcome(record: Stability) -> str:
    search, species = record.search, record.scenario.species
    points = search.points
    if search.method == "reached":
        if not search.settled:
            return "The orbit from this start reaches no stationary state."
        alive = (points[0].state[: len(species)] > record.scenario.cutoff).sum()
        held = f"{alive} of {len(species)} {'populations' if search.system.typed else 'species'}"
        return f"The state reached holds {held}, and is {_fate(points[0])}."
    if search.system.typed or not record.regime:
        return _census(search) + _destination(search)
    if record.regime == "exclusion":
        winner = int(outcomes(search)[0].state[1] > 0)
        word = "" if record.interaction == "predation" else "Exclusion: "
        return f"{word}{species[winner]} persists, and {species[1 - winner]} is lost."
    return f"{record.regime.capitalize()}: {REGIMES[record.regime]}."


def _census(search: Search) -> str:
    points = search.points
    if not points:
        return "No stationary point was found."
    if not all(point.isolated for point in points):
        return "There is a line or surface of stationary points."
    stable = sum(point.stable for point in points)
    unknown = any(point.kind in ("singular", "degenerate", "centre") for point in points)
    found = f"{len(points)} stationary point{'' if len(points) == 1 else 's'}"
    verdict = "shown to be stable" if unknown and not stable else "stable"
    return f"{found}, of which {stable or 'none'} {'are' if stable > 1 else 'is'} {verdict}."


def _destination(search: Search) -> str:
    reached, names = search.reached, search.system.scenario.populations
    if reached is None:
        return ""
    if search.end:
        end = _densities(names, search.end.state)
        return f" From this start the equation comes to rest at {end}."
    if reached.failure:
        return f" {reached.failure}"
    return f" From this start the equation has not come to rest by t = {reached.time:g}."


def _fate(point: Equilibrium) -> str:
    if point.invadable:
        return "open to invasion"
    if point.kind == "singular":
        return "a point with no Jacobian"
    if point.kind in ("centre", "degenerate"):
        return "on the border of stability"
    return "stable" if point.stable else "unstable"


def findings(record: Stability) -> list[str]:
    lines = _start_and_end(record)
    system = record.search.system
    if record.interaction == "predation" and system.typed:
        lines.append(
            "One population gains from the other and harms it, as a predator or a disease does."
        )
    elif record.interaction:
        lines.append(f"Judged by their effects on each other, this is {record.interaction}.")
    if len(system.totals.values):
        names = record.scenario.populations
        totals = [
            f"{_sum(row, names)} = {total:.6g}" for row, total in zip(*system.totals, strict=True)
        ]
        lines.append(
            f"The equation conserves {listed(totals, 6)}. Only states with the start's totals are "
            "listed, and their stability is to disturbances that keep those totals."
        )
    if record.sweep and record.diagram:
        found, (low, high) = record.diagram.bifurcations, record.sweep.values[[0, -1]]
        lines += [_bifurcation(record, each) for each in found[:_MOST_BIFURCATIONS]]
        if len(found) > _MOST_BIFURCATIONS:
            lines.append(f"All {len(found)} bifurcations are in bifurcation-points.csv.")
        if not found:
            lines.append(
                f"No bifurcation was found for {record.sweep.name} from {low:g} to {high:g}."
            )
    if record.ricker:
        lines += _ricker_findings(*record.ricker)
    return lines


def _sum(weights: np.ndarray, names: tuple[str, ...]) -> str:
    terms = [
        ("+ " if weight > 0 else "− ") + f"{abs(weight):.6g} {name}".removeprefix("1 ")
        for weight, name in zip(weights, names, strict=True)
        if weight
    ]
    return " ".join(terms if len(terms) <= 8 else [*terms[:3], "+ …", terms[-1]]).removeprefix("+ ")


def _bifurcation(record: Stability, point: Bifurcation) -> str:
    assert record.sweep
    invaders = listed([record.scenario.populations[i] for i in point.invaders])
    sentence = _BIFURCATIONS[point.kind].format(
        where=f"{record.sweep.name} = {point.value:.8g}",
        roughly=f"{record.sweep.name} = {point.value:.4g}",
        state=_numbers(point.state),
        period=point.period,
        beyond="below" if point.side > 0 else "above",
        crossing=f"the growth of {invaders} when rare changes sign"
        if invaders
        else "two branches cross",
    )
    plain = point.stable or point.kind in BORDERS
    return sentence + ("." if plain else ". No stable state takes part.")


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
    if record.after_changes:
        lines.append(
            f"This scenario's world changes. These results are for the parameters in force at "
            f"t = {record.scenario.t_end:g}, held constant. The start is the equation's state "
            "just after the last change."
        )
    if not all(point.isolated for point in search.points):
        lines.append(
            "Some stationary points form a line or surface. One point of each is listed, "
            "marked as not isolated."
        )
    kinds = {point.kind for point in search.points}
    if "singular" in kinds:
        lines.append(
            "At a singular point a rate has a kink, a division by zero or an infinite slope, so "
            "there is no Jacobian. "
            + (
                "Its stability is read from the direction of change beside it."
                if search.system.count == 1
                else "It is unstable if a rare population grows there, and otherwise undecided."
            )
        )
    if "absorbing" in kinds:
        lines.append(
            "At an absorbing point a loss that does not slow down, such as a constant harvest, "
            "empties a population in finite time and then stops."
        )
    if record.diagram:
        lines += [_bifurcation(record, each) for each in record.diagram.borders]
        if search.system.count > MOST_IN_FULL:
            lines.append(
                "With so many populations, only the bifurcations of stable states are sought."
            )
        if search.system.averaged:
            lines.append("The bifurcations are those of the seasons' average.")
    if search.system.averaged:
        lines.append(
            "Seasonal rates are taken at their means. A point marked as averaged need not "
            "be stationary: it approximates the centre of a seasonal swing, the better the faster "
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
            "disturbances. Diffusion can destabilise one"
            + (", and an absorbing edge allows only zero." if habitat.length else ".")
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
            "stable": "yes" if point.stable else "undecided" if point.undecided else "no",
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
    return ", ".join(written[:4]) + ", …" * (len(written) > 4) or "–"


def _invaders(point: Equilibrium, names: tuple[str, ...]) -> str:
    absent = sorted(np.flatnonzero(~np.isnan(point.invasion)), key=lambda i: -point.invasion[i])
    rates = [f"{names[i]} {point.invasion[i]:+.4g}" for i in absent]
    return listed(rates) if rates else "–"

"""An SBML file as the fields of a scenario with a typed model, which then needs no libSBML."""

import math
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from sympatry.errors import InputError, brief
from sympatry.language.tree import Node, names_in
from sympatry.language.writing import as_text
from sympatry.sbml.library import unsupported
from sympatry.sbml.quantities import Quantities
from sympatry.sbml.reactions import rate_of, reaction_events, rule_events
from sympatry.sbml.screening import open_document
from sympatry.sbml.timed import firings
from sympatry.scenario.changes import split_entry
from sympatry.scenario.fields import ScenarioFields


def is_sbml(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".sbml")


def read_sbml(path: Path, changes: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The scenario's fields, and those of the `changes` that are still to be made.

    A number for one of the file's own names goes in first, so that initial assignments and the
    times of events follow it.
    """
    given = {setting: _target(setting, value) for setting, value in changes.items()}
    try:
        document, ours = open_document(path)
        values = {name: float(changes[setting]) for setting, name in given.items() if name}
        known = Quantities(_supported(document.getModel()), values)
        settings = _our_settings(ours)
        horizon = changes.get("t_end", settings.get("t_end"))
        horizon = horizon if type(horizon) in (int, float) and 0 < horizon < 1e300 else 1.0
        fields = settings | _fields(known, ours, path.stem, horizon)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: its formulas are nested too deeply. Simplify them.") from None
    # A population is set through `initial`, and the scenario explains that where it is not.
    done = [
        setting
        for setting, name in given.items()
        if name in known.given and (name not in known.populations or "initial" in setting)
    ]
    return fields, {setting: value for setting, value in changes.items() if setting not in done}


def _target(setting: str, value: Any) -> str | None:
    name, indices = split_entry(setting)
    if type(value) not in (int, float) or not abs(value) < 1e300:
        return None
    if name == "initial" and len(indices) == 1:
        return indices[0]
    return None if indices or setting.strip() in ScenarioFields.model_fields else name


def _supported(model: Any) -> Any:
    if any(rule.isAlgebraic() for rule in model.getListOfRules()):
        raise unsupported("it has an algebraic rule", "Solve it, and write an assignment rule.")
    if model.getNumConstraints():
        raise unsupported("it has a constraint", "Remove it, and check the results yourself.")
    return model


def _fields(
    known: Quantities, ours: Mapping[str, str], stem: str, horizon: float
) -> dict[str, Any]:
    notes: list[str] = []
    form, lines, rates = _dynamics(known, notes, splits=not ours)
    reported = [name for name in known.species if name not in known.populations]
    timed = firings(known, horizon)
    changes = [pair for firing in timed for pair in firing.changes.items()]
    listed = (Node("parameter", name=name) for name in (*reported, *dict(changes)))
    used = _needed(known, [*rates, *listed, *(node for _, node in changes)])
    meanings = {name: known.meaning(name) for name in used if name not in known.populations}
    lines += [f"{name} = {as_text(node)}" for name, node in meanings.items() if node is not None]
    starts = {name: known.start(name) for name in (*known.populations, *meanings)}
    for name, value in starts.items():
        if not math.isfinite(value) and meanings.get(name) is None:
            raise InputError(f"{name} has no finite value at the start. Check what defines it.")
        if value < 0 and name in known.populations:
            raise unsupported(f"{name} is a variable that starts below zero, at {value:g}")
    # What is not a species counts for neither survival nor CR3, unless there is nothing else.
    resources = [
        name
        for name in known.populations
        if name not in known.species or name in ours.get("resources", "").split()
    ]
    model = {"name": known.model.getId() or stem, form: "\n".join(lines) + "\n"}
    # What Sympatry wrote keeps its own meaning, in which a population stops at zero.
    model |= {} if ours.get("stops_at_zero") == "true" else {"sbml": True}
    model |= {"resources": resources} if 0 < len(resources) < len(known.populations) else {}
    model |= {"report": reported} if reported else {}
    for note in notes:
        warnings.warn(note, stacklevel=1)
    return {
        "species": [name for name in known.populations if name not in model.get("resources", ())],
        "initial": {name: starts[name] for name in known.populations},
        "model": model,
        "parameters": {name: starts[name] for name, node in meanings.items() if node is None},
        **({"interventions": [firing.fields() for firing in timed]} if timed else {}),
    }


def _dynamics(
    known: Quantities, notes: list[str], *, splits: bool
) -> tuple[str, list[str], list[Node]]:
    """Whether the model is "equations" or "events", its lines, and the rates in them."""
    if not known.populations:
        raise InputError(
            "no reaction, rate rule or event changes a species, so there is nothing to run."
        )
    flows = {name: rate_of(known, name) for name in known.flows}
    uneven: list[str] = []
    events = [
        event
        for reaction in known.model.getListOfReactions()
        for event in reaction_events(known, reaction, uneven, splits=splits)
    ]
    if uneven:
        notes.append(
            f"In {brief(uneven)}, a species changes by other than a fixed whole number. That "
            "change is read as an event of its own, which keeps the equation exact."
        )
    if flows and not events:
        still = [f"d{name}/dt = 0" for name in known.populations if name not in flows]
        lines = [f"d{name}/dt = {as_text(rate)}" for name, rate in flows.items()]
        return "equations", lines + still, list(flows.values())
    if flows:
        notes.append(
            f"A rate rule does not fix its events. For {', '.join(flows)}, each positive term is "
            "read as a birth and each negative one as a death."
        )
    events += [event for name, rate in flows.items() for event in rule_events(name, rate)]
    named = {each.name for event in events for each in event.populations}
    still = [f"{name} -> {name} : 0" for name in known.populations if name not in named]
    return "events", [*map(str, events), *still], [event.rate for event in events]


def _needed(known: Quantities, nodes: Iterable[Node]) -> list[str]:
    """The names that the nodes use, also through shorthands."""
    found = list(dict.fromkeys(name for node in nodes for name in names_in(node)))
    seen = set(found)
    for name in found:
        if (meaning := known.meaning(name)) is not None:
            found += [each for each in names_in(meaning) if each not in seen]
            seen.update(names_in(meaning))
    return found


def _our_settings(ours: Mapping[str, str]) -> dict[str, Any]:
    kinds = {"t_end": float, "samples": int, "cutoff": float, "size": float}
    try:
        return {name: kind(ours[name]) for name, kind in kinds.items() if name in ours}
    except ValueError:
        raise InputError("a setting in its annotation is not a number. Correct it.") from None

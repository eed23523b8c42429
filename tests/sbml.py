"""Outside truth for SBML: the SBML Test Suite's criteria, and libRoadRunner."""

import numpy as np
import pandas as pd

from abm.simulation import simulate
from sympatry import load_scenario


def table_of(solution):
    """One run's amounts as times × names, with the species that rules give."""
    table = solution.to_frame().pivot(index="time", columns="species", values="density")
    return table.rename(columns=str).reset_index(drop=True)


def settings_of(case):
    lines = next(case.glob("*-settings.txt")).read_text().replace(",", " ").splitlines()
    return {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}


def stochastic_misses(case, engine, runs, seed, **changes):
    """How often the mean leaves (−3, 3), and the deviation (−5, 5), in the worst variable."""
    settings = settings_of(case)
    horizon = {"t_end": float(settings["duration"]), "samples": int(settings["steps"]) + 1}
    scenario = load_scenario(next(case.glob("*.xml")), horizon | changes, seed=seed)
    frame = simulate(scenario, runs, engine=engine).to_frame()
    exact, misses = pd.read_csv(next(case.glob("*-results.csv"))), []
    for name in settings["variables"].split():
        amounts = frame.density[frame.species == name].to_numpy().reshape(runs, -1)
        mean, sd = (exact[f"{name}-{what}"].to_numpy() for what in ("mean", "sd"))
        gap, square = amounts.mean(axis=0) - mean, ((amounts - mean) ** 2).mean(axis=0)
        with np.errstate(all="ignore"):
            z = np.where(square == 0, 0, np.sqrt(runs) * gap / sd)
            y = np.where(square == sd, 0, np.sqrt(runs / 2) * (square / sd**2 - 1))
        misses.append([np.sum(~(np.abs(z) < 3)), np.sum(~(np.abs(y) < 5))])
    return tuple(np.max(misses, axis=0).tolist())


def peer_amounts(file, times):
    """libRoadRunner's amounts of every species, and values of whatever a rate rule changes."""
    import roadrunner

    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(str(file))
    model, solver = runner.model, runner.integrator
    names = [*model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds()]
    names = list(dict.fromkeys([*names, *runner.getRateRuleIds()]))
    solver.relative_tolerance, solver.absolute_tolerance = 1e-12, 1e-18
    solver.maximum_num_steps = 1_000_000
    runner.timeCourseSelections = names
    return pd.DataFrame(np.array(runner.simulate(0, times[-1], len(times))), columns=names)


def sbml_file(path, species, reactions=(), level=(3, 1), edit=None, **parts):
    """Writes a small model with libSBML, so that none of our own writer is involved.

    `species` and `parameters` map ids to a value, or to attributes. A reaction is "A + 2 B -> C",
    its law, and perhaps local parameters. `edit` is given the model for anything else.
    """
    import libsbml

    def fill(part, **attributes):
        for name, value in attributes.items():
            value = libsbml.parseL3Formula(value) if name == "math" else value
            status = getattr(part, f"set{name[0].upper()}{name[1:]}")(value)
            assert status in (0, libsbml.LIBSBML_UNEXPECTED_ATTRIBUTE), (name, value)
        return part

    def attributes(given, name):
        return given if isinstance(given, dict) else {name: given}

    document = libsbml.SBMLDocument(*level)
    model = fill(document.createModel(), id="trial")
    for key, body in parts.get("functions", {}).items():
        fill(model.createFunctionDefinition(), id=key, math=body)
    for key, size in parts.get("compartments", {"pond": 1}).items():
        fill(model.createCompartment(), id=key, size=size, constant=False)
    usual = {"compartment": model.getCompartment(0).getId(), "constant": False}
    usual |= {"hasOnlySubstanceUnits": False, "boundaryCondition": False}
    for key, given in species.items():
        fill(model.createSpecies(), id=key, **usual | attributes(given, "initialAmount"))
    for key, given in parts.get("parameters", {}).items():
        fill(model.createParameter(), id=key, constant=False, **attributes(given, "value"))
    for key, formula in parts.get("starts", {}).items():
        fill(model.createInitialAssignment(), symbol=key, math=formula)
    for key, formula in parts.get("rules", {}).items():
        rule = model.createRateRule() if key.endswith("'") else model.createAssignmentRule()
        fill(rule, variable=key.rstrip("'"), math=formula)
    for number, (arrow, law, *local) in enumerate(reactions, 1):
        reaction = fill(
            model.createReaction(), id=f"r{number}", reversible="<" in arrow, fast=False
        )
        left, right = arrow.replace("<", "").split("->")
        for side, create in ((left, reaction.createReactant), (right, reaction.createProduct)):
            for *copies, key in filter(None, map(str.split, side.split("+"))):
                fill(create(), species=key, stoichiometry=float(*copies or [1]), constant=True)
        kinetics = fill(reaction.createKineticLaw(), math=law)
        for key, value in dict(*local).items():
            create = kinetics.createLocalParameter if level[0] == 3 else kinetics.createParameter
            fill(create(), id=key, value=value)
    for number, (trigger, changes, *more) in enumerate(parts.get("events", ()), 1):
        options = {"remembers": True, "initialValue": False, "persistent": True} | dict(*more)
        event = model.createEvent()
        fill(event, id=f"e{number}", useValuesFromTriggerTime=options.pop("remembers"))
        for name in options.keys() & {"delay", "priority"}:
            fill(getattr(event, f"create{name.title()}")(), math=options.pop(name))
        fill(event.createTrigger(), math=trigger, **options)
        for key, formula in changes.items():
            fill(event.createEventAssignment(), variable=key, math=formula)
    if edit:
        edit(model)
    path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
    return path

"""Writes a scenario to a file that stands alone: SBML, or TOML with its events written out."""

from pathlib import Path

from sympatry.errors import InputError, brief
from sympatry.sbml.reading import is_sbml
from sympatry.sbml.writing import sbml_text
from sympatry.scenario.as_events import event_fields
from sympatry.scenario.files import load_scenario
from sympatry.scenario.scenario import Scenario
from sympatry.scenario.writing import toml_text


def export(scenario: Scenario | str | Path, to: str | Path) -> Path:
    """Write a scenario as SBML, or as TOML with its events written out; return the file's path.

    Args:
        scenario: A `Scenario`, a TOML or SBML file, or the name of a bundled example.
        to: A new file. A name that ends in .xml or .sbml gives SBML, in individuals, and needs a
            well-mixed scenario in continuous time. One that ends in .toml takes any scenario.

    Examples:
        >>> sy.export("predator-prey", "predator-prey.xml").name
        'predator-prey.xml'
    """
    path = Path(to) if isinstance(to, str | Path) else Path()
    if not (is_sbml(path) or path.suffix.lower() == ".toml"):
        raise InputError(f"to: give a file that ends in .xml (SBML) or .toml, not {brief(to)}.")
    loaded = load_scenario(scenario)
    text = sbml_text(loaded) if is_sbml(path) else toml_text(event_fields(loaded))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            try:
                file.write(text.encode("utf-8", "replace"))
                file.flush()
            except BaseException:
                path.unlink()
                raise
    except OSError as error:
        raise InputError(f"to: cannot write {path} ({error.strerror}). Use another name.") from None
    return path

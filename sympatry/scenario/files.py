"""Scenario files, the tables they point to, and the bundled examples."""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sympatry import limits
from sympatry.errors import InputError, brief, check_name, unknown_name
from sympatry.model.catalogue import CATALOGUE, get_model
from sympatry.model.model import Model
from sympatry.sbml.reading import is_sbml, read_sbml
from sympatry.scenario.changes import changed
from sympatry.scenario.documents import Labelled, plain
from sympatry.scenario.reading import read_model
from sympatry.scenario.scenario import Scenario
from sympatry.tables.links import read_links
from sympatry.tables.text import decode_text

_EXAMPLES = Path(__file__).parent.parent / "examples"


def examples() -> dict[str, str]:
    """The bundled examples' names, each with a line on what it shows."""
    return {
        path.stem: path.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
        for path in sorted(_EXAMPLES.glob("*.toml"))
    }


def example_text(name: str) -> str:
    check_name("example", name, examples())
    return (_EXAMPLES / f"{name}.toml").read_text(encoding="utf-8")


def load_scenario(
    source: "str | Path | Scenario",
    changes: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
) -> Scenario:
    """Read a scenario, with any changes.

    Args:
        source: A TOML or SBML file, the name of a bundled example, or a `Scenario`.
        changes: New values by name, as `--set` takes them: a field, a parameter, or one entry such
            as "competition[fox,jackal]".
        seed: Replaces the scenario's seed.

    Examples:
        >>> small = sy.load_scenario("coexistence", {"size": 50, "growth[fox]": 2}, seed=1)
    """
    wanted = {**(changes or {}), **({} if seed is None else {"seed": seed})}
    if isinstance(source, Scenario):
        return source.replace(wanted) if wanted else source
    path = _locate(source)
    document, wanted = _read(path, plain(wanted))
    document = changed(document, wanted.items())
    if is_sbml(path) and "t_end" not in document:
        raise InputError("t_end: SBML does not say how long to run. Add, say, --set t_end=100.")
    name = str(document.pop("name", path.stem))
    fields = {
        key: _with_tables(key, value, path.parent, document) for key, value in document.items()
    }
    return Scenario(name=name, **fields)


def load_model(source: str) -> Model:
    """A bundled model, or the model of an example or a file, which need hold nothing else."""
    if source in CATALOGUE or not (source in examples() or Path(source).suffix or "/" in source):
        return get_model(source)
    document, _ = _read(_locate(source), {})
    parameters = document.get("parameters")
    return read_model(document.get("model"), parameters if isinstance(parameters, dict) else {})


def parse_setting(setting: str) -> tuple[str, Any]:
    """NAME=VALUE, where VALUE is written as in TOML; a bare word is text."""
    name, equals, text = setting.partition("=")
    if not equals or not name.strip():
        raise InputError(f"--set {brief(setting)}: write NAME=VALUE, as in --set size=200.")
    try:
        return name.strip(), tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return name.strip(), float(text)
        except ValueError:
            return name.strip(), text.strip()


def _locate(source: str | Path) -> Path:
    if not isinstance(source, str | Path):
        raise InputError(f"scenario: give a Scenario, a file or an example, not {brief(source)}.")
    path = Path(source)
    try:
        if path.exists() and not path.is_dir():
            return path
    except (OSError, ValueError):
        pass
    if str(source) in examples():
        return _EXAMPLES / f"{source}.toml"
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"scenario: there is no file {source}. Check the path.")
    nearby = sorted(file.name for file in Path().glob("*.toml"))
    raise unknown_name("scenario (no such file or example)", str(source), [*nearby, *examples()])


def _read(path: Path, changes: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A file's fields, and the changes that reading it has not already made."""
    return read_sbml(path, changes) if is_sbml(path) else (_read_toml(path), changes)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.SCENARIO_BYTES + 1)
    except OSError as error:
        raise InputError(f"scenario: cannot read {path} ({error.strerror}).") from None
    remedy = 'Move large tables out with {file = "table.csv"}.'
    limits.check_limit(f"bytes in {path}", len(data), limits.SCENARIO_BYTES, remedy)
    # Text pasted from a web page has no-break spaces, which nobody can see to correct.
    text = decode_text(data, str(path)).replace("\xa0", " ")
    try:
        return plain(tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. `sympatry examples coexistence` prints a file "
            "to start from."
        ) from None


def _with_tables(field: str, value: Any, folder: Path, document: Mapping[str, Any]) -> Any:
    """`value` with each {file = ...} replaced by its numbers, so that a scenario stands alone."""
    if isinstance(value, list) and not isinstance(value, Labelled):
        return [_with_tables(field, item, folder, document) for item in value]
    if not isinstance(value, dict):
        return value
    if "file" not in value:
        return {k: _with_tables(f"{field}.{k}", v, folder, document) for k, v in value.items()}
    if len(value) > 1 or not isinstance(value["file"], str):
        raise InputError(f'{field}: write {{file = "table.csv"}}, not {brief(value)}.')
    try:
        if field == "habitat.links":
            return _links_in(folder / value["file"])
        return _table_values(
            folder / value["file"], document.get("species"), field.endswith(".over_time")
        )
    except InputError as error:
        raise InputError(f"{field}: {error}") from None


def _links_in(path: Path) -> Any:
    if (links := read_links(path)) is not None:
        return links
    remedy = "Give a square matrix, or a list of links with the headings from, to and weight."
    try:
        matrix = _table_values(path, None)
    except InputError as error:
        raise InputError(f"{error} {remedy}") from None
    if not isinstance(matrix, Labelled) or len(matrix.labels) != 2:
        raise InputError(f"{path} has only one row or column of numbers. {remedy}")
    return matrix


def _table_values(path: Path, species: Any, timed: bool = False) -> Any:
    from sympatry.tables.numbers import read_numbers
    from sympatry.tables.series_headings import has_role

    table = read_numbers(path)
    values = table.values
    times = [has_role(name, "time") for name in table.column_labels or ()]
    if timed and any(times) and not times[0]:
        raise InputError(f"the times must be the first column of {path}. Move them there.")
    if any(map(math.isnan, values.flat)):
        raise InputError(f"{path} has an empty cell. Fill it in: a missing value is not zero.")
    sides = zip((table.row_labels, table.column_labels), values.shape, strict=True)
    labels = [names for names, length in sides if length > 1]
    # Species that are only counted have no names for a label to contradict.
    file = str(path) if isinstance(species, list) else None
    return Labelled(values.squeeze(), labels, file) if labels else values.item()

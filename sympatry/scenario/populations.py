"""The names and order of a scenario's populations, and values that are given by name."""

from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from sympatry import limits
from sympatry.arguments import whole_number
from sympatry.errors import InputError, brief, check_name
from sympatry.language.tokens import by_plain_name, plain_name
from sympatry.model.events import Definition


class Populations(NamedTuple):
    #: The species, which number `species`, and then the resources.
    names: tuple[str, ...]
    species: int
    #: Each family's positions among the names.
    members: dict[str, range]
    #: The labels along each axis that a parameter may have.
    labels: dict[str, tuple[str, ...]]


def read_populations(model: Definition, given: Any) -> Populations:
    """`given` is the scenario's `species`."""
    families = model.families
    indexed = [name for name, family in families.items() if family.axis == "species"]
    if given is None and indexed:
        reason = f", since {indexed[0]}[i] stands for any number of them" * model.typed
        raise InputError(f"species: this field is required{reason}. Give a count, or their names.")
    living = [name for name, family in families.items() if not family.resource]
    if not indexed and given is not None:
        living = _in_given_order(model, living, given)
    species = _read_species(given) if indexed else tuple(living)
    labels = {"species": species, **model.members}
    names: list[str] = []
    members, count = {}, 0
    for name in (*living, *model.resources):
        family = families[name]
        alone = not family.resource and len(set(indexed) & set(living)) == 1
        if family.axis is None or (family.resource and not model.typed and len(species) == 1):
            own = [name if model.typed else "resource"]
        elif alone or family.axis != "species":
            own = list(labels[family.axis])
        else:
            own = [f"{name if model.typed else 'resource'}_{label}" for label in species]
        members[name] = range(len(names), len(names) + len(own))
        names += own
        count += len(own) * (not family.resource)
    limits.check_limit("populations", len(names), 2 * limits.SPECIES, "Use fewer species.")
    for name, copies in Counter(names).items():
        if copies > 1:
            what = "another population's" if model.typed else "the resource's"
            raise InputError(f"species: {brief(name)} is {what} name. Rename the species.")
    return Populations(tuple(names), count, members, {**labels, "populations": tuple(names)})


def _read_species(given: Any) -> tuple[str, ...]:
    if not isinstance(given, list):
        count = whole_number("species (a count, or a list of names)", given, 1, limits.SPECIES)
        return tuple(f"s{number}" for number in range(1, count + 1))
    limits.check_limit("species", len(given), limits.SPECIES, "List fewer.")
    if not given or not all(isinstance(name, str) and name.strip() for name in given):
        raise InputError(
            f"species: give a count, or a list of names in quotes, not {brief(given)}."
        )
    names = tuple(name.strip() for name in given)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"species: {brief(name)} is listed twice. Give each its own name.")
    return names


def _in_given_order(model: Definition, living: list[str], given: Any) -> list[str]:
    """Where the text names every population, `species` can only put them in order."""
    names = [plain_name(name) for name in _read_species(given)]
    if not isinstance(given, list) and len(names) in (len(living), len(model.families)):
        return living
    for name in names if isinstance(given, list) else ():
        if name in model.parameters:
            raise _no_equation(model, name, "species")
    names = [name for name in names if name not in model.resources]
    if sorted(names) != sorted(living):
        raise InputError(
            f"species: the model's text names its populations {brief(living)}, not {brief(given)}. "
            "Leave `species` out, or list those names. For any number of species, write N[i]."
        )
    return names


def _no_equation(model: Definition, name: str, field: str) -> InputError:
    remedy = f"{name}(t+1) = ..." if model.generations else f"d{name}/dt = ..."
    remedy = remedy if model.inferred else "an event that changes it"
    lacks = "has no equation" if model.inferred else "is on neither side of any event"
    return model.first_mention(name).error(
        f"{name} is in `{field}`, but {lacks}. Add {remedy}, or move {name} to [parameters]."
    )


def by_population(
    field: str, given: Any, model: Definition, populations: Populations, missing: Any = None
) -> Any:
    """A table of names and values as a list in the populations' order; anything else as it is."""
    if not isinstance(given, Mapping):
        return given
    given = by_plain_name(field, given)
    names = [plain_name(name) for name in populations.names]
    known = {name: range(n, n + 1) for n, name in enumerate(names)} | populations.members
    if given.keys().isdisjoint(known) and not given.keys().isdisjoint(("uniform", "shape", "file")):
        return given
    for name in given:
        if name not in known and name in model.parameters:
            raise _no_equation(model, name, field)
        check_name(f"population in {field}:", name, known)
    values = [missing] * len(names)
    # A family's value goes in first, so that one of its members can differ.
    for name in sorted(given, key=lambda name: -len(known[name])):
        value, members = given[name], known[name]
        listed = isinstance(value, list) and len(value) == len(members)
        values[members.start : members.stop] = value if listed else [value] * len(members)
    for name, value in zip(populations.names, values, strict=True):
        if value is None:
            raise InputError(f"{field}: {name} has no value. Add it, as 0 if it starts empty.")
    return values

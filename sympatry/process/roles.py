"""What can be told about an event before its numbers are known."""

from dataclasses import dataclass, replace
from functools import lru_cache

from sympatry.language.tree import Node, factors
from sympatry.model.events import Definition, Event


@dataclass(frozen=True, eq=False)
class Roles:
    """One direction of an event."""

    changes: dict[Node, int]
    #: The individual whose event it is, and the one who bears any offspring.
    subject: Node | None
    parent: Node | None
    #: A population that the rate is proportional to, and the rate's other factors.
    actor: Node | None
    parts: list[Node]
    #: The populations that the rate is proportional to.
    present: frozenset[Node]
    #: The indices that tell channels apart, and one that each channel sums over.
    indices: list[str]
    summed: str | None
    #: By generations: whether it carries survivors over.
    survives: bool
    backwards: bool = False


def roles_in(model: Definition, event: Event, backwards: bool) -> Roles:
    return _roles(event, model.resources, model.generations, backwards)


@lru_cache(maxsize=4096)
def _roles(event: Event, resources: tuple[str, ...], generations: bool, backwards: bool) -> Roles:
    changes = {population: -by if backwards else by for population, by in event.changes.items()}
    if generations and event.right:
        changes = {event.right[0][1]: 1}
    parts = factors(event.rate)
    present = [part for part in parts if part.op == "population"]
    left = [population for _, population in (event.right if backwards else event.left)]
    # A death that runs backwards is a birth by one of the same kind.
    left += [population for population in changes if backwards and population in present]
    left = [population for population in left if population.name not in resources]
    lost = [population for population in left if changes.get(population, 0) < 0]
    born = sum(by for population, by in changes.items() if population.name not in resources) > 0
    kin = [population for population in left if changes.get(population, 0) > 0]
    bystanders = [population for population in left if population not in lost]
    parent = next(iter(kin + bystanders + lost), None) if born else None
    subject = next(iter(lost + [parent] * born + left), None)

    if backwards:
        # Both directions share their channels' indices and the form of their rate.
        forwards = _roles(event, resources, generations, False)
        subject, parent = (
            p if p and forwards.summed not in p.free else None for p in (subject, parent)
        )
        return replace(forwards, changes=changes, subject=subject, parent=parent, backwards=True)
    named = frozenset[str]().union(*(p.free for p in (*changes, subject, parent) if p))
    summed = next((index for index in reversed(list(event.ranges)) if index not in named), None)
    candidates = [p for p in (subject, *changes, *present) if p in present]
    actor = next((p for p in candidates if p and summed not in p.free), None)
    if actor:
        parts.remove(actor)
    indices = [index for index in event.ranges if index != summed]
    survives = generations and bool(event.right) and not event.brood
    return Roles(
        changes, subject, parent, actor, parts, frozenset(present), indices, summed, survives
    )

"""Reads equations as events. An equation does not fix its events, so the reading is a choice.

Products are multiplied out. Each positive term is a birth and each negative one a death, and a
term that leaves one equation and enters another is a single event.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from sympatry import limits
from sympatry.language.terms import Term, check_count, multiplied_out
from sympatry.language.tree import Index, Node, apply, factors, number, product, renamed, total
from sympatry.model.events import Event, Family

#: A population, the right side of its equation, and the axis of its index if it has one.
Equation = tuple[Node, Node, dict[str, str]]


@dataclass
class _Flow:
    term: Term
    scale: float
    changes: dict[Node, int]
    #: The fractions of this flow that go elsewhere.
    diverted: list[Node] = field(default_factory=list)


def read_flows(equations: Iterable[Equation], families: Mapping[str, Family]) -> list[Event]:
    alike: dict[str, tuple[Term, dict[str, Index]]] = {}
    amounts: dict[str, dict[tuple[Node, bool], float]] = defaultdict(lambda: defaultdict(float))
    count = 0
    for population, expression, ranges in equations:
        terms = multiplied_out(expression, frozenset(ranges))
        check_count(count := count + len(terms), population)
        for term in terms:
            term = term._replace(ranges=ranges | term.ranges)
            key, names = term.standard()
            letters = {str(new): old for old, new in names.items()}
            _, first_letters = alike.setdefault(key, (term, dict(letters)))
            target = renamed(renamed(population, names), first_letters)
            amounts[key][target, term.scale > 0] += abs(term.scale)
    flows = [flow for key, (term, _) in alike.items() for flow in _linked(term, amounts[key])]
    _divert(flows)
    return [_event(flow, families) for flow in flows if flow.changes]


def _linked(term: Term, amounts: Mapping[tuple[Node, bool], float]) -> Iterator[_Flow]:
    """The events of one term, from how much of it each population gains and loses."""
    gains = {population: size for (population, gained), size in amounts.items() if gained}
    losses = {population: size for (population, gained), size in amounts.items() if not gained}
    if gains and losses and not gains.keys() & losses.keys():
        sizes = [*gains.values(), *losses.values()]
        unit = min(sizes) if len(set(sizes)) == 1 else 1.0
        whole = all((size / unit).is_integer() and size / unit <= 10 for size in sizes)
        # Two are lost at once only where it takes two to meet.
        met = all(size / unit <= max(1, term.parts.count(p)) for p, size in losses.items())
        if whole and met:
            changes = {p: -round(size / unit) for p, size in losses.items()}
            yield _Flow(term, unit, changes | {p: round(size / unit) for p, size in gains.items()})
            return
    # What is gained comes out of what is lost, where the losses cover it.
    covered = sum(losses.values()) >= sum(gains.values()) * (1 - 1e-12)
    for source in losses:
        for target in gains:
            moved = min(losses[source], gains[target])
            if source != target and moved and (covered or losses[source] == gains[target]):
                yield _Flow(term, moved, {source: -1, target: 1})
                losses[source] = _less(losses[source], moved)
                gains[target] = _less(gains[target], moved)
    for sign, rest in ((1, gains), (-1, losses)):
        yield from (_Flow(term, size, {p: sign}) for p, size in rest.items() if size)


def _less(amount: float, taken: float) -> float:
    """A difference without its rounding error, so that 0.3 − 0.1 is written 0.2."""
    return float(f"{amount - taken:.14g}") if amount - taken > 1e-13 * amount else 0.0


def _divert(flows: list[_Flow]) -> None:
    """Multiplied out, a gain of (1 − p)x is a gain x and a loss px. That loss is a share of x."""
    entering = defaultdict(list)
    for flow in flows:
        living = frozenset(part for part in flow.term.parts if part.living)
        for population, by in flow.changes.items():
            if living and population not in living:
                entering[population, by, living].append(flow)
    for (population, by, living), leaving in list(entering.items()):
        for flow in leaving if by < 0 else ():
            for source in entering.get((population, -by, living), [])[: limits.TERMS]:
                if share := _share(flow, source):
                    source.diverted.append(share)
                    merged = Counter(source.changes)
                    merged.update(flow.changes)
                    flow.changes = {p: change for p, change in merged.items() if change}
                    break


def _share(flow: _Flow, source: _Flow) -> Node | None:
    """The constant fraction of `source` that `flow` is, if it is one."""
    ours, theirs = Counter(flow.term.parts), Counter(source.term.parts)
    extra = tuple((ours - theirs).elements())
    same = flow.term.ranges == source.term.ranges and theirs <= ours and not flow.diverted
    if not (same and extra and all(part.constant for part in extra)):
        return None
    return Term(1.0, extra, {}).rate(flow.scale / source.scale)


def _event(flow: _Flow, families: Mapping[str, Family]) -> Event:
    left = Counter({p: -by for p, by in flow.changes.items() if by < 0})
    right = Counter({p: by for p, by in flow.changes.items() if by > 0})
    present = [part for part in flow.term.parts if part.op == "population"]
    taking_part = [population for population in right if population in present]
    individuals = [p for p in (*left, *taking_part, *present) if not families[p.name].resource]
    if individuals and individuals[0] not in left:
        # Somebody gives birth or feeds.
        taking_part = list(dict.fromkeys([individuals[0], *taking_part]))
    left.update(taking_part)
    right = Counter(taking_part) + right
    term = flow.term
    if flow.diverted:
        rest = total([number(1), *(apply("neg", share) for share in flow.diverted)])
        term = term._replace(parts=(rest, *term.parts))
    before, after = (tuple((copies, p) for p, copies in side.items()) for side in (left, right))
    return Event(before, after, term.rate(flow.scale), term.ranges)


def read_maps(equations: Iterable[Equation], families: Mapping[str, Family]) -> list[Event]:
    """Each term that cannot be negative is a Poisson number of offspring."""
    events = []
    for population, expression, ranges in equations:
        for term in multiplied_out(expression, frozenset(ranges), signed=False):
            rate = term.rate(term.scale)
            shared = _common_factors(rate)
            parents = [p for p in (population, *shared) if p in shared]
            left = [(1, p) for p in parents if not families[p.name].resource][:1]
            every = ranges | term.ranges
            events.append(Event(tuple(left), ((1, population),), rate, every, brood=True))
        check_count(len(events), population)
    return events


def _common_factors(node: Node) -> list[Node]:
    """The populations that multiply every term."""
    if node.op == "+":
        first, *rest = map(_common_factors, node.args)
        return [population for population in first if all(population in each for each in rest)]
    parts = factors(node)
    if parts == [node]:
        return [node] * (node.op == "population")
    return [population for part in parts for population in _common_factors(part)]


def with_every_index(event: Event, members: Mapping[str, Sequence[str]]) -> Event:
    """An event counts once for each value of an index that none of its names carries.

    That goes into its rate, since in the event's text nothing would say what the index is.
    """
    nodes = [*event.populations, *event.rate.walk()]
    carried = {i for node in nodes if node.op in ("population", "parameter") for i in node.free}
    rate, kept = event.rate, dict(event.ranges)
    for index in reversed([index for index in kept if index not in carried]):
        axis, parts = kept.pop(index), rate.args if rate.op == "*" else (rate,)
        inner = product(part for part in parts if index in part.free)
        summed = Node("sum", [inner], index, (axis,))
        if axis in members:
            # Read back, a sum with no population in it would range over the species.
            places = range(1, len(members[axis]) + 1)
            each = [_at_position(inner, index, place) for place in places]
            summed = total(each) if inner.free else number(len(places))
        rate = product([summed, *(part for part in parts if index not in part.free)])
    return replace(event, rate=rate, ranges=kept)


def _at_position(node: Node, index: str, place: int) -> Node:
    if index not in node.free:
        return node
    if node.op == "index":
        return number(place)
    return node.with_args(_at_position(arg, index, place) for arg in node.args)

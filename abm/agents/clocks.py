"""Decides what happens next, when, and to whom."""

from bisect import bisect_right
from heapq import heapify, heappop, heappush, heapreplace
from math import inf, log

from abm.agents.channel import Channel
from abm.agents.individual import Individual
from abm.agents.patch import PATIENCE, Patch
from abm.agents.world import World
from sympatry.errors import InputError
from sympatry.model.rules import Rule
from sympatry.process.arrays import NONE
from sympatry.trajectories import undefined


class EventClock:
    """Exact in continuous time, by thinning.

    Each patch proposes events as a Poisson process at an upper bound of its total rate. A
    proposal is accepted with probability rate / bound, which leaves exactly the true rate.
    """

    def __init__(self, world: World) -> None:
        self.world, self.model = world, world.model
        self.queue: list[tuple[float, int, Patch]] = []
        self.tickets = self.declined = 0
        self.most_weight = 1.0

    def run_until(self, end: float) -> None:
        """One function, since in plain Python a call costs a tenth of an event."""
        model, world, queue = self.model, self.world, self.queue
        unsettled = world.census.unsettled
        random = model.random.random
        self._settle()
        while queue and model.stop is None:
            time, ticket, patch = queue[0]
            if time > end:
                break
            if ticket != patch.ticket:
                heappop(queue)  # drawn under bounds that have since changed
                continue
            closes, ceilings, floors = patch.closes, patch.ceilings, patch.floors
            if time >= closes:
                # Waiting has no memory, so it can start afresh where the window closes.
                model.now = time
                patch.unsettle()
                self._settle()
                continue
            total, weighs = ceilings[-1], world.weighs
            # The only clock needs no queue.
            horizon = min(closes, end) if len(queue) == 1 else -inf
            while True:
                model.now = time
                level = random() * total
                index = bisect_right(ceilings, level) - 1
                level -= ceilings[index]
                channel, rate = patch.channels[index], floors[index]
                # Most proposals lie under the lower bound, and need no true rate.
                if level >= rate or weighs:
                    rate = self._true_rate(patch, channel, level, index)
                if rate > 0:
                    members = patch.members[channel.subject]
                    actor = members[int(random() * len(members))] if members else None
                    if weighs and actor is not None and channel.rule is not None:
                        rate *= checked_weight(actor, channel.rule, type(actor).max_weight)
                    if level < rate:
                        model.events += 1
                        if actor is None:
                            self._fire(patch, channel, actor)
                        elif channel.breeds:
                            actor.give_birth()
                        elif channel.kills:
                            actor.die()
                        elif channel.becomes:
                            actor.transfer(channel.becomes)
                        else:
                            self._fire(patch, channel, actor)
                if not patch.settled:
                    break
                time -= log(1.0 - random()) / total
                if time >= horizon or unsettled or model.stop or model.events >= world.next_check:
                    heapreplace(queue, (time if time < closes else closes, ticket, patch))
                    break
            if unsettled:
                self._settle()
            if model.events >= world.next_check:
                world.check_events()

    def _schedule(self, patch: Patch) -> None:
        patch.ticket = self.tickets = self.tickets + 1
        total = patch.ceilings[-1]
        wait = -log(1 - self.model.random.random()) / total if total else inf
        if (time := min(self.model.now + wait, patch.closes)) < inf:
            heappush(self.queue, (time, patch.ticket, patch))

    def _settle(self) -> None:
        model = self.model
        if self.world.weighs:
            self.most_weight = max(1.0, *(kind.max_weight for kind in self.world.kinds))
        while self.world.census.unsettled:
            patch = self.world.census.unsettled.pop()
            patch.settle(self.most_weight, model.now)
            self._schedule(patch)
        if len(self.queue) > 4 * len(self.world.patches) + 100:
            self.queue[:] = [entry for entry in self.queue if entry[1] == entry[2].ticket]
            heapify(self.queue)
        self.world.check_totals()

    def _true_rate(self, patch: Patch, channel: Channel, level: float, index: int) -> float:
        """This also watches for bounds that are too loose, and for a rate that has no value."""
        model = self.model
        rate = channel.rate(patch.counts, model.now)
        if channel.event is None:
            return rate * patch.hop_sums[-1]
        if level < rate and not self.world.weighs:
            return rate
        self.declined += 1
        if self.declined % 5000 == 0:
            self.world.check_events(self.declined - self.world.weighs * model.events)
        if 8 * rate * self.most_weight > patch.ceilings[index + 1] - patch.ceilings[index]:
            if patch.patience < PATIENCE:
                patch.patience = min(patch.patience + 4, PATIENCE)
            return rate
        patch.patience -= 1
        if patch.patience < 0 or rate != rate:
            if patch.window <= 1e-14 * model.now:
                # The rate leaps within the rounding error of the clock.
                model.now = patch.closes
            patch.stalls = (patch.stalls + 1) * (model.now <= patch.stalled_at * (1 + 1e-9))
            patch.stalled_at = model.now
            if rate != rate or patch.stalls > 100:
                self.world.halt(undefined(channel.event))
            patch.narrow()
        return rate

    def _fire(self, patch: Patch, channel: Channel, actor: Individual | None) -> None:
        """Any event but one individual's birth or death."""
        if channel.rule is None:
            return self._hop(patch, channel.subject, actor)
        for resource, by in channel.resources:
            if actor is None or by > 0:
                patch.change(resource, by)
                continue
            self.world.meal = resource
            for _ in range(-by):
                actor.consume()
            self.world.meal = None
        parent = actor if channel.parent == channel.subject else self._pick(patch, channel.parent)
        for source, target in channel.moves:
            if source == NONE:
                self.world.bear(patch, parent, target)
                continue
            if (mover := actor if source == channel.subject else None) is not None:
                actor = None
            if (mover := mover or self._pick(patch, source)) is None:
                continue
            if target == NONE:
                mover.die()
            else:
                mover.transfer(self.world.species[target])

    def _pick(self, patch: Patch, population: int) -> Individual | None:
        members = patch.members[population]
        return members[int(self.model.random.random() * len(members))] if members else None

    def _hop(self, patch: Patch, population: int, actor: Individual | None) -> None:
        direction = bisect_right(patch.hop_sums, self.model.random.random() * patch.hop_sums[-1])
        destination = patch.neighbours[direction]
        if actor is None:
            patch.change(population, -1)
            if destination is not None:
                destination.change(population, 1)
        elif destination is None:
            actor.remove()
        else:
            actor.move_to(destination.cell)


def checked_weight(individual: Individual, rule: Rule, most: float) -> float:
    weight = individual.weight(rule)
    if not 0 <= weight <= most:
        raise InputError(
            f"{type(individual).__name__}.weight returned {weight}, outside 0 to max_weight = "
            f"{most}. Set max_weight on the class to the largest weight."
        )
    return weight

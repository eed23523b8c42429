"""The agents' clock for models that run by whole generations."""

from collections import defaultdict
from math import exp, inf

from abm.agents.channel import Channel
from abm.agents.clocks import checked_weight
from abm.agents.individual import Individual
from abm.agents.world import World
from abm.start import overspent
from sympatry.process.arrays import NONE
from sympatry.runner import checkpoint
from sympatry.trajectories import undefined

#: Channels, each with its mean for one individual.
Means = list[tuple[Channel, float]]


class GenerationClock:
    """Everyone breeds at once, and then dies unless an event lets them survive."""

    def __init__(self, world: World) -> None:
        self.world, self.model, self.patch = world, world.model, world.patches[0]
        self.world.check_totals()

    def run_until(self, end: float) -> None:
        model = self.model
        while model.stop is None and model.now < end:
            checkpoint()
            self._next_generation()
            self.world.check_totals()
            self.world.check_events()

    def _next_generation(self) -> None:
        model, patch = self.model, self.patch
        means = self._means()
        arrivals = [(c.changes[0][0], mean) for c, mean in means.pop(NONE, [])]
        parents = [(each, means[group]) for group in list(means) for each in patch.members[group]]
        broods = [(each, *brood) for each, own in parents for brood in self._broods(each, own)]
        fates = {each: self._fate(each, own) for each, own in parents}
        expected = [mean for *_, mean in (*broods, *arrivals)]
        if sum(expected) > self.world.budget.individuals:
            self.world.halt(self.world.budget.exploded)
        if model.stop:
            return
        model.now += 1
        old = [each for members in patch.members for each in members]
        for resource in range(len(self.world.species), len(self.world.problem.populations)):
            patch.change(resource, -patch.counts[resource])
        # A Poisson brood thinned by survival is a Poisson brood with a smaller mean.
        sizes = model.rng.poisson(expected).tolist()
        for (parent, target, _), size in zip(broods, sizes, strict=False):
            for _ in range(size):
                self.world.bear(patch, parent, target)
        for each in old:
            if (fate := fates.get(each)) is None:
                each.die()
            else:
                each.transfer(self.world.species[fate])
        for (target, _), size in zip(arrivals, sizes[len(broods) :], strict=True):
            self.world.add(patch, target, size)
        model.events += sum(patch.counts[:-1])

    def _means(self) -> dict[int, Means]:
        """By subject. A negative term, which no brood can be, lowers its population's others."""
        counts, totals = self.patch.counts, []
        net: dict[int, float] = defaultdict(float)
        gross: dict[int, float] = defaultdict(float)
        for channel in self.patch.channels:
            total = channel.rate(counts, self.model.now)
            if channel.event and not abs(total) < inf:
                self.world.halt(undefined(channel.event))
                return {}
            totals.append(total)
            if not (channel.kills or channel.survives):
                net[channel.changes[0][0]] += total
                gross[channel.changes[0][0]] += max(total, 0)
        means: dict[int, Means] = defaultdict(list)
        for channel, total in zip(self.patch.channels, totals, strict=True):
            subject, target = (
                channel.subject if counts[channel.subject] else NONE,
                channel.changes[0][0],
            )
            if total > 0 and channel.survives and subject == NONE and channel.event:
                self.world.halt(overspent(channel.event))
            elif total > 0:
                share = (
                    1 if channel.kills or channel.survives else max(net[target], 0) / gross[target]
                )
                means[subject].append((channel, share * total / counts[subject]))
        return means

    def _weighted(self, individual: Individual, channel: Channel, mean: float) -> float:
        if self.world.weighs and channel.rule:
            return mean * checked_weight(individual, channel.rule, individual.max_weight)
        return mean

    def _broods(self, parent: Individual, means: Means) -> list[tuple[int, float]]:
        """For each population that this parent bears, the mean number that survive any hazard."""
        broods: dict[int, float] = {}
        hazard = 0.0
        for channel, mean in means:
            if channel.kills:
                hazard += self._weighted(parent, channel, mean)
            elif not channel.survives:
                target = channel.changes[0][0]
                broods[target] = broods.get(target, 0) + self._weighted(parent, channel, mean)
        return [(target, mean * exp(-hazard)) for target, mean in broods.items()]

    def _fate(self, individual: Individual, means: Means) -> int | None:
        """The population that this individual survives in, if any."""
        fate, passed, level = None, 0.0, None
        for channel, mean in means:
            if channel.survives and channel.event:
                level = self.model.random.random() if level is None else level
                chance = self._weighted(individual, channel, mean)
                fate = channel.changes[0][0] if passed <= level < passed + chance else fate
                if (passed := passed + chance) > 1 + 1e-9:
                    self.world.halt(overspent(channel.event))
        return fate

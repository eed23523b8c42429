"""Who is in one cell (or in the whole of a well-mixed habitat), and how fast things can happen."""

from itertools import accumulate
from math import inf, sqrt
from typing import Any

from abm.agents.channel import Channel

#: Bounds are narrowed when this many true rates are worked out in vain, less 8 for each event.
PATIENCE = 64


class Census:
    """What all patches report to: totals by population, and who needs attention."""

    def __init__(self, populations: int) -> None:
        self.totals = [0] * populations
        self.unsettled: list[Patch] = []
        #: The longest window of time; infinite if no rate reads the time.
        self.longest_window = inf


class Patch:
    """Each count has an interval. While all stay inside, `ceilings` bound the channels' rates."""

    def __init__(self, census: Census, channels: list[Channel], cell: Any) -> None:
        populations = len(census.totals)
        self.census, self.channels, self.cell = census, channels, cell
        # The extra last entries serve arrivals: no actor, and a count of 1 to multiply their rate.
        self.members: list[list[Any]] = [[] for _ in range(populations + 1)]
        self.counts = [0] * populations + [1]
        self.low, self.high = self.counts[:], self.counts[:]
        #: The bounds hold until `closes`, for a `window`. `reach` scales the counts' intervals.
        self.closes, self.window, self.reach = inf, inf, 2.0
        self.patience = PATIENCE
        #: How often in a row the bounds were narrowed while the clock stood still, and when.
        self.stalls, self.stalled_at = 0, -1.0
        #: Running sums of the bounds, starting from 0.
        self.ceilings = [0.0]
        #: Lower bounds on the rates.
        self.floors: list[float] = []
        #: Where a hop leads (None beyond an absorbing edge), and running sums of the hops' rates.
        self.neighbours: list[Patch | None] = []
        self.hop_sums: list[float] = []
        self.ticket = 0
        self.settled = False
        census.unsettled.append(self)

    def change(self, population: int, by: int) -> None:
        count = self.counts[population] = self.counts[population] + by
        self.census.totals[population] += by
        if not self.low[population] <= count <= self.high[population]:
            self.unsettle()

    def unsettle(self) -> None:
        if self.settled:
            self.settled = False
            self.census.unsettled.append(self)

    def narrow(self) -> None:
        """Shrink the intervals, in the end to the counts themselves. They grow back by degrees."""
        self.reach, self.window, self.patience = self.reach * 0.4, self.window / 8, PATIENCE
        self.unsettle()

    def settle(self, max_weight: float, now: float) -> None:
        """Centre the intervals on the present counts, and bound every rate within them."""
        reach = self.reach = min(2.0, self.reach * 1.02 + 1e-6)
        margins = [int(reach * sqrt(count)) if count > 1 else 0 for count in self.counts]
        high = self.high = [n + m for n, m in zip(self.counts, margins, strict=True)]
        low = self.low = [max(n - m, min(n, 1)) for n, m in zip(self.counts, margins, strict=True)]
        window = min(4 * self.window, self.census.longest_window)
        # A window holds enough proposals to pay for this work, and no more.
        most = 200 + len(self.channels) * (10 + len(self.counts))
        while True:
            self.floors, ceilings = [], []
            for channel in self.channels:
                lower, upper = channel.bounds(low, high, now, now + window)
                if channel.rule is None:
                    lower, upper = lower * self.hop_sums[-1], upper * self.hop_sums[-1]
                else:
                    upper *= max_weight
                self.floors.append(lower)
                ceilings.append(upper)
            total = sum(ceilings)
            if window == inf or total * window <= most or window <= 1e-14 * now + 1e-200:
                break
            window = max(0.5 * most / total, window / 64)
        self.ceilings = list(accumulate(ceilings, initial=0.0))
        self.window, self.closes, self.settled = window, now + window, True
        if 1e-14 * now < window < inf and total:
            self.window = min(window, 0.2 * most / total)

"""Notices a rate that jumps or bends sharply within the noise, as `if(N > K, a, 0)` does near K.

Long steps give each count its law, but only see it at a few moments. That serves a smooth rate.
"""

import math

from abm.leap.layout import Work
from abm.leap.rates import rate_all, within
from sympatry.compiled import inlined
from sympatry.process.arrays import NONE, Process

#: Rates are tried this many standard deviations away, and at most this share of a count.
_DEVIATIONS, _SHARE = 3.0, 0.25
#: A rate's second difference is rough above this share of it, or above that of a fifth power.
_BENT, _POWER = 0.3, 20.0


@inlined
def is_rough(process: Process, work: Work, longest: float) -> bool:
    """For a step of at most `longest`. The present rates must be in `before`; it spoils `rate`."""
    run, trial, bends, widest = work.run[0], work.scratch[7], work.scratch[0], 0.0
    for side in range(-1, 2, 2):
        for number in range(len(work.reactions)):
            work.reactions[number].opposite = work.reactions[number].rate
        for number in range(len(work.sites)):
            site, reach = work.sites[number], 0.0
            if site.noise > 0:
                variance = min(site.noise * longest, max(site.count, site.noise / run.stiffness))
                reach = min(_DEVIATIONS * math.sqrt(variance), _SHARE * site.count)
                widest = max(widest, reach / site.count)
            # The direction changes from step to step, so that no border is always missed.
            turn = (number + 1) * (run.work + 1) * 0.618034
            sign = side if turn - math.floor(turn) < 0.5 else -side
            trial[number], bends[number] = site.count + sign * reach, 0.0
        rate_all(process, work, trial, within(work, 0.0))
    run.culprit, smooth = NONE, min(_BENT, _POWER * widest * widest + 1e-12)
    for number in range(len(work.reactions)):
        reaction = work.reactions[number]
        bend = reaction.rate + reaction.opposite - 2 * reaction.before
        if abs(bend) > smooth * max(reaction.rate, reaction.opposite, reaction.before):
            # Summed by site, since an event and its reverse have kinks that cancel.
            for position in range(reaction.first, reaction.last):
                bends[work.changes[position].site] += work.changes[position].by * bend
    for number in range(len(work.sites)):
        site, gained = work.sites[number], bends[number] * run.t_end
        if gained * gained > (site.noise + site.exact_noise) * run.t_end / 4 + 1e-3:
            return True
    return False

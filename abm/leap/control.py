"""Chooses each step's method and length, before any of its random numbers is drawn."""

import math

from abm.leap.layout import EXACT, EXPLICIT, IMPLICIT, Work
from abm.leap.rates import fill_drift, rate_all, within
from abm.leap.roughness import is_rough
from sympatry.compiled import inlined
from sympatry.process.arrays import NONE, Process

#: The drift's estimated error over the whole run, in standard deviations of the noise.
_TOLERANCE = 0.1
#: An explicit step, in times of the fastest relaxation. It gets a variance right to 1%.
_RELAXATIONS = 1.2
#: The same, while a rate is rough and for one relaxation after that.
_ROUGH_RELAXATIONS = 0.04
#: A step that would leap over fewer events than this makes them one by one.
_FEWEST_LEAPED = 8.0
#: Firings of one reaction in one step, well within 64 bits.
_MOST_FIRINGS = 1e17


@inlined
def _survey(work: Work) -> tuple[float, float]:
    """Part the reactions, and add up their effects. Returns the leaping and the exact rate."""
    sites, leaping, exact = work.sites, 0.0, 0.0
    for number in range(len(sites)):
        site = sites[number]
        site.abundant = site.count >= site.plenty
        site.drift = site.noise = site.exact_drift = site.exact_noise = site.activity = 0.0
    for number in range(len(work.reactions)):
        reaction = work.reactions[number]
        reaction.fired, reaction.leaps = 0.0, True
        for position in range(reaction.first, reaction.last):
            reaction.leaps &= sites[work.changes[position].site].abundant
        leaping += reaction.rate * reaction.leaps
        exact += reaction.rate * (not reaction.leaps)
        for position in range(reaction.first, reaction.last):
            change = work.changes[position]
            site, flow = sites[change.site], change.by * reaction.rate
            if reaction.leaps:
                site.drift += flow
                site.noise += change.by * flow
            else:
                site.exact_drift += flow
                site.exact_noise += change.by * flow
                acts = change.site == reaction.actor
                site.activity += reaction.each if acts else reaction.rate / (site.count + 1)
    return leaping, exact


@inlined
def _measure_stiffness(process: Process, work: Work) -> None:
    """One round of the power method, in units of each site's noise. It spoils the rates."""
    run, trial, drift = work.run[0], work.scratch[7], work.scratch[0]
    before = after = 0.0
    for number in range(len(work.sites)):
        site = work.sites[number]
        # A little of every direction, in case another has become the fastest.
        site.probe = (site.probe + 0.01 * (number * 0.618034 % 1 - 0.45)) * site.abundant
        trial[number] = site.count + 0.1 * site.probe * math.sqrt(site.count)
        before += site.probe * site.probe
    rate_all(process, work, trial, within(work, 0.0))
    run.culprit = NONE
    fill_drift(work, drift)
    for number in range(len(work.sites)):
        site = work.sites[number]
        if site.abundant:
            site.probe = (drift[number] - site.drift) / (0.1 * math.sqrt(site.count))
            after += site.probe * site.probe
    for number in range(len(work.sites) * (after > 0)):
        work.sites[number].probe /= math.sqrt(after)
    # On a cycle the estimate swings, so it is slow to fall.
    run.stiffness = max(math.sqrt(after / before), 0.5 * run.stiffness)


@inlined
def _paces(work: Work) -> tuple[float, float]:
    """The fewest steps in unit time that the counts allow: explicit ones, and implicit ones."""
    both = explicit = implicit = 0.0
    for number in range(len(work.sites)):
        site = work.sites[number]
        count, flow = float(site.count), abs(site.exact_drift)
        if site.abundant:
            # It stays far from zero, and exact events move it little while it stands still.
            both = max(both, flow / (2 * site.plenty + math.sqrt(count)))
            both = max(both, 100 * site.exact_noise / (count * count))
            explicit = max(explicit, -site.drift / (0.6 * count), 4 * flow / count)
            explicit = max(explicit, 50 * site.noise / (count * count))
            implicit = max(implicit, 50 * flow / count)
        elif site.exact_noise > 0:
            # Each individual has about one event, and arrivals do not make it abundant at once.
            both = max(both, site.activity, site.exact_drift / (2 * site.plenty))
    return max(both, explicit), max(both, implicit)


@inlined
def choose_step(process: Process, work: Work, left: float) -> None:
    """Set the `step`, of at most `left`, and its `method`. The rates must be the present ones."""
    run = work.run[0]
    leaping, exact = _survey(work)
    for number in range(len(work.reactions)):
        work.reactions[number].before = work.reactions[number].rate
    for _ in range((leaping > 0) * (1 if run.stiffness else 6)):
        _measure_stiffness(process, work)
    longest = min(left, run.pace, _MOST_FIRINGS / leaping)
    if leaping > 0 and is_rough(process, work, longest):
        run.rough_at = run.time
    for number in range(len(work.reactions)):
        work.reactions[number].rate = work.reactions[number].before
    run.stiffness *= leaping > 0

    explicit_pace, implicit_pace = _paces(work)
    if (run.time - run.rough_at) * run.stiffness < 1:
        longest = min(longest, _ROUGH_RELAXATIONS / run.stiffness)
    explicit_pace = max(explicit_pace, run.stiffness / _RELAXATIONS)
    step = min(longest, run.trusted[EXPLICIT], 1 / explicit_pace)
    bolder = min(longest, run.trusted[IMPLICIT], 1 / implicit_pace)
    run.method = EXPLICIT
    if bolder > run.implicit_cost * step and bolder * run.stiffness > run.implicit_cost:
        run.method, step = IMPLICIT, bolder
    elif leaping * step < _FEWEST_LEAPED:
        run.method, exact = EXACT, exact + leaping
        for number in range(len(work.reactions)):
            work.reactions[number].leaps = False
    # Equal steps to the next stop, so that none is a sliver.
    run.step = step = left / math.ceil(left / step - 1e-9) if left < 1e6 * step else step
    run.spare_events = 1000 + 8 * exact * step

    for number in range(len(work.sites)):
        site = work.sites[number]
        # Errors add up over the run, and noise only in squares (Girsanov's bound). The second
        # part lets a step cross a jump in a rate.
        variance = min(site.noise * step, site.count) * step / run.t_end
        site.allowed = _TOLERANCE * math.sqrt(variance) / 2
        site.allowed += 1e-4 * math.sqrt(min(site.noise * run.t_end, site.count)) + 0.01


@inlined
def exact_error(work: Work) -> float:
    """How far a drift has moved the exact reactions' rates, as an error where 1 is allowed."""
    step, worst = work.run[0].step, 0.0
    for number in range(len(work.reactions)):
        reaction = work.reactions[number]
        if not reaction.leaps and reaction.rate != reaction.before:
            events = max(reaction.rate, reaction.before) * step
            moved = abs(reaction.rate - reaction.before) * step
            worst = max(worst, moved / (0.02 + 0.05 * math.sqrt(events) + 0.25 * events))
    return (worst * worst) ** 2


@inlined
def learn(work: Work, error: float) -> None:
    """Adjust the step that is trusted, from an `error` that grows as its fourth power."""
    run = work.run[0]
    method = max(run.method, EXPLICIT)
    factor = min(max(0.8 / math.sqrt(math.sqrt(error)), 0.2), 4.0)
    # A step that was short for another reason says nothing against a longer one.
    kept = run.trusted[method] if factor >= 1 else 0.0
    run.trusted[method] = max(factor * run.step, kept)
    if method == EXPLICIT:
        # Implicit steps are tried again, seldom enough to cost little.
        run.trusted[IMPLICIT] = min(
            run.trusted[IMPLICIT] * (1 + 0.5 / run.implicit_cost), run.t_end
        )

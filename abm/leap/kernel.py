"""The loop of steps.

A step is kick, drift, kick, drift, kick. A drift follows the mean of the leaping reactions for half
the step. The kicks hold their noise and all exact events, for 1/6, 2/3 and 1/6 of the step: these
are Simpson's weights, which make the variance right to the fourth order. At the end each reaction
has fired a whole number of times, so counts stay whole and conserved totals exact.
"""

import math

import numpy as np

from abm import generator
from abm.leap.banded import Banded
from abm.leap.control import choose_step, exact_error, learn
from abm.leap.explicit import drift_explicitly
from abm.leap.implicit import drift_implicitly, spread_implicitly
from abm.leap.jumps import jump
from abm.leap.layout import (
    EXACT,
    EXHAUSTED,
    EXPLICIT,
    EXPLODED,
    FINISHED,
    IMPLICIT,
    JUMPS,
    NOISE,
    RUNNING,
    UNDEFINED,
    Output,
    Plan,
    Work,
)
from abm.leap.noise import add_noise
from abm.leap.rates import rate_all, undefined, within
from sympatry.compiled import compiled, inlined
from sympatry.process.arrays import NONE, Process

#: Work between returns to Python, which is where Ctrl-C is heard.
_STRETCH = 50_000
#: Where each kick starts and ends, as shares of the step.
_KICKS = np.array([0, 1 / 6, 5 / 6, 1])
#: Stands for the error of a step that went wrong in some other way.
_REFUSED = 100.0


@compiled(allocates=False)
def advance(
    process: Process, plan: Plan, work: Work, banded: Banded | None, out: Output, first: int
) -> bool:
    """Carry on with the replicates in `out` for a short while.

    Without `banded`, which spares compiling the implicit steps, returns True on needing one.
    """
    run, spent = work.run[0], 0.0
    while run.replicate < len(out.runs) and spent < _STRETCH:
        if not run.started:
            _start(plan, work, first + run.replicate)
        if run.time >= plan.stops[run.stop]:
            _record(plan, work, out)
        if run.ending == RUNNING:
            before, left = run.work, plan.stops[run.stop] - run.time
            _prepare(process, work, left)
            if run.method == IMPLICIT and banded is None:
                run.started = False
                return True
            if run.ending == RUNNING and _attempt(process, work, banded):
                run.time = plan.stops[run.stop] if run.step == left else run.time + run.step
                _commit(work, out)
            run.work += 1 + len(work.reactions)
            spent += run.work - before
            if run.ending == RUNNING and run.work >= run.most_work and run.time < run.t_end:
                run.ending = EXHAUSTED
        if run.ending != RUNNING:
            out.runs[run.replicate] = run
            run.replicate += 1
            run.started = False
    return False


@inlined
def _start(plan: Plan, work: Work, replicate: int) -> None:
    run = work.run[0]
    generator.store(work.generators[JUMPS], generator.seeded(plan.key[:4], replicate))
    state = generator.seeded(plan.key[4:], replicate)
    for population in range(run.populations):
        offset, state = generator.uniform(state)
        placed = 0
        for cell in range(run.cells):
            expected = plan.cumulative_start[population, cell]
            reached = math.floor(expected) + (expected % 1 > offset)
            site = work.sites[cell * run.populations + population]
            site.count, site.probe, placed = reached - placed, 0.0, reached
    run.hazard, state = generator.exponential(state)
    generator.store(work.generators[NOISE], state)
    run.time = run.step = run.events = run.work = run.stiffness = 0.0
    run.trusted[EXPLICIT] = run.trusted[IMPLICIT] = run.t_end
    run.stop, run.ending, run.started, run.rough_at = 0, RUNNING, True, -math.inf


@inlined
def _record(plan: Plan, work: Work, out: Output) -> None:
    run = work.run[0]
    sample = plan.samples[run.stop]
    for site in range(len(work.sites) * (sample != NONE)):
        cell, population = divmod(site, run.populations)
        out.counts[run.replicate, sample, population, cell] = work.sites[site].count
    run.stop += 1
    if run.stop == len(plan.stops):
        run.ending = FINISHED


@inlined
def _prepare(process: Process, work: Work, left: float) -> None:
    run = work.run[0]
    for population in range(run.populations):
        work.totals[0, population], work.totals[1, population] = 0.0, math.inf
    for site in range(len(work.sites)):
        work.amounts[site] = work.sites[site].count
        work.totals[0, site % run.populations] += work.amounts[site]
    run.culprit, run.step = NONE, left
    rate_all(process, work, work.amounts, within(work, 0.0))
    if undefined(work):
        run.ending = UNDEFINED
    else:
        choose_step(process, work, left)


@inlined
def _attempt(process: Process, work: Work, banded: Banded | None) -> bool:
    """Take the step, and leave the new counts in `amounts`; or refuse it, and undo its draws."""
    run, words = work.run[0], work.generators
    hazard, error, bias = run.hazard, 0.0, 0.0
    for stream in range(2):
        generator.store(words[2 + stream], generator.load(words[stream]))
    for kick in range(3):
        begun, duration = kick / 2, (_KICKS[kick + 1] - _KICKS[kick]) * run.step
        jump(process, work, run.time + _KICKS[kick] * run.step, duration, within(work, begun))
        if run.method == EXPLICIT:
            add_noise(work, duration, 0.0, work.amounts)
        if run.spare_events < 0 or undefined(work) or not _far_from_zero(work):
            error = _REFUSED
        if kick == 2 or error > 1:
            break
        if run.method == EXPLICIT:
            rate_all(process, work, work.amounts, within(work, begun))
        for number in range(len(work.reactions)):
            work.reactions[number].before = work.reactions[number].rate
        if run.method == EXPLICIT:
            error = max(error, drift_explicitly(process, work, begun))
        elif run.method == EXACT:
            rate_all(process, work, work.amounts, within(work, begun + 0.5))
        elif banded is not None:
            error = max(error, drift_implicitly(process, work, banded, begun))
        error = max(error, exact_error(work))
        if error > 1:
            break
        if banded is not None and run.method == IMPLICIT:
            bias += spread_implicitly(process, work, banded, begun) / 2
    if error <= 1 and not _round(work):
        error = _REFUSED
    if undefined(work) and run.method == EXACT and run.step < 1e-6 * run.t_end:
        run.ending = UNDEFINED
    # The bias is itself noisy, so it shortens the next step and never refuses this one.
    learn(work, max(error, (bias * bias) ** 2))
    if error > 1:
        run.hazard = hazard
        for stream in range(2):
            generator.store(words[stream], generator.load(words[2 + stream]))
    return error <= 1


@inlined
def _far_from_zero(work: Work) -> bool:
    """Whether the sites that leap are still too full to need exact events."""
    for number in range(len(work.sites) * (work.run[0].method != EXACT)):
        site = work.sites[number]
        if site.abundant and not work.amounts[number] > 0.1 * site.plenty:
            return False
    return True


@inlined
def _round(work: Work) -> bool:
    """Round the firings at random, without bias. Returns whether no count is then negative."""
    state, amounts = generator.load(work.generators[NOISE]), work.amounts
    # Firings of opposite reactions may pass 2^53 and nearly cancel, so they add up as integers.
    counts = work.scratch[8].view(np.int64)
    for site in range(len(work.sites)):
        counts[site] = work.sites[site].count
    for number in range(len(work.reactions)):
        reaction = work.reactions[number]
        whole = math.floor(reaction.fired)
        if reaction.leaps:
            draw, state = generator.uniform(state)
            whole += draw < reaction.fired - whole
        reaction.fired = whole
        for position in range(reaction.first, reaction.last):
            counts[work.changes[position].site] += int(work.changes[position].by) * whole
    generator.store(work.generators[NOISE], state)
    least = 0
    for site in range(len(work.sites)):
        amounts[site], least = counts[site], min(least, counts[site])
    return least == 0


@inlined
def _commit(work: Work, out: Output) -> None:
    run, everyone = work.run[0], 0.0
    for site in range(len(work.sites)):
        work.sites[site].count = int(work.amounts[site])
        everyone += work.amounts[site]
    for number in range(len(work.reactions)):
        run.events += work.reactions[number].fired
    lost = out.extinction_times[run.replicate]
    for population in range(run.populations):
        lost[population] = min(lost[population], work.totals[1, population])
    if everyone > run.most_individuals:
        run.ending = EXPLODED

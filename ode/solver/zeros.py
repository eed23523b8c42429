"""Rates that jump where a population runs out, as `if(N > 0, h, 0)` and R/(0 + R) do.

Such a jump has no level of which a ramp could be a share. So it is left alone until a population is
caught there, and is then bridged over a small share of that population's peak.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ode.solver.field import MeanField
from sympatry.language.tree import REDUCTIONS, Node, apply, number
from sympatry.problem import Problem
from sympatry.process.rates import channel_rates

#: Below this share of its peak, a population may be caught at zero.
_LOW = 1e-6
#: A density that is not zero, and at which any smooth rate is the same as at zero.
_TRACE = 1e-250


def may_jump_at_zero(problem: Problem) -> bool:
    rates = (event.rate for event in problem.model.events if problem.model.typed)
    return any(part.living for rate in rates for part in _not_polynomial(rate))


def caught_at_zero(
    problem: Problem, mean_field: MeanField, densities: np.ndarray, peaks: np.ndarray, time: float
) -> dict[str, float]:
    """The peak of each family that is all but empty, with a loss that stops only at zero."""
    # One that starts empty has no peak, and the clock cannot follow a ramp that is too short.
    speeds = np.abs(np.nan_to_num(mean_field.rhs(densities + _TRACE, time))).max(axis=0)
    peaks = np.maximum(peaks, 1e-4 * speeds * problem.t_end)
    low = densities < _LOW * peaks
    empty, caught = np.where(low, 0.0, densities), {}
    for name in problem.model.families if low.any() else ():
        own, barely = problem.members(name), empty.copy()
        barely[:, own] += _TRACE * low[:, own]
        at, beside = (channel_rates(mean_field.process, u, time) for u in (empty, barely))
        jumps = ~np.isclose(at, beside, rtol=1e-9, atol=1e-100).all(axis=1, keepdims=True)
        falls = (low & jumps & (mean_field.rhs(barely, time) < 0))[:, own].any(axis=0)
        if falls.any():
            caught[name] = float(peaks[own][falls].min())
    return caught


def bridged(name: str, level: Node, node: Node) -> Node:
    """From a population's zero up to `level`, a straight line between the node's two values."""
    if not node.living:
        return node
    if node.op in ("+", "neg", *REDUCTIONS):
        return node.with_args(bridged(name, level, arg) for arg in node.args)
    own = (leaf for leaf in node.walk() if leaf.op == "population" and leaf.name == name)
    members = [leaf for leaf in dict.fromkeys(own) if leaf.free <= node.free]
    node = _in_reductions(node, partial(bridged, name, level))
    for member in members:
        if any(member in part.walk() for part in _not_polynomial(node)):
            share = apply("min", apply("*", member, apply("inv", level)), number(1))
            above, empty = (
                _put(node, member, at) for at in (apply("max", member, level), number(0))
            )
            node = apply("+", apply("*", share, above), apply("*", unless(share), empty))
    return node


def _in_reductions(node: Node, change: Callable[[Node], Node]) -> Node:
    if node.op in REDUCTIONS:
        return change(node)
    return node.with_args(_in_reductions(arg, change) for arg in node.args)


def _not_polynomial(node: Node) -> list[Node]:
    return [part for part in node.walk() if part.args and part.op not in ("+", "neg", "*", "sum")]


def _put(node: Node, old: Node, new: Node) -> Node:
    if node == old:
        return new
    if not node.living or (node.op in REDUCTIONS and node.name in old.free):
        return node
    return node.with_args(_put(arg, old, new) for arg in node.args)


def unless(share: Node) -> Node:
    return apply("+", number(1), apply("neg", share))

"""Rates that jump with a density, as a harvest `if(N > K, h, 0)` does.

Where both sides push towards the jump, the solution slides along it (Filippov 1988), and large
populations of individuals do the same. A solver would cross it at every step and never arrive.
With each jump made a steep ramp, the problem is only stiff.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from ode.solver.zeros import bridged, unless
from sympatry.errors import RunError
from sympatry.language.tree import Node, apply, number, total
from sympatry.problem import Problem

Result = TypeVar("Result")
#: A comparison with a number below this only asks whether a population is empty.
_NOTHING = 1e-20
#: A ramp's width, in tolerances of the solver.
_WIDTH = 100


class HeldUpError(Exception):
    """A problem with jumps has turned stiff, which is how sliding shows."""

    def __init__(self, peaks: dict[str, float]) -> None:
        #: For each family of populations that is caught at zero.
        self.peaks = peaks


def with_sliding(
    problem: Problem,
    tolerance: float,
    solve: Callable[[Problem], Result],
    densities_of: Callable[[Result], np.ndarray] | None = None,
) -> Result:
    """Jumps stay exact, unless the solver is held up.

    In `densities_of` the result, as times × populations × cells, what is held at zero is then 0.
    """
    width, levels = min(_WIDTH * max(tolerance, 1e-11), 1e-2), dict[str, float]()
    while True:
        try:
            result = solve(problem)
            break
        except HeldUpError as held:
            for name, peak in held.peaks.items():
                if name in levels:
                    raise RunError(f"The solver cannot follow {name} at zero.") from None
                levels[name] = width * peak
                problem = _with_rates(problem, partial(bridged, name, number(levels[name])))
            problem = with_ramps(problem, width)
    if densities_of:
        for name, level in levels.items():
            later = densities_of(result)[1:, problem.members(name)]
            later[later < level] = 0
    return result


def _with_rates(problem: Problem, change: Callable[[Node], Node]) -> Problem:
    events = tuple(replace(each, rate=change(each.rate)) for each in problem.model.events)
    return replace(problem, model=replace(problem.model, events=events))


def has_jumps(problem: Problem) -> bool:
    return any(_is_jump(node) for event in problem.model.events for node in event.rate.walk())


def with_ramps(problem: Problem, width: float) -> Problem:
    """`width` is a share of the quantities that are compared."""
    return _with_rates(problem, partial(_ramped, width=width)) if has_jumps(problem) else problem


def _is_jump(node: Node) -> bool:
    return node.op in ("<", "<=", ">", ">=") and node.living and len(_terms(node)) > 1


def _terms(node: Node) -> list[Node]:
    if node.op in ("<", "<=", ">", ">=", "+", "neg"):
        return [term for arg in node.args for term in _terms(arg)]
    return [] if node.op == "number" and abs(node.value) < _NOTHING else [node]


def _ramped(node: Node, width: float) -> Node:
    if not node.living:
        return node
    args = [_ramped(arg, width) for arg in node.args]
    if _is_jump(node):
        sizes = [apply("abs", _ramped(term, width)) for term in _terms(node)]
        scale = apply("*", number(width), total([*sizes, number(1e-280)]))
        # One-sided, so that equality has the answer that it had.
        more, less = args if node.op in (">", "<=") else args[::-1]
        slope = apply("*", apply("+", more, apply("neg", less)), apply("inv", scale))
        ramp = apply("min", apply("max", slope, number(0)), number(1))
        return ramp if node.op in ("<", ">") else unless(ramp)
    if node.op in ("and", "or") and _turns(node):
        pairs = zip(node.args, args, strict=True)
        shares = [new if _turns(old) else apply("!=", new, number(0)) for old, new in pairs]
        return Node("min" if node.op == "and" else "max", shares)
    if node.op == "if" and _turns(node.args[0]):
        share, yes, no = args
        return apply("+", apply("*", share, yes), apply("*", unless(share), no))
    return node.with_args(args)


def _turns(condition: Node) -> bool:
    joined = condition.op in ("and", "or")
    return _is_jump(condition) or (joined and any(map(_turns, condition.args)))

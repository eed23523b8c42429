"""Rates that jump with a density, as a harvest `if(N > K, h, 0)` does.

Where both sides push towards the jump, the solution slides along it (Filippov 1988), and large
populations of individuals do the same. A solver would cross it at every step and never arrive.
With each jump made a steep ramp, the problem is only stiff.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from sympatry.language.tree import Node, apply, number, total
from sympatry.problem import Problem

Result = TypeVar("Result")
#: A comparison with a number below this only asks whether a population is empty.
_NOTHING = 1e-20
#: A ramp's width, in tolerances of the solver.
_WIDTH = 100


class HeldUpError(Exception):
    """A problem with jumps has turned stiff, which is how sliding shows."""


def with_sliding(problem: Problem, tolerance: float, solve: Callable[[Problem], Result]) -> Result:
    """Jumps stay exact, unless the solver is held up."""
    try:
        return solve(problem)
    except HeldUpError:
        return solve(with_ramps(problem, min(_WIDTH * max(tolerance, 1e-11), 1e-2)))


def has_jumps(problem: Problem) -> bool:
    return any(_is_jump(node) for event in problem.model.events for node in event.rate.walk())


def with_ramps(problem: Problem, width: float) -> Problem:
    """`width` is a share of the quantities that are compared."""
    if not has_jumps(problem):
        return problem
    events = tuple(replace(each, rate=_ramped(each.rate, width)) for each in problem.model.events)
    return replace(problem, model=replace(problem.model, events=events))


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
        return ramp if node.op in ("<", ">") else _unless(ramp)
    if node.op in ("and", "or") and _turns(node):
        pairs = zip(node.args, args, strict=True)
        shares = [new if _turns(old) else apply("!=", new, number(0)) for old, new in pairs]
        return Node("min" if node.op == "and" else "max", shares)
    if node.op == "if" and _turns(node.args[0]):
        share, yes, no = args
        return apply("+", apply("*", share, yes), apply("*", _unless(share), no))
    return node.with_args(args)


def _turns(condition: Node) -> bool:
    joined = condition.op in ("and", "or")
    return _is_jump(condition) or (joined and any(map(_turns, condition.args)))


def _unless(share: Node) -> Node:
    return apply("+", number(1), apply("neg", share))

"""On random expressions: values, bounds, derivatives, and the reading of equations as events."""

import contextlib

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from abm.fast.bounds import rebuild
from abm.fast.layout import make_plan, make_run, make_work
from abm.start import budget
from experiments.output.formulas import typeset
from ode.solver.field import MeanField
from sympatry import InputError, Model
from sympatry.compiled import compiled
from sympatry.process.building import build_process
from sympatry.process.plain import PlainRate
from sympatry.process.rates import channel_rates
from sympatry.scenario.scenario import problem_of
from tests.expressions import by_python, expressions, typed

densities = st.floats(0.1, 3).map(lambda value: round(value, 3) + 1e-4)
many = settings(max_examples=250)


def usable(text, x, y, **fields):
    try:
        return typed(text, [x, y], **fields)
    except InputError as error:
        assert "at the start" in str(error)
        assume(False)


@many
@given(expressions(), expressions(), expressions(), densities, densities)
def test_the_events_add_up_to_the_typed_equation(first, second, shared, x, y):
    sides = [f"{first} - ({shared})", f"({shared}) + {second}"]
    parts = [by_python(text, x, y, 0.4) for text in (first, second, shared)]
    assume(None not in parts)
    scenario = usable("dx/dt = {}\ndy/dt = {}".format(*sides), x, y)
    pasted = usable(scenario.model.events(), x, y)
    expected = pytest.approx([by_python(text, x, y, 0.4) for text in sides], rel=1e-7, abs=1e-6)
    for each in (scenario, pasted):
        assert each.populations == ("x", "y")
        process = build_process(problem_of(each))
        assert channel_rates(process, [[x, y]], 0.4)[0] @ process.changes(2) == expected
        assert MeanField(each).rhs(np.array([x, y]), 0.4) == expected


@many
@given(expressions(smooth=True), densities, densities)
def test_derivatives_match_differences(text, x, y):
    def slope(dx, dy):
        ends = [by_python(text, x + s * dx, y + s * dy, 0.4) for s in (-1, 0, 1)]
        assume(None not in ends)
        left, right = np.diff(ends) / (dx + dy)
        assume(abs(left - right) < 1e-3 * (1 + abs(left)) and abs(ends[1]) < 1e3)  # no kink
        return (left + right) / 2

    jacobian = MeanField(usable(f"x -> y : {text}", x, y)).jacobian(np.array([x, y]), 0.4)
    assert jacobian[1] == pytest.approx([slope(1e-6, 0), slope(0, 1e-6)], rel=1e-4, abs=1e-4)
    assert jacobian[0] == pytest.approx(-jacobian[1])


@compiled(allocates=False)
def compiled_bounds(process, plan, work):
    rebuild(process, plan, work, 0.3)


counts = st.tuples(st.integers(1, 30), st.integers(0, 8)).map(lambda n: (n[0], n[0] + n[1]))


@many
@given(expressions(), st.booleans(), counts, counts)
def test_bounds_hold_and_the_twins_agree(text, summed, xs, ys):
    """Every count in the box, at several times: in the compiled engine, and in the agents'."""
    events, fields = f"x -> y : {text}", {}
    if summed:
        inner = text.replace("max", "MAX").replace("exp", "EXP").replace("x", "x[j]").lower()
        events, fields = f"x[i] -> y : sum(j, {inner})", {"species": 1}
    problem = problem_of(usable(events, xs[0] / 10, ys[0] / 10, size=10, fields=fields))
    process = build_process(problem, counts=True)
    plan = make_plan(problem, process, make_run(problem, budget(problem, "fast")))
    work = make_work(process, plan)
    low, high = [xs[0], ys[0], 1], [xs[1], ys[1], 1]
    work.low[0], work.high[0], work.progress["window"] = low, high, 0.1
    compiled_bounds(process, plan, work)
    closes = min(work.progress[0]["closes"], 0.7)
    states = np.array([(x, y, 1.0) for x in range(*xs) or xs for y in (*range(*ys), ys[1])])
    for time in np.linspace(0.3, closes, 4):
        rates = channel_rates(process, states, time)
        for state, row in zip(states, rates, strict=True):
            if (value := by_python(text, *state[:2] / 10, time)) is not None and "if" not in text:
                assert row @ process.changes(2)[:, 1] == pytest.approx(10 * value, 1e-6, 1e-6)
        for channel, owner in enumerate(work.owners):
            twin, known = PlainRate(process, channel, 0), rates[:, channel] < 1e90
            rate, actors = rates[known, channel], states[known, twin.actor]
            plain = [max(twin.rate(state.tolist(), time), 0) for state in states[known]]
            assert plain == pytest.approx(rate, rel=1e-9)
            bounds = twin.bounds(low, high, 0.3, closes)
            for lower, upper in (bounds, (actors * owner["lower"], actors * owner["upper"])):
                assert (lower * (1 - 1e-9) <= rate).all() and (rate <= upper * (1 + 1e-9)).all()


@settings(max_examples=25)
@given(expressions())
def test_any_equation_typesets(text):
    model = Model.from_equations(f"dx/dt = {text}; dy/dt = my_rate_2*λ_max*beta1*y")
    assert all(b"<svg" in typeset(line) for line in model.equations(latex=True))


_PIECES = (
    "N M N[i] a[i,j] N[1] d dN/dt N' N(t+1) t f f(x) r = = -> => : ; + - * / ^ ( ) [ ] , < == 0 2 "
    "1e999 .5 sum( sum(j, min( if( if else and others( log( ² ᵢ − ' # é \\ \n \n"
)
pieces = st.lists(st.sampled_from(_PIECES.split(" ")), max_size=10).map(" ".join)
openings = st.sampled_from(
    ["", "dN/dt =", "dN[i]/dt =", "N(t+1) =", "N -> :", "N => N :", "f(x) ="]
)


@settings(max_examples=2500)
@given(openings, pieces | st.text(max_size=12), st.sampled_from(["", "; N' = f(N)", "; N -> : f"]))
def test_any_text_gives_a_model_or_an_input_error(opening, text, ending):
    for read in (Model.from_equations, Model.from_events):
        with contextlib.suppress(InputError):
            model = read(opening + text + ending)
            assert model.describe() and model._repr_latex_()
            assert Model.from_events(model.events()).generations == model.generations

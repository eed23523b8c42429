"""Random expressions, and their values as Python itself works them out."""

import math

from hypothesis import strategies as st

from sympatry import Model, Scenario

PARAMETERS = {"a": 0.7, "b": -1.3, "c": 2.0}
_FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos")}


def expressions(*, smooth=False, timed=True):
    """Text in the populations x and y, which Python's own grammar reads alike."""
    leaves = st.sampled_from(["x", "y", "x", "y", *PARAMETERS, "1", "2", "0.5"] + ["t"] * timed)
    forms = ["({} + {})", "({} - {})", "{} * {}", "{} * {}", "{} / ({})", "(-{})", "({})**2"]
    forms += ["x / (a + x) * {}", "({})**3", "exp({})", "log({})", "sqrt({})", "sin({})", "cos({})"]
    forms += ["(1 + x)**({})", "({})**(-1)", "abs({})", "min({}, {})", "max({}, {})"]
    if not smooth:
        forms += ["({} if {} < {} else y)", "({} if x >= {} or y == {} else 1)"]

    def joined(parts):
        return st.builds(str.format, st.sampled_from(forms), parts, parts, parts)

    return st.recursive(leaves, joined, max_leaves=12)


def by_python(text, x, y, t=0.0):
    """The independent value; None where Python finds none. Only the tests' own text gets here."""
    try:
        value = eval(text, {**_FUNCTIONS, **PARAMETERS, "x": x, "y": y, "t": t})
    except (ArithmeticError, ValueError, TypeError):
        return None
    return value if not isinstance(value, complex) and abs(value) < 1e8 else None


def typed(text, initial=1.0, *, size=1, t_end=1, resources=(), fields=None, **parameters):
    """A seeded scenario from equations or events."""
    events = "->" in text or "=>" in text
    model = (Model.from_events if events else Model.from_equations)(text, resources=resources)
    given = {name: PARAMETERS[name] for name in model.parameters if name in PARAMETERS}
    return Scenario(
        model=model,
        size=size,
        t_end=t_end,
        initial=initial,
        parameters=given | parameters,
        **{"seed": 1, **(fields or {})},
    )

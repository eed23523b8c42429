"""Many species at once: rates worked out in batches, against Python's own arithmetic."""

import math
import re

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from ode.solver.field import MeanField
from sympatry import InputError
from sympatry.compiled import compiled
from sympatry.process.building import build_process
from sympatry.process.exponential import fill_exponentials
from sympatry.process.rates import channel_rates
from sympatry.scenario.scenario import problem_of
from tests.expressions import by_python, expressions, typed


def indexed(text, x, y):
    return re.sub(r"\b[xy]\b", lambda found: x if found[0] == "x" else y, text)


@settings(max_examples=120)
@given(expressions(), st.sampled_from([3, 9, 14]), st.sampled_from(["n[i]", "n[j]", "n[1]"]))
def test_sums_of_any_expression_over_species(text, species, second):
    """With `n[j]` or `n[1]`, all species' sums share their terms."""
    random = np.random.default_rng(species)
    n = random.uniform(0.1, 3, species)
    w = random.uniform(-1, 1, (species, species)) * (random.random((species, species)) < 0.8)

    def term(i, j):
        return by_python(
            text, n[j].item(), n[{"n[i]": i, "n[j]": j, "n[1]": 0}[second]].item(), 0.4
        )

    terms = [[term(i, j) for j in range(species)] for i in range(species)]
    assume(not any(None in row for row in terms))
    equation = f"dn[i]/dt = n[i] / (2 + sum(j, w[i,j] * ({indexed(text, 'n[j]', second)}))^2)"
    try:
        scenario = typed(equation, n, fields={"species": species}, w=w)
    except InputError as error:
        assume("at the start" not in str(error))
        raise
    expected = pytest.approx(n / (2 + (w * terms).sum(axis=1) ** 2), rel=1e-6)
    assert MeanField(scenario).rhs(n, 0.4) == expected
    process = build_process(problem_of(scenario))
    assert channel_rates(process, [n], 0.4)[0] @ process.changes(species) == expected


@settings(max_examples=120)
@given(expressions(), st.sampled_from([8, 140]))
def test_any_rate_for_each_species(text, species):
    """140 species take two batches."""
    n = np.random.default_rng(species).uniform(0.1, 3, species)
    values = [by_python(text, x, n[0].item(), 0.4) for x in n.tolist()]
    assume(None not in values)
    events = f"n[i] -> : {indexed(text, 'n[i]', 'n[1]')}"
    try:
        scenario = typed(events, n, fields={"species": species})
    except InputError as error:
        assume("at the start" not in str(error))
        raise
    assert -MeanField(scenario).rhs(n, 0.4) == pytest.approx(values, rel=1e-7, abs=1e-7)


def test_a_term_without_weight_may_be_undefined():
    w = np.triu(np.ones((9, 9)))
    w[0, 0] = 0
    scenario = typed("dn[i]/dt = 1 + exp(sum(j, w[i,j] * log(n[j])))", fields={"species": 9}, w=w)
    n = np.arange(9.0)
    expected = [1 + math.prod(range(max(i, 1), 9)) for i in range(9)]
    assert MeanField(scenario).rhs(n) == pytest.approx(expected, rel=1e-12)


@compiled(allocates=False)
def exponentials(values, results):
    fill_exponentials(values, results)


@pytest.mark.parametrize("extreme", [0.0, 705.0, -740.0, 800.0, -np.inf, np.inf, np.nan])
def test_the_written_out_exponential_is_numpys(extreme):
    values = np.append(np.random.default_rng(1).uniform(-699, 699, 2000), extreme)
    exponentials(values, results := np.empty_like(values))
    with np.errstate(over="ignore"):
        np.testing.assert_allclose(results, np.exp(values), rtol=1e-15, atol=1e-322)


@pytest.mark.parametrize("species", [2, 7, 131])
def test_events_that_share_a_program_keep_their_own_coefficients(species):
    """131 species are a batch, and three channels that are worked out one by one."""
    random = np.random.default_rng(species)
    n, a, b = random.uniform(0.1, 3, (3, species))
    events = """
        n[i] -> : a[i] * n[i] * sin(n[i] + t)
        n[i] -> 2 n[i] : b[i] * n[i] * sin(n[i] + t)
        n[i] -> : 3 * n[i] * sin(n[1] + t)
        n[1] -> : 5 * n[1] * sin(n[1] + t)
    """
    scenario = typed(events, n, fields={"species": species}, a=a, b=b)
    expected = n * ((b - a) * np.sin(n + 0.4) - 3 * np.sin(n[0] + 0.4))
    expected[0] -= 5 * n[0] * np.sin(n[0] + 0.4)
    mean_field = MeanField(scenario)
    assert mean_field.process.programs["form"].any()
    assert mean_field.rhs(n, 0.4) == pytest.approx(expected, rel=1e-12)


def test_a_program_is_not_shared_between_different_species():
    """The same text, of which a zero parameter leaves one channel in each event."""
    n, a, b = np.array([0.5, 2.0]), [1.0, 0.0], [0.0, 1.0]
    events = "n[i] -> : a[i] * exp(n[i]) * n[i] \n n[i] -> : b[i] * exp(n[i]) * n[i]"
    scenario = typed(events, n, fields={"species": 2}, a=a, b=b)
    assert MeanField(scenario).rhs(n) == pytest.approx(-n * np.exp(n))

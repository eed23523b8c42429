"""For every model: individuals approach the equation, and the two engines follow one law."""

import numpy as np
import pytest

import experiments
import ode
from abm.simulation import simulate
from sympatry.runner import Runner
from tests.laws import same_law
from tests.models.typed import CASES, draw

SIZES = (200, 2000, 20_000)
# The exponent's standard error is about 0.02, so chance fails a case less than once in 1,000.
EXPONENT = pytest.approx(-0.5, abs=0.08)


def runs(scenario, replicates, engine="fast"):
    done = simulate(scenario, replicates, engine=engine, runner=Runner(1))
    assert not done.stops
    return done


def error_exponent(scenario, equation):
    expected = ode.solve(equation).densities
    errors = [
        np.sqrt(np.mean((runs(scenario.replace(size=size), 40).densities - expected) ** 2))
        for size in SIZES
    ]
    return np.polyfit(np.log(SIZES), np.log(errors), 1)[0]


def converging(case):
    # The start is a whole number of individuals at every size.
    scenario, _ = draw(case, 3, 11, samples=6, t_end=5 if case == "ricker" else 2)
    return scenario.replace(initial=[0.7, 0.55, 0.8])


@pytest.mark.parametrize("case", CASES)
def test_error_falls_as_the_root_of_size(case):
    scenario = converging(case)
    assert error_exponent(scenario, scenario) == EXPONENT


def test_an_equation_that_is_five_percent_off_does_not_converge():
    scenario = converging("saturating")
    wrong = scenario.replace(capacity=1.05 * scenario.parameters["capacity"])
    assert error_exponent(scenario, wrong) != EXPONENT


@pytest.mark.parametrize("case", CASES)
def test_a_large_population_agrees_in_a_crosscheck(case):
    scenario = converging(case).replace(size=5000)
    check = experiments.crosscheck(scenario, replicates=100, engine="fast", workers=1)
    assert check.verdict == "agrees"


def small(case, open_system=False):
    """So few individuals that seeing oneself, and extinction, both matter."""
    horizon = 4 if case == "ricker" else 2
    return draw(case, 3, 12, open_system=open_system, size=8, samples=5, t_end=horizon)[0]


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_mesa_and_fast_follow_one_law(case):
    """Each case has a false-alarm rate of 0.1%."""
    scenario = small(case, open_system=list(CASES).index(case) % 2)
    assert same_law(runs(scenario, 500, "mesa"), runs(scenario, 1500))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name", "factor"), [("resource", "consumption", 2), ("seasonal", "amplitude", 0)]
)
def test_a_planted_fault_changes_the_law(case, name, factor):
    scenario = small(case)
    wrong = scenario.replace({name: factor * scenario.parameters[name]})
    assert not same_law(runs(scenario, 500, "mesa"), runs(wrong, 1500))
